import { isUtf8 } from 'node:buffer';
import { decodeBody } from '../../../core/content/coding.ts';
import { hasControls, printing, quoteForShell } from '../../../core/helpers/shell-words.ts';
import { fieldValue, fromWireText, nameOf, type Request, withoutFields } from '../../../core/http/message.ts';
import { escapeTarget } from '../../../core/http/query.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Mask } from '../../../core/rules/mask.ts';
import { REDACTED } from '../../../core/rules/names.ts';

// curl writes these itself.
const CURL_HEADERS: readonly string[] = ['content-length', 'transfer-encoding', 'content-encoding', 'accept-encoding'];

/** A command that repeats a copy. Undefined where that would take a secret, or more than an example can hold. */
export function curlCommand(baseUrl: string, request: Request, mask: Mask): string | undefined {
  // The body comes first, since a secret that it names may be repeated in the head.
  const body = shownBody(request, mask);
  const target = escapeTarget(mask.url(request.target), /[^\x21-\x7e]|#/g);
  const words = ['curl', '-i'];
  if (request.method === 'HEAD') words.push('--head');
  else if (request.method !== 'GET' || request.body.length > 0) words.push('-X', request.method);
  if (/[[\]{}]/.test(baseUrl + target)) words.push('--globoff');
  if (target.includes('/.')) words.push('--path-as-is');
  words.push(baseUrl + target);
  if (fieldValue(request, 'accept-encoding')) words.push('--compressed');

  const isOwnHost = fieldValue(request, 'host') === new URL(baseUrl).host;
  for (const field of withoutFields(request, [...CURL_HEADERS, ...(isOwnHost ? ['host'] : [])]).fields) {
    const value = fromWireText(mask.header(field.key, field.value));
    // With a colon and no value, curl would leave the header out.
    words.push('-H', value === '' ? `${nameOf(field)};` : `${nameOf(field)}: ${value}`);
  }
  const command = words.map(quoteForShell).join(' ');
  if (body === undefined || (command + body).includes(REDACTED) || command.length > 2 * LIMITS.exampleCharacters)
    return undefined;
  if (request.body.length === 0) return command;
  // Through a pipe, since a shell would take the last line ends off an argument.
  return hasControls(body)
    ? `${printing(body)} | ${command} --data-binary @-`
    : `${command} --data-raw ${quoteForShell(body)}`;
}

function shownBody(request: Request, mask: Mask): string | undefined {
  if (request.body.length === 0) return '';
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
