import { isInformational, SWITCHING_PROTOCOLS } from './status.ts';

/** One header line. Its text is Latin-1, one character to a byte, so any bytes survive. */
export interface Field {
  /** The name in lower case. */
  readonly key: string;
  readonly value: string;
  /** The whole line as it was sent. */
  readonly line: string;
}

export interface Message {
  readonly version: '1.0' | '1.1';
  readonly fields: readonly Field[];
  /** Without chunk framing. Empty until the whole message has been read. */
  body: Buffer;
}

export interface Request extends Message {
  readonly method: string;
  readonly target: string;
}

export interface Response extends Message {
  readonly status: number;
  readonly reason: string;
}

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** Carried by every copy. A request that has it is never copied again, so mirrors cannot form a loop. */
export const COPY_MARK: Field = makeField('X-Traffic-Duplicator', '1');
/** On a live copy, this says which output has sent it. */
export const COPY_ID = 'X-Traffic-Duplicator-Id';

const SAFE_METHODS: readonly string[] = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];
// What the objects around a message's text cost, so that many tiny headers cannot cheat the memory limit.
const MESSAGE_OVERHEAD_BYTES = 512;
const FIELD_OVERHEAD_BYTES = 96;

export function makeField(name: string, value: string): Field {
  return { key: name.toLowerCase(), value, line: `${name}: ${value}` };
}

export function nameOf(field: Field): string {
  return field.line.slice(0, field.key.length);
}

export function fieldValue(message: Message, key: string): string | undefined {
  for (const field of message.fields) if (field.key === key) return field.value;
  return undefined;
}

export function fieldValues(message: Message, key: string): string[] {
  const values: string[] = [];
  for (const field of message.fields) if (field.key === key) values.push(field.value);
  return values;
}

/** The lower-cased items of a comma-separated header, over all its lines. */
export function fieldTokens(message: Message, key: string): string[] {
  const tokens: string[] = [];
  for (const field of message.fields) {
    if (field.key !== key) continue;
    const value = field.value.toLowerCase();
    if (value.includes(',')) for (const token of value.split(',')) tokens.push(token.trim());
    else tokens.push(value);
  }
  return tokens;
}

export function withField<M extends Message>(message: M, replacement: Field): M {
  return { ...message, fields: fieldsWith(message.fields, replacement) };
}

/** Puts `replacement` where the first line of that name stands, or last, and removes the name's other lines. */
export function fieldsWith(before: readonly Field[], replacement: Field): Field[] {
  const fields: Field[] = [];
  let isPlaced = false;
  for (const field of before) {
    const isReplaced = field.key === replacement.key;
    if (!isReplaced || !isPlaced) fields.push(isReplaced ? replacement : field);
    isPlaced ||= isReplaced;
  }
  if (!isPlaced) fields.push(replacement);
  return fields;
}

export function withoutFields<M extends Message>(message: M, keys: readonly string[]): M {
  return { ...message, fields: message.fields.filter((field) => !keys.includes(field.key)) };
}

export function mediaType(message: Message): string {
  return (fieldValue(message, 'content-type')?.split(';')[0] ?? '').trim().toLowerCase();
}

export function isEventStream(response: Response): boolean {
  return mediaType(response) === 'text/event-stream';
}

export function keepsAlive(message: Message): boolean {
  const tokens = fieldTokens(message, 'connection');
  // Node's server takes this old header for the standard one.
  const closes = tokens.includes('close') || fieldTokens(message, 'proxy-connection').includes('close');
  return !closes && (message.version === '1.1' || tokens.includes('keep-alive'));
}

export function isSafeMethod(method: string): boolean {
  return SAFE_METHODS.includes(method);
}

export function isConditional({ fields }: Request): boolean {
  return fields.some(({ key }) => key === 'if-none-match' || key === 'if-modified-since');
}

/** True for a 100 or a 103, which another response to the same request follows. */
export function isInterim(response: Response): boolean {
  return isInformational(response.status) && response.status !== SWITCHING_PROTOCOLS;
}

/** About how many bytes of memory it takes to hold the message. */
export function weightOf(message: Request | Response): number {
  let bytes = MESSAGE_OVERHEAD_BYTES + message.body.length + ('target' in message ? message.target.length : 0);
  for (const field of message.fields) bytes += FIELD_OVERHEAD_BYTES + field.line.length;
  return bytes;
}

/** With a copy of its body. A slice would keep the whole of its source alive. */
export function withOwnBody<M extends Message>(message: M): M {
  const { body } = message;
  if (body.length === 0) return { ...message, body: NO_BYTES };
  const own = Buffer.allocUnsafeSlow(body.length);
  body.copy(own);
  return { ...message, body: own };
}

/** Turns a user's text into the form that heads are held in: its UTF-8 bytes, as Latin-1. */
export function toWireText(text: string): string {
  return /[^\0-\x7f]/.test(text) ? Buffer.from(text).toString('latin1') : text;
}

export function fromWireText(text: string): string {
  return /[^\0-\x7f]/.test(text) ? Buffer.from(text, 'latin1').toString() : text;
}
