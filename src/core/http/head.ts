import { type Field, type Message, NO_BYTES, type Request, type Response } from './message.ts';
import { isInformational, isSuccess, NO_CONTENT, NOT_MODIFIED } from './status.ts';

/** How a body ends: after so many bytes, with its last chunk, or when the connection closes. */
export type Framing = number | 'chunked' | 'until-close';

/** The bytes are not HTTP, or two readers could disagree on where the message ends. */
export class FramingError extends Error {}

const TOKEN = "[-!#$%&'*+.^_`|~0-9A-Za-z]+";
const TEXT = '[\\t\\x20-\\x7e\\x80-\\xff]*';
const FIELD_LINES = `(?:\\r\\n${TOKEN}:${TEXT})*`;
const REQUEST_HEAD = new RegExp(`^${TOKEN} [\\x21-\\x7e\\x80-\\xff]+ HTTP/1\\.[01]${FIELD_LINES}$`);
const RESPONSE_HEAD = new RegExp(`^HTTP/1\\.[01] [1-9]\\d\\d(?: ${TEXT})?${FIELD_LINES}$`);
const TARGET_START = /^(?:\/|\*$|[a-z]+:\/\/)/i;
const WHOLE_TOKEN = new RegExp(`^${TOKEN}$`);
const FIELD_LINE = new RegExp(`^${TOKEN}:${TEXT}$`);
const BEFORE_STEERING_FIELD = /\n(?=(?:content-length|transfer-encoding|connection|keep-alive|location):)/gi;
/** A line that continues the header before it (RFC 9112, 5.2). */
const FOLD = /\r\n[ \t]+/g;
const SPACE_BEFORE_COLON = new RegExp(`(\\r\\n${TOKEN})[ \\t]+:`, 'g');
const LENGTH = /^\d{1,15}$/;

export function isToken(text: string): boolean {
  return WHOLE_TOKEN.test(text);
}

export function isFieldLine(text: string): boolean {
  return FIELD_LINE.test(text);
}

/** `text` is a head without its closing blank line. */
export function parseRequestHead(text: string): Request {
  const request = parseAnyRequestHead(text);
  if (!hasUsableTarget(request)) throw new FramingError('malformed request target');
  return request;
}

export function hasUsableTarget({ method, target }: Request): boolean {
  return target[0] === '/' || method === 'CONNECT' || TARGET_START.test(target);
}

/** Takes any target, since that has no bearing on where the request ends. */
export function parseAnyRequestHead(text: string): Request {
  if (!REQUEST_HEAD.test(text)) throw new FramingError('malformed request head');
  const methodEnd = text.indexOf(' ');
  const targetEnd = text.indexOf(' ', methodEnd + 1);
  const method = text.slice(0, methodEnd);
  const target = text.slice(methodEnd + 1, targetEnd);
  const lineEnd = targetEnd + ' HTTP/1.x'.length;
  const version = text[lineEnd - 1] === '1' ? '1.1' : '1.0';
  return { method, target, version, fields: parseFields(text, lineEnd), body: NO_BYTES };
}

export function parseResponseHead(text: string): Response {
  return readResponseHead(text, parseFields);
}

/** For a response that is only passed over: of its headers, just those that steer the connection are kept. */
export function skimResponseHead(text: string): Response {
  return readResponseHead(text, steeringFields);
}

function readResponseHead(sent: string, readFields: (text: string, firstLineEnd: number) => Field[]): Response {
  const text = RESPONSE_HEAD.test(sent) ? sent : mended(sent);
  const lineEnd = endOfLine(text, 0);
  const statusStart = 'HTTP/1.x '.length;
  const reasonStart = 'HTTP/1.x 200 '.length;
  return {
    status: Number(text.slice(statusStart, reasonStart - 1)),
    reason: text.slice(reasonStart, lineEnd),
    version: text[statusStart - 2] === '1' ? '1.1' : '1.0',
    fields: readFields(text, lineEnd),
    body: NO_BYTES,
  };
}

/** Clients take some spellings in an answer that a server must refuse in a request. */
function mended(responseHead: string): string {
  const text = responseHead.replace(FOLD, ' ').replace(SPACE_BEFORE_COLON, '$1:');
  if (!RESPONSE_HEAD.test(text)) throw new FramingError('malformed response head');
  return text;
}

export function parseFields(text: string, firstLineEnd: number): Field[] {
  const fields: Field[] = [];
  for (let end = firstLineEnd; end < text.length; ) {
    const field = parseField(text, end + 2);
    end += 2 + field.line.length;
    fields.push(field);
  }
  return fields;
}

function steeringFields(text: string, firstLineEnd: number): Field[] {
  const fields: Field[] = [];
  BEFORE_STEERING_FIELD.lastIndex = firstLineEnd;
  while (BEFORE_STEERING_FIELD.test(text)) fields.push(parseField(text, BEFORE_STEERING_FIELD.lastIndex));
  return fields;
}

function parseField(text: string, start: number): Field {
  const colon = text.indexOf(':', start);
  const end = endOfLine(text, colon);
  // String.trim would also take 0xA0, which is a byte of many UTF-8 characters.
  let from = colon + 1;
  let to = end;
  while (from < to && isBlank(text.charCodeAt(from))) from++;
  while (to > from && isBlank(text.charCodeAt(to - 1))) to--;
  return { key: text.slice(start, colon).toLowerCase(), value: text.slice(from, to), line: text.slice(start, end) };
}

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\r', from);
  return end < 0 ? text.length : end;
}

function isBlank(code: number): boolean {
  return code === 0x20 || code === 0x09;
}

/** The framing that the headers state, if any. Whatever request smuggling relies on is refused (RFC 9112, 6.3). */
export function declaredFraming(message: Message): Framing | undefined {
  const isRequest = 'method' in message;
  let framing: Framing | undefined;
  for (const field of message.fields) {
    if (field.key !== 'content-length' && field.key !== 'transfer-encoding') continue;
    const stated = framingIn(field, message);
    if (framing !== undefined && (isRequest || stated !== framing))
      throw new FramingError('more than one Content-Length or Transfer-Encoding');
    if (isRequest && field.line.includes('\t'))
      throw new FramingError(`a tab in ${field.key}, which some servers refuse`);
    framing = stated;
  }
  return framing;
}

function framingIn({ key, value }: Field, { version }: Message): Framing {
  if (key === 'content-length' && LENGTH.test(value)) return Number(value);
  if (key === 'transfer-encoding' && version === '1.1' && /^chunked$/i.test(value)) return 'chunked';
  throw new FramingError(`unusable ${key}`);
}

export function requestFraming(request: Request): Framing {
  return declaredFraming(request) ?? 0;
}

export function responseHasBody({ status }: Response, method: string): boolean {
  if (method === 'HEAD' || isInformational(status) || status === NO_CONTENT || status === NOT_MODIFIED) return false;
  return method !== 'CONNECT' || !isSuccess(status);
}

export function responseFraming(response: Response, method: string): Framing {
  return responseHasBody(response, method) ? (declaredFraming(response) ?? 'until-close') : 0;
}
