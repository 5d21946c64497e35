import zlib from 'node:zlib';
import { fieldTokens, type Message } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import { decodeBrotli } from './brotli.ts';

// These block, so they are for worker threads and for commands that relay no production traffic.

interface Coding {
  decode(bytes: Buffer, options: { maxOutputLength: number }): Buffer;
  encode(bytes: Buffer): Buffer;
}

const GZIP: Coding = { decode: zlib.gunzipSync, encode: zlib.gzipSync };
const FAST_BROTLI = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };
const DEFLATE_METHOD = 8;
const CODINGS: ReadonlyMap<string, Coding> = new Map([
  ['gzip', GZIP],
  ['x-gzip', GZIP],
  [
    'br',
    {
      decode: (bytes, { maxOutputLength }) => decodeBrotli(bytes, maxOutputLength),
      encode: (bytes) => zlib.brotliCompressSync(bytes, FAST_BROTLI),
    },
  ],
  [
    'deflate',
    {
      // Some servers leave the zlib wrapper out.
      decode: (bytes, options) =>
        (((bytes[0] ?? 0) & 0x0f) === DEFLATE_METHOD ? zlib.inflateSync : zlib.inflateRawSync)(bytes, options),
      encode: zlib.deflateSync,
    },
  ],
]);

function codingsOf(message: Message): Coding[] {
  const names = fieldTokens(message, 'content-encoding').filter((name) => name !== '' && name !== 'identity');
  if (names.length > LIMITS.contentCodings) throw new Error('too many content encodings');
  return names.map((name) => {
    const coding = CODINGS.get(name);
    if (!coding) throw new Error('unknown content encoding');
    return coding;
  });
}

/** Throws when the encoding is unknown or damaged, and a RangeError when the result is over `mostBytes`. */
export function decodeBody(message: Message, mostBytes: number): Buffer {
  if (message.body.length === 0) return message.body;
  return codingsOf(message).reduceRight(
    (bytes, coding) => coding.decode(bytes, { maxOutputLength: mostBytes }),
    message.body,
  );
}

/** Encodes `plain` as the message's own body was. */
export function encodeBody(message: Message, plain: Buffer): Buffer {
  return codingsOf(message).reduce((bytes, coding) => coding.encode(bytes), plain);
}
