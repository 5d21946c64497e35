import fs from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import zlib from 'node:zlib';
import { codeOf, DuplicatorError, describeFileError, messageOf } from '../../errors.ts';
import { decodeRecording } from '../../formats/gob/recording.ts';
import { GorReader } from '../../formats/gor/reader.ts';
import { type GorRecord, LONGEST_STAMP_BYTES, parseStamp, SEPARATOR } from '../../formats/gor/record.ts';
import { looksLikeNgrep, parseNgrep } from '../../formats/ngrep.ts';
import type { TrafficLog } from '../../formats/recording.ts';
import { KB, LIMITS } from '../../limits.ts';

type Chunks = AsyncGenerator<Buffer, void>;

export type Format = 'gor' | 'gzob' | 'ngrep';

/** A file whose format is known, and whose bytes, decompressed, are still to be read. */
export interface OpenedFile {
  readonly file: string;
  readonly format: Format;
  readonly chunks: Chunks;
}

export const NGREP_IS_LOSSY = 'ngrep text shows unprintable bytes as dots, so bodies that are not ASCII are lossy';
const SNIFFED_BYTES = 64 * KB;
const CHUNK_BYTES = 64 * KB;

export function badRecording(file: string, problem: string): DuplicatorError {
  return new DuplicatorError('ERR_BAD_RECORDING', `${file}: ${problem}`);
}

/** Tells the format by the content, whatever the name. */
export async function openRecording(file: string): Promise<OpenedFile> {
  try {
    const [magic, stored] = await peek(fs.createReadStream(file, { highWaterMark: CHUNK_BYTES }), 2);
    const [start, chunks] = await peek(
      magic[0] === 0x1f && magic[1] === 0x8b ? gunzipped(stored) : stored,
      SNIFFED_BYTES,
    );
    const format = formatOf(start);
    if (format) return { file, format, chunks };
    await chunks.next();
    await chunks.return();
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new DuplicatorError('ERR_NO_RECORDING', `${file}: no such file`);
    throw badRecording(file, `cannot be read: ${describeFileError(error)}`);
  }
  throw badRecording(file, 'it is not a recording: neither .gor records, a .gzob log nor ngrep text');
}

function formatOf(start: Buffer): Format | undefined {
  const text = start.toString('latin1');
  const firstLine = text.slice(0, LONGEST_STAMP_BYTES).trimStart().split('\n', 1)[0] as string;
  // A writer that was killed early leaves an empty file.
  if (text === '' || parseStamp(firstLine)) return 'gor';
  if (text.slice(0, 16).includes('\x03Log\x01')) return 'gzob';
  if (looksLikeNgrep(text)) return 'ngrep';
  return start.includes(SEPARATOR) ? 'gor' : undefined;
}

function gunzipped(stored: Chunks): AsyncIterable<Buffer> {
  // A stream that stops short still gives all that it holds, as after `kill -9`.
  const gunzip = zlib.createGunzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH, chunkSize: CHUNK_BYTES });
  return pipeline(Readable.from(stored, { objectMode: false }), gunzip, () => {});
}

/** Gives at least `count` bytes from the start, if there are that many, and then the whole stream. */
async function peek(stream: AsyncIterable<Buffer>, count: number): Promise<[Buffer, Chunks]> {
  const iterator = stream[Symbol.asyncIterator]();
  let start: Buffer = Buffer.alloc(0);
  let failure: unknown;
  try {
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      start = Buffer.concat([start, next.value]);
      if (start.length >= count) break;
    }
  } catch (error) {
    if (start.length === 0) throw error;
    failure = error;
  }
  async function* whole(): Chunks {
    try {
      yield start;
      if (failure) throw failure;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return [start, whole()];
}

/** For a reader that holds everything in memory. */
export async function* limited({ file, chunks }: OpenedFile): Chunks {
  let total = 0;
  for await (const chunk of chunks) {
    total += chunk.length;
    if (total > LIMITS.wholeRecordingBytes)
      throw badRecording(
        file,
        `it is too large to hold in memory: over ${LIMITS.wholeRecordingBytes} bytes, decompressed`,
      );
    yield chunk;
  }
}

/** For the formats that cannot be read piece by piece. */
export async function readWholeRecording(recording: OpenedFile): Promise<TrafficLog> {
  const pieces: Buffer[] = [];
  try {
    for await (const chunk of limited(recording)) pieces.push(chunk);
    return (recording.format === 'gzob' ? decodeRecording : parseNgrep)(Buffer.concat(pieces.splice(0)));
  } catch (error) {
    throw messageOf(error).startsWith(recording.file)
      ? error
      : badRecording(recording.file, `not a usable log: ${messageOf(error)}`);
  }
}

/** Yields records a batch at a time. Damage is reported, and reading goes on past it where it can. */
export async function* readGorRecords(
  { file, chunks }: OpenedFile,
  maxBodyBytes: number,
  onDamage: (offset: number, problem: string) => void,
): AsyncGenerator<GorRecord[], void> {
  const batch: GorRecord[] = [];
  const reader = new GorReader({ maxBodyBytes, onRecord: (record) => batch.push(record), onDamage });
  let offset = 0;
  try {
    for await (const chunk of chunks) {
      reader.push(chunk);
      offset += chunk.length;
      if (batch.length > 0) yield batch.splice(0);
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_'))
      throw messageOf(error).startsWith(file) ? error : badRecording(file, messageOf(error));
    onDamage(offset, `the gzip data is damaged, and the rest of the file is lost: ${messageOf(error)}`);
  }
  reader.finish();
  if (batch.length > 0) yield batch;
}
