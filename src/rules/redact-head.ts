import { type Field, type Message, makeField, nameOf, type Request } from '../http/message.ts';
import { replaceInQuery } from '../http/query.ts';

export const REDACTED = 'REDACTED';

/** Says whether a header, a parameter or a key of this name holds a secret. */
export type NameTest = (name: string) => boolean;

// These repeat a URL, query and all.
const URL_HEADERS: readonly string[] = ['referer', 'location', 'content-location', 'x-original-url', 'x-original-uri'];

const CREDENTIAL_NAME =
  /auth(?:oriz|entic|$|[-_])|cookie|credential|jwt|pass(?:word|wd|phrase|code)|secret|session|signature|token|(?:api|access|private|^|[-_])key$|[cx]srf/i;

/** For names that hold a secret whether or not the user has said so. */
export const isCredentialName: NameTest = (name) => CREDENTIAL_NAME.test(name);

/** `names` are in lower case. A form's `user[password]` and `user.password` count as `password`. */
export function isOneOf(names: readonly string[]): NameTest {
  const wanted = new Set(names);
  return (name) => {
    const lower = name.toLowerCase();
    return wanted.has(lower) || lower.split(/[[\].]/).some((part) => wanted.has(part));
  };
}

export function redactFields<M extends Message>(message: M, isSecretHeader: NameTest, isSecretField: NameTest): M {
  const redact = (field: Field): Field => {
    if (isSecretHeader(field.key)) return makeField(nameOf(field), REDACTED);
    if (!URL_HEADERS.includes(field.key)) return field;
    const value = replaceInQuery(field.value, isSecretField, REDACTED);
    return value === field.value ? field : makeField(nameOf(field), value);
  };
  return { ...message, fields: message.fields.map(redact) };
}

export function redactRequestHead(request: Request, isSecretHeader: NameTest, isSecretField: NameTest): Request {
  const target = replaceInQuery(request.target, isSecretField, REDACTED);
  return { ...redactFields(request, isSecretHeader, isSecretField), target };
}
