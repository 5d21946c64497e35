import { isUtf8 } from 'node:buffer';
import { fieldValue, type Request, withoutFields } from '../http/message.ts';
import { escapeTarget, replaceInQuery } from '../http/query.ts';
import { LIMITS } from '../limits.ts';
import { REDACTED } from '../rules/redact-head.ts';
import { describeBytes, jsonOf, type Opened } from './answers.ts';
import type { Difference } from './differences.ts';
import { formatJson } from './json.ts';
import type { Mask } from './masking.ts';

export interface Example {
  /** Repeats the copy. Masked values must be filled in. */
  readonly curl: string;
  readonly app: string | null;
  readonly copy: string | null;
  /** The start of both whole answers. */
  readonly answers?: { readonly app: string; readonly copy: string } | undefined;
}

export interface Scene {
  readonly baseUrl: string;
  readonly request: Request;
  readonly app: Opened;
  /** Or why there was no answer. */
  readonly copy: Opened | string;
  readonly mask: Mask;
}

const VALUE_CHARACTERS = 300;
const LEAD_IN_CHARACTERS = 60;
// curl writes these itself.
const CURL_HEADERS: readonly string[] = ['content-length', 'transfer-encoding', 'content-encoding', 'accept-encoding'];

export function makeExample({ path, app, copy }: Difference, scene: Scene): Example {
  const [appValue, copyValue] = [app, copy].map((value) =>
    value === undefined ? undefined : scene.mask.value(path, value),
  );
  // Of long values, show the stretch where they part.
  let same = 0;
  while (appValue && same < appValue.length && appValue[same] === copyValue?.[same]) same++;
  const from = same > VALUE_CHARACTERS - LEAD_IN_CHARACTERS ? same - LEAD_IN_CHARACTERS : 0;
  const show = (value?: string): string | null =>
    value === undefined ? null : (from ? '…' : '') + shorten(value.slice(from), VALUE_CHARACTERS);
  const showAnswer = (answer: Opened | string): string =>
    typeof answer === 'string' ? answer : answerText(answer, scene.mask);
  return {
    curl: curlCommand(scene),
    app: show(appValue),
    copy: show(copyValue),
    answers: { app: showAnswer(scene.app), copy: showAnswer(scene.copy) },
  };
}

function shorten(text: string, most: number): string {
  // Through a buffer, since a plain slice would keep the whole text alive.
  return text.length <= most ? text : `${Buffer.from(text.slice(0, most)).toString()}…`;
}

function answerText(answer: Opened, mask: Mask): string {
  const { response, bytes } = answer;
  const masked = answer.text === undefined ? undefined : mask.body(response, bytes)?.toString();
  const json = jsonOf({ ...answer, text: masked });
  const body = json === undefined ? (masked ?? describeBytes(bytes)) : formatJson(json, 2);
  const type = fieldValue(response, 'content-type');
  const head = `${response.status} ${response.reason}${type ? `\nContent-Type: ${type}` : ''}`;
  return shorten(mask.scrub(`${head}\n\n${body}`), LIMITS.exampleCharacters);
}

function quote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

function curlCommand({ baseUrl, request, mask }: Scene): string {
  const target = escapeTarget(replaceInQuery(request.target, mask.isSecretField, REDACTED), /[^\x21-\x7e]|#/g);
  const words = ['curl', '-i'];
  if (request.method === 'HEAD') words.push('--head');
  else if (request.method !== 'GET' || request.body.length > 0) words.push('-X', request.method);
  if (/[[\]{}]/.test(baseUrl + target)) words.push('--globoff');
  if (target.includes('/.')) words.push('--path-as-is');
  words.push(shorten(baseUrl + mask.scrub(target), LIMITS.exampleCharacters));
  if (fieldValue(request, 'accept-encoding')) words.push('--compressed');

  const isOwnHost = fieldValue(request, 'host') === new URL(baseUrl).host;
  let room = LIMITS.exampleCharacters;
  for (const line of mask.headerLines(withoutFields(request, [...CURL_HEADERS, ...(isOwnHost ? ['host'] : [])]))) {
    room -= line.length;
    if (room > 0) words.push('-H', line);
  }
  if (request.body.length > 0) {
    const body = mask.body(request);
    const isShown = body && body.length <= LIMITS.exampleCharacters && isUtf8(body) && !body.includes(0);
    words.push(...(isShown ? ['--data-raw', mask.scrub(body.toString())] : ['--data-binary', '@BODY']));
  }
  return words.map(quote).join(' ');
}
