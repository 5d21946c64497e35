import { type Cookie, cookiesOf, decodedCookie } from '../../../core/content/cookies.ts';
import type { Request } from '../../../core/http/message.ts';
import { cookieCredential } from './credentials.ts';
import { isSameCookie, isSentTo, type StoredCookie } from './jar.ts';
import type { Identity } from './registry.ts';
import { inherit, type KnownCredential } from './session.ts';

/** Puts the mirror's cookies in the place of those that the app set. */
export class CopyCookies {
  /** As the client sent them. */
  readonly sent: readonly Cookie[];
  readonly #identity: Identity;
  /** All of the mirror's that this client may have, for any path. */
  readonly #mirrors: readonly StoredCookie[];

  constructor(request: Request, identity: Identity) {
    const { credentials, byValue } = identity;
    const held = [...new Set([...credentials, ...byValue.values()])];
    for (const credential of held) inherit(credential);
    this.sent = cookiesOf(request);
    this.#identity = identity;
    this.#mirrors = held
      .flatMap(cookiesBehind)
      .filter((cookie, at, all) => all.findIndex((other) => isSameCookie(cookie, other)) === at);
  }

  /** For a cookie that a script or a link repeats elsewhere: the mirror's value for the app's, both decoded. */
  counterparts(): Map<string, string> {
    const values = new Map<string, string>();
    // A short value, such as a user's number, means something else in other places.
    for (const cookie of this.sent.filter(cookieCredential)) {
      const jar = this.#credentialIn(cookie)?.jar ?? [];
      const isNamesake = ({ name }: Cookie): boolean => name === cookie.name;
      const counterpart =
        jar.findLast(isNamesake) ?? this.#mirrors.findLast(isNamesake) ?? (jar.length === 1 ? jar[0] : undefined);
      if (counterpart) values.set(decodedCookie(cookie.value), decodedCookie(counterpart.value));
    }
    return values;
  }

  /** The mirror's own, and those of `sent` that pass, in the order to send them. `path` is the one that the mirror will see. */
  sentTo(path: string, now: number): (Cookie | StoredCookie)[] {
    const own = this.#mirrors
      .filter((cookie) => isSentTo(cookie, path, now))
      .sort((one, other) => other.path.length - one.path.length);
    const cookies = this.sent.flatMap((cookie): Cookie[] => {
      const namesakes = own.filter(({ name }) => name === cookie.name);
      // What the mirror set for a stranger's cookie is all that it will accept.
      const isReplaced = this.#wasSetByApp(cookie) || (namesakes.length > 0 && cookieCredential(cookie) !== undefined);
      return isReplaced ? namesakes : [cookie];
    });
    const others = own.filter(({ name }) => !cookies.some((cookie) => cookie.name === name));
    return [...new Set([...cookies, ...others])];
  }

  #credentialIn({ value }: Cookie): KnownCredential | undefined {
    return this.#identity.byValue.get(decodedCookie(value));
  }

  #wasSetByApp(cookie: Cookie): boolean {
    const credential = this.#credentialIn(cookie);
    if (credential) return credential.isAnswered && credential.cookies.length > 0;
    return this.#identity.credentials.some(({ plainCookies }) =>
      plainCookies?.some(({ name, value }) => name === cookie.name && value === cookie.value),
    );
  }
}

/** A value that many clients hold leads to its counterpart alone, and never to what was set beside it. */
function cookiesBehind({ jar, cookies, isShared }: KnownCredential): readonly StoredCookie[] {
  return isShared ? jar.filter(({ name }) => cookies.some((own) => own.name === name)) : jar;
}
