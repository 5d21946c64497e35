import { memoized } from '../helpers/memo.ts';
import { type Message, makeField, nameOf } from '../http/message.ts';

export const REDACTED = 'REDACTED';

/** Says whether a header, a parameter or a key of this name holds a secret. */
export type NameTest = (name: string) => boolean;

/** These count anywhere in a name, as in `accesstoken`. */
const CREDENTIAL_PART =
  /auth(?:oriz|entic)|cookie|credential|jwt|pass(?:word|wd|phrase|code)|secret|sess(?:ion|id|key)|signature|token|(?:api|access|private)key|[cx]srf|nonce|saml/i;
/** These count only as whole words, as in `user pin` and not in `shipping`. */
const CREDENTIAL_WORD =
  /(?:^| )(?:o?auth|pass|pwd?|pin|t?otp|sid|sig|tok|ticket|bearer|cv[cv]|verifier|assertion|card number)\d?(?: |$)|(?:^| )key$/;

/** These say where a request goes or what it holds, so they are no secret, and are needed to repeat it. */
export const isPlainHeader: NameTest = (name) =>
  /^(?:host|origin|accept[\w-]*|content-type|x-forwarded-\w+)$/i.test(name);

/** `user[apiKey]` gives `user api key`. */
export const wordsOf = memoized((name: string): string => {
  return name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
});

/** For names that hold a secret whether or not the user has said so. */
export const isCredentialName: NameTest = memoized(
  (name) => CREDENTIAL_PART.test(name) || CREDENTIAL_WORD.test(wordsOf(name)),
);

/** A form's `user[password]` and `user.password` count as `password`. Letter case does not matter. */
export function isOneOf(names: readonly string[]): NameTest {
  const wanted = new Set(names.map((name) => name.toLowerCase()));
  return (name) => {
    const lower = name.toLowerCase();
    return wanted.has(lower) || (/[[.]/.test(lower) && lower.split(/[[\].]/).some((part) => wanted.has(part)));
  };
}

export function redactHeaders<M extends Message>(message: M, isSecret: NameTest): M {
  return {
    ...message,
    fields: message.fields.map((field) => (isSecret(field.key) ? makeField(nameOf(field), REDACTED) : field)),
  };
}
