import zlib from 'node:zlib';
import { BrotliStreamResultCode, DecompressStream, initSync } from 'brotli-dec-wasm/web';
import { KB } from '../limits.ts';
import { BROTLI_WASM } from './brotli-wasm.ts';

// Before these releases, crafted input makes Node's decoder write out of bounds (CVE-2026-111497).
// buildpack/node.sh has the same list.
const SAFE_NODES: readonly string[] = ['22.23.4', '24.22.1', '26.12.1'];
const PIECE_BYTES = 64 * KB;
// Such a stream is not HTTP's Brotli, and may ask for a window of 1 GB.
const LARGE_WINDOW_MARK = 0x11;

export function hasSafeBrotli(version: string): boolean {
  const [major = 0, minor = 0, patch = 0] = version.split('.').map(Number);
  const safe = SAFE_NODES.find((release) => release.startsWith(`${major}.`));
  if (safe === undefined) return major > Number.parseInt(SAFE_NODES.at(-1) as string, 10);
  const [, safeMinor = 0, safePatch = 0] = safe.split('.').map(Number);
  return minor > safeMinor || (minor === safeMinor && patch >= safePatch);
}

export function decodeBrotli(bytes: Buffer, mostBytes: number): Buffer {
  return hasSafeBrotli(process.versions.node)
    ? zlib.brotliDecompressSync(bytes, { maxOutputLength: mostBytes })
    : decodeInWasm(bytes, mostBytes);
}

export function decodeInWasm(bytes: Buffer, mostBytes: number): Buffer {
  if (((bytes[0] ?? 0) & 0x7f) === LARGE_WINDOW_MARK) throw new Error('Brotli with a large window');
  // This does nothing from the second time on.
  initSync({ module: BROTLI_WASM });
  const stream = new DecompressStream();
  const pieces: Uint8Array[] = [];
  try {
    for (let at = 0; ; ) {
      const result = stream.decompress(bytes.subarray(at, at + PIECE_BYTES), PIECE_BYTES);
      const { buf, code, input_offset: used } = result;
      result.free();
      pieces.push(buf);
      at += used;
      if (stream.total_out() > mostBytes) throw new RangeError(`over ${mostBytes} bytes when decoded`);
      if (code === BrotliStreamResultCode.ResultSuccess) return Buffer.concat(pieces);
      if (code === BrotliStreamResultCode.NeedsMoreInput && at >= bytes.length && buf.length === 0)
        throw new Error('the Brotli data is cut short');
    }
  } finally {
    stream.free();
  }
}
