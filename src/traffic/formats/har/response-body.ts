import { isUtf8 } from 'node:buffer';
import { charsetOf, decodeText } from '../../../core/content/charset.ts';
import { codingNames } from '../../../core/content/coding.ts';
import { type JsonObject, parseJson } from '../../../core/content/json-tree.ts';
import { apparentKind } from '../../../core/content/kind.ts';
import { fieldValue, NO_BYTES, type Response } from '../../../core/http/message.ts';
import { isRedirection } from '../../../core/http/status.ts';
import type { Origin } from './side-files.ts';
import { contentLengthOf, FIREFOX_CUT_BYTES, numberAt, textAt } from './values.ts';

export interface ResponseBody {
  readonly bytes: Buffer;
  /** It is still as its Content-Encoding says. */
  readonly isEncoded?: boolean;
  /** Its length in the file, as text or as base64, which some tools give for its `size`. */
  readonly savedLength?: number;
}

const BYTE_ORDER_MARK_BYTES = 3;
// Compression makes a small body larger, by its own head and tail.
const COMPRESSION_OVERHEAD_BYTES = 32;

/** Undefined when the file does not have it. */
export function readResponseBody(content: JsonObject, sent: Response, origin: Origin): ResponseBody | undefined {
  const text = textAt(content.text);
  const file = textAt(content._file);
  const type = fieldValue(sent, 'content-type') ?? '';
  if (!text && file) return fromSideFile(origin.sideFiles(file), type);
  if (!text) {
    // Browsers keep no body of a redirect, and drop others when a page is left.
    const isEmpty = content.size === 0 && (text === '' || !isRedirection(sent.status));
    return isEmpty ? { bytes: NO_BYTES } : undefined;
  }
  const pieces = piecesOf(text, content);
  if (pieces) return { bytes: Buffer.concat(pieces), isEncoded: true, savedLength: text.length };
  if (content._isBinary) return { bytes: Buffer.from(text, 'hex'), savedLength: text.length };
  if (content.encoding !== 'base64') {
    const bytes = Buffer.from(text);
    // We look at the header alone before we save a body as text.
    const isDecoded = hasOtherCharset(origin.isOurs ? NO_BYTES : bytes, type);
    if (isDecoded) return { bytes: encodeText(text, type), savedLength: bytes.length };
    return { bytes, isEncoded: Boolean(content._isEncoded) };
  }
  const bytes = Buffer.from(text, 'base64');
  const isEncoded = Boolean(content._isEncoded) || isStillGzipped(bytes, sent);
  return { bytes, isEncoded, savedLength: text.length };
}

/** Chromium hands Playwright each text as UTF-8, whatever charset it came in. */
function fromSideFile(bytes: Buffer | undefined, type: string): ResponseBody | undefined {
  if (!bytes) return undefined;
  const isDecoded = hasOtherCharset(bytes, type) && isUtf8(bytes);
  return isDecoded ? { bytes: encodeText(String(bytes), type), savedLength: bytes.length } : { bytes };
}

function hasOtherCharset(bytes: Buffer, contentType: string): boolean {
  return (charsetOf(bytes, contentType) ?? 'utf-8') !== 'utf-8';
}

/** Some proxies save a body as it was on the wire. */
function isStillGzipped(bytes: Buffer, sent: Response): boolean {
  const isGzip = bytes.toString('hex', 0, 2) === '1f8b' && codingNames(sent).includes('gzip');
  return isGzip && contentLengthOf(sent) === bytes.length;
}

/** Polly.js saves a compressed or binary body as a JSON list of its chunks. */
function piecesOf(text: string, content: JsonObject): Buffer[] | undefined {
  const isBase64 = content.encoding === 'base64';
  if ((!isBase64 && !content._isBinary) || !text.startsWith('[')) return undefined;
  const encoding = isBase64 ? 'base64' : 'hex';
  const list = parseJson(text);
  return Array.isArray(list) ? list.map((piece) => Buffer.from(String(piece), encoding)) : undefined;
}

/** Bytes that read as this text under the declared charset. A byte-order mark overrules that, where nothing else will do. */
function encodeText(text: string, contentType: string): Buffer {
  const bytes = Buffer.from(text, 'latin1');
  return decodeText(bytes, contentType) === text ? bytes : Buffer.from(`\ufeff${text}`);
}

/** A body is cut when it is shorter than the file says, unless its own end shows that it was only edited. */
export function isCut({ bytes, savedLength }: ResponseBody, content: JsonObject, sent: Response): boolean {
  if (isPadded(bytes, content)) return true;
  const sentLength = contentLengthOf(sent) ?? 0;
  const size = content.size === savedLength ? 0 : (numberAt(content.size) ?? 0);
  const isWide = /utf-?16/i.test(fieldValue(sent, 'content-type') ?? '');
  const overhead = codingNames(sent).length > 0 ? COMPRESSION_OVERHEAD_BYTES : 0;
  const missing = Math.max(size, sentLength) - bytes.length * (isWide ? 2 : 1) - overhead;
  const isShort = missing > 0 && missing !== BYTE_ORDER_MARK_BYTES;
  const isAtLimit = bytes.length === FIREFOX_CUT_BYTES && sentLength !== bytes.length;
  return (isShort || isAtLimit) && !hasItsEnd(bytes.toString());
}

/** Newer versions of Firefox fill what they cut with zeros. */
function isPadded(bytes: Buffer, content: JsonObject): boolean {
  const isText = !content.encoding && !content._file && !content._isBinary;
  if (bytes.at(-1) !== 0 || (!isText && bytes.length <= FIREFOX_CUT_BYTES)) return false;
  return isText || bytes.subarray(FIREFOX_CUT_BYTES).every((byte) => byte === 0);
}

function hasItsEnd(text: string): boolean {
  if (apparentKind(text) === 'json') return parseJson(text) !== undefined;
  return text.trimEnd().toLowerCase().endsWith('</html>');
}
