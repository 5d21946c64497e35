import { decodeText } from '../../content/charset.ts';
import { codingNames } from '../../content/coding.ts';
import type { JsonObject } from '../../content/json-tree.ts';
import { parseJson } from '../../content/json-tree.ts';
import { apparentKind } from '../../content/kind.ts';
import type { Response } from '../../http/message.ts';
import { fieldValue, NO_BYTES } from '../../http/message.ts';
import { isRedirection } from '../../http/status.ts';
import type { SideFiles } from './side-files.ts';
import { contentLengthOf, FIREFOX_CUT_BYTES, numberAt, textAt } from './values.ts';

export interface ResponseBody {
  readonly bytes: Buffer;
  /** It is still as its Content-Encoding says. */
  readonly isEncoded?: boolean;
  /** The file's `size` is the length of its hex or base64, and says nothing of a cut. */
  readonly hasOtherSize?: boolean;
}

const BYTE_ORDER_MARK_BYTES = 3;
// Compression makes a small body larger, by its own head and tail.
const COMPRESSION_OVERHEAD_BYTES = 32;

/** Undefined when the file does not have it. */
export function readResponseBody(content: JsonObject, sent: Response, sideFiles: SideFiles): ResponseBody | undefined {
  const text = textAt(content.text);
  const file = textAt(content._file);
  if (!text && file) {
    const bytes = sideFiles(file);
    return bytes && { bytes };
  }
  if (!text) {
    // Browsers keep no body of a redirect, and drop others when a page is left.
    const isEmpty = content.size === 0 && (text === '' || !isRedirection(sent.status));
    return isEmpty ? { bytes: NO_BYTES } : undefined;
  }
  const pieces = piecesOf(text, content);
  if (pieces) return { bytes: Buffer.concat(pieces), isEncoded: true, hasOtherSize: true };
  if (content._isBinary) return { bytes: Buffer.from(text, 'hex'), hasOtherSize: true };
  const type = fieldValue(sent, 'content-type') ?? '';
  const bytes = content.encoding === 'base64' ? Buffer.from(text, 'base64') : encodeText(text, type);
  return { bytes, isEncoded: Boolean(content._isEncoded) || isStillGzipped(bytes, sent) };
}

/** Some proxies save a body as it was on the wire. */
function isStillGzipped(bytes: Buffer, sent: Response): boolean {
  const isGzip = bytes.toString('hex', 0, 2) === '1f8b' && codingNames(sent).includes('gzip');
  return isGzip && contentLengthOf(sent) === bytes.length;
}

/** Polly.js saves a compressed or binary body as a JSON list of its chunks. */
function piecesOf(text: string, content: JsonObject): Buffer[] | undefined {
  const encoding = content.encoding === 'base64' ? 'base64' : content._isBinary ? 'hex' : undefined;
  if (!encoding || !text.startsWith('[')) return undefined;
  const list = parseJson(text);
  return Array.isArray(list) ? list.map((piece) => Buffer.from(String(piece), encoding)) : undefined;
}

/** Bytes that read as this text under the declared charset. A byte-order mark overrules that, where nothing else will do. */
function encodeText(text: string, contentType: string): Buffer {
  if (!/charset=(?!utf-?8)/i.test(contentType.replaceAll('"', ''))) return Buffer.from(text);
  const bytes = Buffer.from(text, 'latin1');
  return decodeText(bytes, contentType) === text ? bytes : Buffer.from(`\ufeff${text}`);
}

/** A body is cut when it is shorter than the file says, unless its own end shows that it was only edited. */
export function isCut({ bytes, hasOtherSize }: ResponseBody, content: JsonObject, sent: Response): boolean {
  if (hasOtherSize) return false;
  const sentLength = contentLengthOf(sent) ?? 0;
  const stated = Math.max(numberAt(content.size) ?? 0, sentLength);
  const isWide = /utf-?16/i.test(fieldValue(sent, 'content-type') ?? '');
  const overhead = codingNames(sent).length > 0 && stated === sentLength ? COMPRESSION_OVERHEAD_BYTES : 0;
  // A text may have been re-encoded here, so its length in UTF-8 counts too.
  const saved = Math.max(bytes.length, content.encoding ? 0 : Buffer.byteLength(textAt(content.text) ?? ''));
  const missing = stated - saved * (isWide ? 2 : 1) - overhead;
  const isShort = missing > 0 && missing !== BYTE_ORDER_MARK_BYTES;
  const isAtLimit = bytes.length === FIREFOX_CUT_BYTES && sentLength !== bytes.length;
  return (isShort || isAtLimit) && !hasItsEnd(bytes.toString());
}

function hasItsEnd(text: string): boolean {
  if (apparentKind(text) === 'json') return parseJson(text) !== undefined;
  return text.trimEnd().toLowerCase().endsWith('</html>');
}
