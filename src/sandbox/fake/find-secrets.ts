// Which values of a message must not be stored.

import { cookiesOf, setCookiesOf } from '../../core/content/cookies.ts';
import { Editor } from '../../core/content/editor.ts';
import { isWordy, looksRandom, randomKind } from '../../core/content/randomness.ts';
import { type Field, type Message, mediaType } from '../../core/http/message.ts';
import { Mask } from '../../core/rules/mask.ts';
import { isCredentialName, REDACTED, wordsOf } from '../../core/rules/names.ts';
import { STAND_IN } from './stand-in.ts';

const SHORTEST_UNNAMED = 12;
/** The end of a field's name, in words, as in `user password` or `refresh token`. */
const SECRET_FIELD =
  /(?:^| )(?:pass(?:word|wd|phrase)(?: confirmation|\d)?|pwd|secret|api ?key|(?:access|refresh|auth|private) token)$/;
const NO_VALUE = /^(?:true|false|null)$/;
const mask = new Mask();

export function secretsInHeader(field: Field, message: Message): string[] {
  return writtenSecrets(field, message).filter(isUnhidden).map(withoutClaims);
}

/** In an answer such a field may hold a label or an error, as in `"password": "is too short"`. */
export function secretsInFields(message: Message): string[] {
  const isRequest = 'target' in message;
  const secrets: string[] = [];
  if (isRequest || mediaType(message) !== 'text/html') replaceSecretFields(message, (text) => void secrets.push(text));
  return secrets.filter((text) => isUnhidden(text) && (isRequest || looksRandom(text))).map(withoutClaims);
}

/** Query parameters, form fields and JSON keys. A body that cannot be read stays as it is. */
export function replaceSecretFields<M extends Message>(message: M, replace: (text: string) => string | undefined): M {
  const editor = new Editor({
    replace: ({ place, name, text }) =>
      text && !NO_VALUE.test(text) && place !== 'path' && SECRET_FIELD.test(wordsOf(name)) ? replace(text) : undefined,
  });
  let edited = message;
  try {
    edited = editor.head(edited);
    return editor.body(edited);
  } catch {
    return edited;
  }
}

function isUnhidden(secret: string): boolean {
  return secret !== '' && !secret.includes(REDACTED) && !STAND_IN.test(secret);
}

function writtenSecrets(field: Field, message: Message): string[] {
  const { key, value } = field;
  if (!mask.isSecretHeader(key)) return [];
  if (key === 'cookie' || key === 'set-cookie') {
    const alone = { ...message, fields: [field] };
    return [...cookiesOf(alone), ...setCookiesOf(alone)]
      .filter((cookie) => (isCredentialName(cookie.name) ? cookie.value !== 'deleted' : isOpaque(cookie.value)))
      .map((cookie) => cookie.value.replace(/^"(.*)"$/, '$1'));
  }
  // An answer has headers such as `X-RateLimit-Remaining-Tokens`.
  if (!('target' in message) && !isOpaque(value)) return [];
  const credentials = value.replace(/^[\w-]+ +/, '');
  const basic = /^basic /i.test(value) ? Buffer.from(credentials, 'base64').toString('latin1') : '';
  // Some services take their key as the user's name, with no password.
  const [user = '', ...password] = basic.split(':');
  return [credentials, password.join(':'), isOpaque(user) ? user : ''];
}

/** Not a setting, such as `en-GB` or `dark`, nor a time. */
function isOpaque(value: string): boolean {
  return value.length >= SHORTEST_UNNAMED && !isWordy(value) && !/^\d{4}-\d\d-\d\d[T ]/.test(value);
}

/** Clients read a JWT's claims. Without its signature it opens nothing. */
function withoutClaims(secret: string): string {
  return (randomKind(secret) === 'jwt' && secret.split('.').at(-1)) || secret;
}
