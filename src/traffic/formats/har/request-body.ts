// Tools leave bodies out, cut them and change them. Whatever a file says of a body is used to find the one that was sent.

import type { JsonObject } from '../../../core/content/json-tree.ts';
import { declaredKind } from '../../../core/content/kind.ts';
import { fieldValue, isSafeMethod, NO_BYTES, type Request } from '../../../core/http/message.ts';
import type { Flaw } from './flaws.ts';
import { formBodies, hasUnclearFile, multipartBodies, withBoundary } from './params.ts';
import type { SideFiles } from './side-files.ts';
import {
  contentLengthOf,
  FIREFOX_CUT_BYTES,
  isBase64,
  numberAt,
  objectAt,
  pairsAt,
  spellingsOf,
  textAt,
} from './values.ts';

export interface SavedBody {
  readonly bytes: Buffer;
  readonly contentType: string | undefined;
  /** Set when these are not the bytes that the client sent. */
  readonly flaw?: Flaw | undefined;
}

/** What the saved form of a body may stand for, the likeliest first. */
interface Readings {
  readonly bodies: readonly Buffer[];
  readonly contentType: string | undefined;
  readonly source: 'bytes' | 'text' | 'params' | 'unclear params';
}

const FORM = 'application/x-www-form-urlencoded';
/** A part that names a file, and is empty. */
const EMPTY_UPLOAD = /filename="[^"]+"\r\n(?:.+\r\n){0,8}\r\n\r\n--/;
/** What a decoder puts for bytes that are not UTF-8. */
const REPLACEMENT_CHARACTER = '\ufffd';

export function readRequestBody(
  head: Request,
  asked: JsonObject,
  isRedirected: boolean,
  sideFiles: SideFiles,
): SavedBody {
  const data = objectAt(asked.postData);
  const { bodies, contentType, source } = readingsOf(data, fieldValue(head, 'content-type'), sideFiles);
  const [likeliest] = bodies;
  const lacking = (flaw: Flaw): SavedBody => ({ bytes: NO_BYTES, contentType, flaw });
  if (!likeliest) return lacking(data._file ? 'request file missing' : 'request body missing');

  const stated = contentLengthOf(head);
  const size = numberAt(asked.bodySize);
  // Some tools count `bodySize` in characters, so it chooses among readings only where it cannot mislead.
  const length = stated ?? (source === 'unclear params' ? size : undefined);
  const fitting = bodies.find((body) => body.length === length);
  if (fitting) return { bytes: fitting, contentType };

  if (likeliest.length === 0) {
    if (stated || size) return lacking('request body missing');
    // Safari keeps neither the body of a request that was redirected, nor its length. Polly.js keeps a binary one's type.
    const showsBody = (isRedirected && size === undefined) || (data.mimeType && data.text === undefined);
    const hadBody = showsBody && contentType && !isSafeMethod(head.method);
    return { bytes: likeliest, contentType, flaw: hadBody ? 'request body dropped' : undefined };
  }
  if (source === 'text' && EMPTY_UPLOAD.test(likeliest.toString('latin1'))) return lacking('request body missing');
  const isUnlike = stated !== undefined || source === 'unclear params' || showsDamage(likeliest, source, size);
  return { bytes: likeliest, contentType, flaw: isUnlike ? 'request body changed' : undefined };
}

/** For a body with no stated length. */
function showsDamage(body: Buffer, source: Readings['source'], size: number | undefined): boolean {
  if (source !== 'params' && body.length < (size ?? 0)) return true;
  if (source === 'bytes') return false;
  return body.includes(REPLACEMENT_CHARACTER) || body.toString().length === FIREFOX_CUT_BYTES;
}

function readingsOf(data: JsonObject, sentType: string | undefined, sideFiles: SideFiles): Readings {
  const contentType = sentType ?? textAt(data.mimeType);
  const file = textAt(data._file);
  const text = textAt(data.text) ?? '';
  const params = pairsAt(data.params);
  if (file && !text) {
    const bytes = sideFiles(file);
    return { bodies: bytes ? [bytes] : [], contentType, source: 'bytes' };
  }
  if (text && (data.encoding ?? data._encoding) === 'base64')
    return { bodies: [Buffer.from(text, 'base64')], contentType, source: 'bytes' };
  if (text || params.length === 0) {
    const unmarked = isBase64(text) ? [Buffer.from(text, 'base64')] : [];
    return { bodies: [...spellingsOf(text), ...unmarked], contentType, source: 'text' };
  }
  if (declaredKind(contentType ?? '') !== 'multipart')
    return { bodies: formBodies(params), contentType: contentType || FORM, source: 'params' };
  const type = withBoundary(contentType ?? '');
  const source = hasUnclearFile(params) ? 'unclear params' : 'params';
  return { bodies: multipartBodies(params, type), contentType: type, source };
}
