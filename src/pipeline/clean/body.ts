import { isUtf8 } from 'node:buffer';
import { decodeBody, encodeBody } from '../../content/coding.ts';
import { fieldValues, fromWireText, type Message, withoutFields } from '../../http/message.ts';
import { replaceParameters } from '../../http/query.ts';
import { LIMITS } from '../../limits.ts';
import { isOneOf, type NameTest, REDACTED } from '../../rules/redact-head.ts';
import { redactJson } from './json.ts';
import { redactMultipart } from './multipart.ts';

export interface Cleaning {
  readonly redactFields: readonly string[];
  readonly prettify: boolean;
}

type Kind = 'json' | 'json-lines' | 'form' | 'multipart' | 'unknown';

const STARTS_AS_JSON = /^(?:\xef\xbb\xbf)?\s*[{[]/;

function kindOf(contentType: string): Kind | undefined {
  const type = (contentType.split(';')[0] as string).trim().toLowerCase();
  if (/(?:ndjson|jsonl|json-?lines|stream\+json)$/.test(type)) return 'json-lines';
  if (/[/+]json$|\/x-(?:amz-)?json/.test(type)) return 'json';
  if (type === 'application/x-www-form-urlencoded') return 'form';
  if (type.startsWith('multipart/')) return 'multipart';
  // Browsers send JSON as plain text, to spare themselves a preflight.
  return type === '' || type === 'text/plain' ? 'unknown' : undefined;
}

/** Redacts a body, and decompresses it if asked to. Throws when it may hold a secret and cannot be inspected. */
export function cleanBody<M extends Message>(message: M, { redactFields, prettify }: Cleaning): M {
  if (message.body.length === 0) return message;
  const types = fieldValues(message, 'content-type');
  const redacts = redactFields.length > 0 && (types.length === 0 || types.some(kindOf));
  if (!redacts && !prettify) return message;
  let plain: Buffer;
  try {
    plain = decodeBody(message, LIMITS.decodedBodyBytes);
  } catch (error) {
    if (redacts) throw error;
    return message;
  }
  const isSecret = isOneOf(redactFields);
  let clean = plain;
  for (const type of !redacts ? [] : types.length > 0 ? types : ['']) clean = redactBytes(clean, type, isSecret);
  if (prettify) return { ...withoutFields(message, ['content-encoding']), body: clean };
  return clean === plain ? message : { ...message, body: encodeBody(message, clean) };
}

/** Returns `plain` itself when there was nothing to redact. */
export function redactBytes(plain: Buffer, contentType: string, isSecret: NameTest): Buffer {
  const text = plain.toString('latin1');
  const redacted = redactText(text, contentType, isSecret, 0);
  return redacted === text ? plain : Buffer.from(redacted, 'latin1');
}

/** `text` is Latin-1, so that bytes which are not UTF-8 come through as they were. */
function redactText(text: string, contentType: string, isSecret: NameTest, depth: number): string {
  const json = (document: string): string => {
    const isText = isUtf8(Buffer.from(document, 'latin1'));
    const redacted = redactJson(isText ? fromWireText(document) : document, isSecret);
    return isText ? Buffer.from(redacted).toString('latin1') : redacted;
  };
  const jsonIfItIs = (): string | undefined => {
    try {
      return STARTS_AS_JSON.test(text) ? json(text) : undefined;
    } catch {
      return undefined;
    }
  };
  switch (kindOf(contentType)) {
    case 'json':
      return text.trim() === '' ? text : json(text);
    case 'json-lines':
      return text.replace(/[^\n]+/g, (line) => (line.trim() === '' ? line : json(line)));
    case 'form':
      // This is the type that `curl -d` gives to JSON too.
      return jsonIfItIs() ?? redactForm(text, isSecret);
    case 'multipart':
      if (depth >= LIMITS.multipartDepth) throw new Error('multipart nested too deep');
      return redactMultipart(text, contentType, isSecret, (part, type) => redactText(part, type, isSecret, depth + 1));
    case 'unknown':
      return jsonIfItIs() ?? (depth === 0 && /^[!-~]+$/.test(text) ? redactForm(text, isSecret) : text);
    default:
      return text;
  }
}

function redactForm(text: string, isSecret: NameTest): string {
  if (text.includes('\0')) throw new Error('a form that is not in an ASCII-based encoding');
  return replaceParameters(text, isSecret, REDACTED);
}
