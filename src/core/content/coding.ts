import zlib from 'node:zlib';
import { fieldTokens, type Message, withoutFields } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import { decodeBrotli } from './brotli.ts';
import { decodeZstd } from './zstd.ts';

// These block, so they are for the copy process, and for commands that relay no production traffic.

export class UnknownCodingError extends Error {}

interface Coding {
  decode(bytes: Buffer, mostBytes: number): Buffer;
  encode?(bytes: Buffer): Buffer;
}

const GZIP: Coding = {
  decode: (bytes, maxOutputLength) => zlib.gunzipSync(bytes, { maxOutputLength }),
  encode: zlib.gzipSync,
};
const FAST_BROTLI = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };
const DEFLATE_METHOD = 8;
const CODINGS: ReadonlyMap<string, Coding> = new Map([
  ['gzip', GZIP],
  ['x-gzip', GZIP],
  ['br', { decode: decodeBrotli, encode: (bytes) => zlib.brotliCompressSync(bytes, FAST_BROTLI) }],
  ['zstd', { decode: decodeZstd }],
  ['deflate', { decode: inflate, encode: zlib.deflateSync }],
]);

function inflate(bytes: Buffer, maxOutputLength: number): Buffer {
  // Some servers leave the zlib wrapper out.
  const hasWrapper = ((bytes[0] ?? 0) & 0x0f) === DEFLATE_METHOD;
  return (hasWrapper ? zlib.inflateSync : zlib.inflateRawSync)(bytes, { maxOutputLength });
}

export function codingNames(message: Message): string[] {
  return fieldTokens(message, 'content-encoding').filter((name) => name !== '' && name !== 'identity');
}

/** Node's own gzip and deflate are quick on any input, and could not be interrupted anyway. */
export function isSlowToDecode(message: Message): boolean {
  return codingNames(message).some((name) => name === 'zstd' || name === 'br');
}

function codingsOf(message: Message): Coding[] {
  const names = codingNames(message);
  if (names.length > LIMITS.contentCodings) throw new Error('too many content encodings');
  return names.map((name) => {
    const coding = CODINGS.get(name);
    if (!coding) throw new UnknownCodingError('unknown content encoding');
    return coding;
  });
}

/** Throws when the encoding is unknown or damaged, and a RangeError when the result is over `mostBytes`. */
export function decodeBody(message: Message, mostBytes: number): Buffer {
  if (message.body.length === 0) return message.body;
  return codingsOf(message).reduceRight((bytes, coding) => coding.decode(bytes, mostBytes), message.body);
}

export function withPlainBody<M extends Message>(message: M, plain: Buffer): M {
  return { ...withoutFields(message, ['content-encoding']), body: plain };
}

/** Gives the message another body, packed as its own was. We cannot pack zstd, so such a body goes out plain. */
export function withBody<M extends Message>(message: M, plain: Buffer): M {
  let body = plain;
  for (const { encode } of codingsOf(message)) {
    if (!encode) return withPlainBody(message, plain);
    body = encode(body);
  }
  return { ...message, body };
}
