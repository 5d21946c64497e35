// What a strict client would refuse, and what changes how a browser reads a page.

import { isAscii, isUtf8 } from 'node:buffer';
import { parseXml, XmlError } from '@rgrove/parse-xml';
import { charsetOf, isInCharset, markedCharset } from '../../../core/content/charset.ts';
import { repeatsAKey } from '../../../core/content/json-tree.ts';
import { declaredKind } from '../../../core/content/kind.ts';
import { fieldValue } from '../../../core/http/message.ts';
import { compareValues, DOCTYPE, FORMAT, type Observer, wholePlace } from '../difference.ts';
import type { DecodedResponse } from './decoded-response.ts';

export const VALID = 'valid';
/** As in `<!doctype html>`, after any spacing, comments and `<?xml …?>`. */
const DOCTYPE_TAG = /^(?:\s|<!--(?:(?!-->).)*-->|<\?[^>]*>)*<!doctype\s+([^>]*)>/is;
const CSV_TYPE = /^[^;]*(?:csv|(?:comma|tab)-separated)/i;
const PROLOGUE_CHARACTERS = 4096;

/** A fault that both sides have is no difference. */
export function alignFormats(old: DecodedResponse, copy: DecodedResponse, observer: Observer): void {
  const isSameBody = old.bytes.equals(copy.bytes);
  if (isSameBody && old.contentType === copy.contentType) return;
  const ours = faultOf(old);
  const theirs = faultOf(copy);
  if ((ours === VALID) !== (theirs === VALID))
    observer.differ({ kind: 'changed', place: wholePlace(FORMAT), old: ours, copy: theirs });
  if (isCsv(old) && isCsv(copy) && markOf(old) !== markOf(copy))
    observer.differ({ kind: 'changed', place: wholePlace(FORMAT), old: markOf(old), copy: markOf(copy) });
  if (!isSameBody && [old, copy].every(({ contentType }) => declaredKind(contentType) === 'html'))
    compareValues(wholePlace(DOCTYPE), doctypeOf(old), doctypeOf(copy), { differ: observer.differ });
}

function isCsv({ contentType, response }: DecodedResponse): boolean {
  return CSV_TYPE.test(contentType) || /\.[ct]sv\b/i.test(fieldValue(response, 'content-disposition') ?? '');
}

/** Excel reads a file with no mark in a code page, and other programs take a mark for part of the first name. */
function markOf({ bytes }: DecodedResponse): string {
  return markedCharset(bytes) ? 'a byte-order mark' : 'no byte-order mark';
}

function faultOf(answer: DecodedResponse): string {
  const { bytes, contentType, isXml } = answer;
  const kind = declaredKind(contentType);
  const charset = charsetOf(bytes, contentType);
  if (kind === 'json' || kind === 'json-lines') {
    if (markedCharset(bytes) === 'utf-8') return 'a byte-order mark before JSON';
    if (!charset && !isUtf8(bytes)) return 'JSON that is not UTF-8';
  }
  const content = kind === 'html' || isXml ? undefined : answer.content;
  if (content && 'value' in content && repeatsAKey(answer.text ?? '', content.value)) return 'JSON with a key twice';
  if (charset && !isInCharset(bytes, charset)) return `bytes that are not ${charset}`;
  if (isXml) return !charset && !isUtf8(bytes) ? 'XML that is not UTF-8' : xmlFaultOf(answer.text ?? '');
  // A browser then reads it as Windows-1252.
  if (kind === 'html' && !charset && !isAscii(bytes) && isUtf8(bytes)) return 'UTF-8 with no charset declared';
  return VALID;
}

function xmlFaultOf(text: string): string {
  try {
    // A doctype may define entities of its own.
    parseXml(text, { ignoreUndefinedEntities: text.includes('<!DOCTYPE') });
    return VALID;
  } catch (error) {
    // Its own message would quote the body.
    return error instanceof XmlError ? `XML that is not well formed, at line ${error.line}` : VALID;
  }
}

function doctypeOf({ text = '' }: DecodedResponse): string | undefined {
  return DOCTYPE_TAG.exec(text.slice(0, PROLOGUE_CHARACTERS))?.[1]?.toLowerCase().replace(/\s+/g, ' ').trim();
}
