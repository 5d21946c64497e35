import fs from 'node:fs';
import { basename } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import zlib from 'node:zlib';
import { decoderFor, markedCharset, UTF_8_MARK_BYTES } from '../../../core/content/charset.ts';
import { codeOf, DuplicatorError, describeFileError } from '../../../core/errors.ts';
import { KB } from '../../../core/limits.ts';
import { idMaker } from '../../../core/pipeline/exchange.ts';
import { hasChangedLineEnds } from '../../formats/gor/line-ends.ts';
import { LONGEST_STAMP_BYTES, parseStamp, SEPARATOR } from '../../formats/gor/record.ts';
import { looksLikeAccessLog } from '../../formats/logs/parser.ts';
import { looksLikeNgrep } from '../../formats/ngrep.ts';
import { CHUNK_BYTES, isPipe, openStream, withLulls } from './pipes.ts';

export type Chunks = AsyncGenerator<Buffer, void>;

export type Format = 'gor' | 'gzob' | 'ngrep' | 'har' | 'access log';

/** A file whose format is known, and whose bytes, decompressed, are still to be read. */
export interface OpenedFile {
  readonly file: string;
  readonly format: Format;
  readonly chunks: Chunks;
  readonly hasChangedLineEnds: boolean;
  /** A HAR file that is zipped together with its bodies. */
  readonly isZip: boolean;
  /** Says whether the file has turned out to lack its end. It is known once it has been read. */
  readonly end: { isLost: boolean };
  /** For a format that has no ids. A file gets the same ones in every run. */
  readonly nextId: () => string;
  /** Of the file as it is stored. */
  bytesRead(): number;
}

export const NGREP_IS_LOSSY = 'ngrep text shows unprintable bytes as dots, so bodies that are not ASCII are lossy';
const SNIFFED_BYTES = 64 * KB;
const GZIP_MAGIC = '\x1f\x8b';
const ZIP_MAGIC = 'PK\x03\x04';
// A line of a JSON log may have an object named "log" too, so the key after it decides.
const HAR_START = /"log"\s*:\s*\{\s*"(?:version|creator|browser|pages|entries|comment|_\w+)"/;

export function badRecording(file: string, problem: string): DuplicatorError {
  return new DuplicatorError('ERR_BAD_RECORDING', `${file}: ${problem}`);
}

/** Tells the format by the content, whatever the name. */
export async function openRecording(file: string): Promise<OpenedFile> {
  try {
    const stream = openStream(file);
    const end = { isLost: false };
    const [magic, stored] = await peek(stream, 2);
    const [mark, plain] = await peek(
      magic.toString('latin1', 0, GZIP_MAGIC.length) === GZIP_MAGIC ? gunzipped(stored, end) : stored,
      4,
    );
    const text = asUtf8(mark, plain);
    const [start, chunks] = await peek(isPipe(file) ? withLulls(text) : text, SNIFFED_BYTES);
    const isZip = mark.toString('latin1', 0, ZIP_MAGIC.length) === ZIP_MAGIC;
    const format = isZip ? 'har' : formatOf(start);
    if (format)
      return {
        file,
        format,
        chunks,
        isZip,
        end,
        hasChangedLineEnds: hasChangedLineEnds(start.toString('latin1')),
        nextId: idMaker(Buffer.concat([Buffer.from(basename(file)), start.subarray(0, SNIFFED_BYTES)])),
        bytesRead: () => stream.bytesRead,
      };
    await chunks.next();
    await chunks.return();
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw new DuplicatorError('ERR_NO_RECORDING', `${file}: no such file`);
    throw badRecording(file, `cannot be read: ${describeFileError(error)}`);
  }
  throw badRecording(
    file,
    'it is not a recording: neither .gor records, HAR, an access log, a .gzob log nor ngrep text',
  );
}

/** False for a pipe, which can be read only once. */
export async function isAccessLog(file: string): Promise<boolean> {
  if (isPipe(file) || !fs.statSync(file).isFile()) return false;
  const { format, chunks } = await openRecording(file);
  await chunks.next();
  await chunks.return();
  return format === 'access log';
}

function formatOf(start: Buffer): Format | undefined {
  const text = start.toString('latin1');
  const firstLine = text.slice(0, LONGEST_STAMP_BYTES).trimStart().split('\n', 1)[0] as string;
  // A writer that was killed early leaves an empty file.
  if (text === '' || parseStamp(firstLine)) return 'gor';
  if (text.slice(0, 16).includes('\x03Log\x01')) return 'gzob';
  const isJson = /^\s*\{\s*"/.test(text);
  if (isJson && HAR_START.test(text)) return 'har';
  if (looksLikeNgrep(text)) return 'ngrep';
  if (start.includes(SEPARATOR)) return 'gor';
  if (looksLikeAccessLog(start)) return 'access log';
  return isJson && /"log"\s*:\s*\{/.test(text) ? 'har' : undefined;
}

/** A text that is in memory already, as a file would give it. */
export function textChunksOf(bytes: Buffer): Chunks {
  async function* pieces(): Chunks {
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
  }
  return asUtf8(bytes, pieces());
}

/** Without a byte-order mark, and not in UTF-16, which is what some shells and editors save. */
async function* asUtf8(start: Buffer, chunks: Chunks): Chunks {
  const charset = markedCharset(start);
  // UTF-8 is passed on as it is, since a recording also holds bytes that are no text.
  const decoder = charset?.startsWith('utf-16') ? decoderFor(start) : undefined;
  let skipped = charset === 'utf-8' ? UTF_8_MARK_BYTES : 0;
  for await (const chunk of chunks) {
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk.subarray(skipped);
    skipped = 0;
  }
}

/** A stream that stops short still gives all that it holds, as after `kill -9`. */
async function* gunzipped(stored: Chunks, end: OpenedFile['end']): Chunks {
  const gunzip = zlib.createGunzip({ chunkSize: CHUNK_BYTES });
  try {
    yield* pipeline(Readable.from(stored, { objectMode: false }), gunzip, () => {});
  } catch (error) {
    // The iterator leaves behind what had been inflated before the error.
    for (let rest = gunzip.read(); rest !== null; rest = gunzip.read()) yield rest;
    end.isLost = true;
    if (codeOf(error) !== 'Z_BUF_ERROR') throw error;
  }
}

/** Gives at least `count` bytes from the start, if there are that many, and then the whole stream. */
async function peek(stream: AsyncIterable<Buffer>, count: number): Promise<[Buffer, Chunks]> {
  const iterator = stream[Symbol.asyncIterator]();
  let start: Buffer = Buffer.alloc(0);
  let failure: unknown;
  try {
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      start = Buffer.concat([start, next.value]);
      // A pipe that has fallen silent may say no more for a long time.
      if (start.length >= count || (next.value.length === 0 && start.length > 0 && formatOf(start))) break;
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
