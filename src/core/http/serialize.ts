import { LIMITS } from '../limits.ts';
import { responseHasBody } from './head.ts';
import { type Field, fieldTokens, type Message, type Request, type Response } from './message.ts';
import { splitTarget } from './query.ts';

const HOP_BY_HOP: ReadonlySet<string> = new Set([
  'connection',
  'expect',
  'keep-alive',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'upgrade',
]);

export function requestLine({ method, target, version }: Request): string {
  return `${method} ${target} HTTP/${version}\r\n`;
}

function statusLine({ version, status, reason }: Response): string {
  return `HTTP/${version} ${status} ${reason}\r\n`;
}

/** Header lines and the blank line, as they were read. */
export function fieldsAsSent({ fields }: Message): string {
  return `${fields.map((field) => `${field.line}\r\n`).join('')}\r\n`;
}

/** Header lines and the blank line, with the message's framing replaced by its body's real length. */
function fieldsWithLength({ fields, body }: Message, alwaysStateLength = false): string {
  let text = '';
  let framed = false;
  for (const { key, value, line } of fields) {
    if (key !== 'content-length' && key !== 'transfer-encoding') {
      text += `${line}\r\n`;
    } else if (!framed) {
      framed = true;
      const isRight = key === 'content-length' && value === String(body.length);
      text += isRight ? `${line}\r\n` : `Content-Length: ${body.length}\r\n`;
    }
  }
  if (!framed && (alwaysStateLength || body.length > 0)) text += `Content-Length: ${body.length}\r\n`;
  return `${text}\r\n`;
}

export function requestHead(request: Request): string {
  return requestLine(request) + fieldsWithLength(request);
}

/** The answer to a HEAD states the length of a body that it does not have, so its headers stay as they are. */
export function responseHead(response: Response, method: string): string {
  const fields = responseHasBody(response, method) ? fieldsWithLength(response, true) : fieldsAsSent(response);
  return statusLine(response) + fields;
}

export function joinMessage(head: string, body: Buffer): Buffer {
  const bytes = Buffer.allocUnsafe(head.length + body.length);
  body.copy(bytes, bytes.write(head, 'latin1'));
  return bytes;
}

/** The headers that mean something beyond one connection (RFC 9110, 7.6.1). */
export function endToEndFields(message: Message): Field[] {
  const named = fieldTokens(message, 'connection');
  // A Set, since both lists are the sender's and could be long.
  const extra = named.length > 0 && named.join() !== 'keep-alive' ? new Set(named) : undefined;
  return message.fields.filter(({ key }) => !HOP_BY_HOP.has(key) && !extra?.has(key));
}

/** A server obeys the host in an absolute target rather than the Host header, which could lead back to production. */
export function originForm(target: string): string {
  if (target[0] === '/' || target === '*') return target;
  const path = target.replace(/^[a-z]+:\/\/[^/?]*/i, '');
  return path[0] === '/' ? path : `/${path}`;
}

/** The start of a request's path, which is all that routes and sessions go by. */
export function pathOf({ target }: Request): string {
  return splitTarget(originForm(target)).path.slice(0, LIMITS.pathCharacters * 2);
}
