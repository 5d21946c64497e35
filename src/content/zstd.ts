import { Decompress } from 'fzstd';
import { MB } from '../limits.ts';

const FRAME = 0xfd2fb528;
const SKIPPABLE_FRAMES = 0x184d2a5;
// HTTP allows no more (RFC 9659).
const LARGEST_WINDOW_BYTES = 8 * MB;
const RUN_BLOCK = 1;

export function decodeZstd(bytes: Buffer, mostBytes: number): Buffer {
  if (largestWindow(bytes) > LARGEST_WINDOW_BYTES) throw new RangeError('a zstd window over 8 MB');
  const pieces: Buffer[] = [];
  let total = 0;
  new Decompress((piece) => {
    total += piece.length;
    if (total > mostBytes) throw new RangeError(`over ${mostBytes} bytes when decoded`);
    pieces.push(Buffer.from(piece));
  }).push(bytes, true);
  return Buffer.concat(pieces);
}

/** The decoder takes as much memory as a frame's header asks for, so the headers are read first (RFC 8878, 3.1). */
function largestWindow(bytes: Buffer): number {
  const read = (at: number, count: number): number => {
    if (at + count > bytes.length) throw new Error('the zstd data is cut short');
    return bytes.subarray(at, at + count).reduceRight((number, byte) => number * 256 + byte, 0);
  };
  let largest = 0;
  for (let at = 0; at < bytes.length; ) {
    const magic = read(at, 4);
    if (magic >>> 4 === SKIPPABLE_FRAMES) {
      at += 8 + read(at + 4, 4);
      continue;
    }
    if (magic !== FRAME) throw new Error('it is not zstd');
    const [flags, window] = [read(at + 4, 1), read(at + 5, 1)];
    const isOneSegment = (flags >> 5) & 1;
    const sizeBytes = flags >> 6 ? 2 ** (flags >> 6) : isOneSegment;
    at += 6 - isOneSegment + ((2 ** (flags & 3)) >> 1);
    largest = Math.max(
      largest,
      isOneSegment ? read(at, sizeBytes) : 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8),
    );
    at += sizeBytes;
    for (let block = 0; (block & 1) === 0; at += 3 + (((block >> 1) & 3) === RUN_BLOCK ? 1 : block >> 3))
      block = read(at, 3);
    if (flags & 4) at += 4;
  }
  return largest;
}
