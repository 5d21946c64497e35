import { isUtf8 } from 'node:buffer';
import { decodeBody } from '../content/coding.ts';
import type { Request } from '../http/message.ts';
import { fieldValue, fromWireText, nameOf, withoutFields } from '../http/message.ts';
import { escapeTarget } from '../http/query.ts';
import { LIMITS } from '../limits.ts';
import type { Mask } from '../rules/mask.ts';
import { shorten } from '../text.ts';

// curl writes these itself.
const CURL_HEADERS: readonly string[] = ['content-length', 'transfer-encoding', 'content-encoding', 'accept-encoding'];
// Pasted into a terminal, these would act on it, or change how the line reads.
const CONTROL = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/u;

/** A command that repeats a copy, with its secrets masked. */
export function curlCommand(baseUrl: string, request: Request, mask: Mask): string {
  // The body comes first, since a secret that it names may be repeated in the head.
  const body = shownBody(request, mask);
  const target = escapeTarget(mask.url(request.target), /[^\x21-\x7e]|#/g);
  const words = ['curl', '-i'];
  if (request.method === 'HEAD') words.push('--head');
  else if (request.method !== 'GET' || request.body.length > 0) words.push('-X', request.method);
  if (/[[\]{}]/.test(baseUrl + target)) words.push('--globoff');
  if (target.includes('/.')) words.push('--path-as-is');
  words.push(shorten(baseUrl + target, LIMITS.exampleCharacters));
  if (fieldValue(request, 'accept-encoding')) words.push('--compressed');

  const isOwnHost = fieldValue(request, 'host') === new URL(baseUrl).host;
  let left: number = LIMITS.exampleCharacters;
  for (const field of withoutFields(request, [...CURL_HEADERS, ...(isOwnHost ? ['host'] : [])]).fields) {
    const line = `${nameOf(field)}: ${fromWireText(mask.header(field.key, field.value))}`;
    left -= line.length;
    if (left <= 0) break;
    words.push('-H', line);
  }
  const command = words.map(quote).join(' ');
  if (request.body.length === 0) return command;
  if (body === undefined) return `${command} --data-binary @BODY`;
  // Through a pipe, since a shell would take the last line ends off an argument.
  return CONTROL.test(body)
    ? `${printing(body)} | ${command} --data-binary @-`
    : `${command} --data-raw ${quote(body)}`;
}

function shownBody(request: Request, mask: Mask): string | undefined {
  try {
    const bytes = decodeBody(request, LIMITS.comparedBodyBytes);
    const masked =
      isUtf8(bytes) && !bytes.includes(0)
        ? mask.content(bytes.toString(), fieldValue(request, 'content-type') ?? '')
        : undefined;
    return masked !== undefined && masked.length <= LIMITS.exampleCharacters ? mask.text(masked) : undefined;
  } catch {
    return undefined;
  }
}

function quote(word: string): string {
  if (CONTROL.test(word)) return `"$(${printing(word)})"`;
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

function printing(text: string): string {
  const octal = (character: string): string =>
    [...Buffer.from(character)].map((byte) => `\\0${byte.toString(8).padStart(3, '0')}`).join('');
  return `printf %b ${quote(text.replaceAll('\\', '\\\\').replace(new RegExp(CONTROL, 'gu'), octal))}`;
}
