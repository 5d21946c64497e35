import { type Cookie, cookiesOf, decodedCookie } from '../../../core/content/cookies.ts';
import { looksRandom } from '../../../core/content/randomness.ts';
import { memoized } from '../../../core/helpers/memo.ts';
import type { Message, Request } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import { isCredentialName } from '../../../core/rules/names.ts';

/** A value that may tie a user's exchanges together. */
export interface Credential {
  /** Undefined for a token. */
  readonly cookieName: string | undefined;
  /** Known only where the app sets the cookie. */
  readonly cookiePath?: string | undefined;
  readonly value: string;
  readonly strength: Strength;
}

/** How surely a credential's name says that it is one user's. */
export type Strength = typeof UNNAMED | typeof SOME_SECRET | typeof SESSION_SECRET;
export const UNNAMED = 0;
export const SOME_SECRET = 1;
export const SESSION_SECRET = 2;

const SHORTEST_NAMED = 8;
// A named value that is this long may read as words by chance.
const SHORTEST_MIXED = 16;
const MOST_PER_MESSAGE = 50;
// These are new with each request, or the client's own.
const NO_SESSION_HEADER =
  /^(?:cookie|set-cookie|proxy-|www-|x-(?:request|forwarded|amz|correlation|b3)|access-control)|signature|nonce/;

const strengthOf = memoized((name: string): Strength => {
  if (/[cx]srf|nonce|antiforgery/i.test(name)) return SOME_SECRET;
  if (/sess|sid$|auth|log(?:ged_?)?in|jwt|token|remember|identity/i.test(name)) return SESSION_SECRET;
  return isCredentialName(name) ? SOME_SECRET : UNNAMED;
});

export function isUnguessable(value: string, isNamed = false): boolean {
  const shortest = isNamed ? SHORTEST_NAMED : undefined;
  return (
    value.length >= SHORTEST_NAMED &&
    value
      .slice(0, LIMITS.pathCharacters)
      .split(/[^\w+/=.~-]/)
      .some(
        (word) =>
          looksRandom(word, shortest) || (isNamed && word.length >= SHORTEST_MIXED && /[a-z].*[A-Z].*[A-Z]/.test(word)),
      )
  );
}

export function cookieCredential({ name, value, path }: Cookie & { readonly path?: string }): Credential | undefined {
  const decoded = decodedCookie(value);
  const strength = strengthOf(name);
  if (!isUnguessable(decoded, strength > UNNAMED)) return undefined;
  return { cookieName: name, cookiePath: path, value: decoded, strength };
}

/** The tokens in a request's or a response's headers. */
export function headerCredentials({ fields }: Message): Credential[] {
  const credentials: Credential[] = [];
  for (const { key, value } of fields.slice(0, MOST_PER_MESSAGE)) {
    const token = isCredentialName(key) && !NO_SESSION_HEADER.test(key) ? tokenOf(value) : undefined;
    if (token) credentials.push({ cookieName: undefined, value: token, strength: strengthOf(key) });
  }
  return credentials;
}

/** As in `Bearer 9f8a7c6d`. A password is the same on both sides, and begins no session. */
const tokenOf = memoized((value: string): string | undefined => {
  if (/^(?:basic|digest) /i.test(value)) return undefined;
  const token = value.replace(/^[a-z]+ +(?:token=)?"?|"$/gi, '');
  return isUnguessable(token, true) ? token : undefined;
});

export function carriedCredentials(request: Request): Credential[] {
  return [
    ...cookiesOf(request)
      .slice(0, MOST_PER_MESSAGE)
      .flatMap((cookie) => cookieCredential(cookie) ?? []),
    ...headerCredentials(request),
  ];
}

export function isLoginPath(path: string): boolean {
  return /log[_-]?in|sign[_-]?(?:in|up)|session|token|auth|register/i.test(path);
}
