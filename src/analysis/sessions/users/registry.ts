import { LIMITS } from '../../../core/limits.ts';
import type { RequestReading } from '../reading.ts';
import { compactKey, TieredCache } from '../tiered-cache.ts';
import { type Credential, SESSION_SECRET, UNNAMED } from './credentials.ts';
import { type CookieKey, isSameCookie } from './jar.ts';
import type { KnownCredential, Session } from './session.ts';

/** What a request's credentials say about who sent it. */
export interface Identity {
  readonly clone: number;
  /** Those that are this client's alone, the surest first. */
  readonly credentials: readonly KnownCredential[];
  /** Those in its cookies and headers, shared ones too, by their values. */
  readonly byValue: ReadonlyMap<string, KnownCredential>;
  /** Stands for a credential that the app did not give while we watched. */
  readonly stranger: string | undefined;
  /** The name of that credential, if it is a cookie that need not be a session's. */
  readonly doubtfulCookie: string | undefined;
}

/** The request that a credential is given to. */
export interface Recipient {
  readonly identity: Identity;
  readonly session: Session;
  readonly isWrite: boolean;
}

const CREDENTIAL_BYTES = 640;
const COOKIE_BYTES = 160;

function bytesOf({ jar, plainCookies = [] }: KnownCredential): number {
  const cookies = [...jar, ...plainCookies];
  return cookies.reduce((sum, { name, value }) => sum + name.length + value.length + COOKIE_BYTES, CREDENTIAL_BYTES);
}

/** Knows sessions by the unguessable values that the app gave them. */
export class Registry {
  readonly #known = new TieredCache<KnownCredential>(LIMITS.sessionBytes, bytesOf);

  identify({ carried, longValues }: RequestReading, clone: number): Identity {
    const byValue = new Map<string, KnownCredential>();
    for (const { value } of carried) {
      const known = this.#known.peek(keyOf(value, clone));
      if (known) byValue.set(value, known);
    }
    const elsewhere = longValues.flatMap((value) => this.#known.peek(keyOf(value, clone)) ?? []);
    const credentials = [...new Set([...byValue.values(), ...elsewhere])]
      .filter(({ isShared }) => !isShared)
      .sort(surestFirst);
    const stranger = strangerAmong(
      carried.filter(({ value }) => !byValue.has(value)),
      credentials,
    );
    return {
      clone,
      credentials,
      byValue,
      stranger: stranger && keyOf(stranger.value, clone),
      doubtfulCookie: stranger?.strength === UNNAMED ? stranger.cookieName : undefined,
    };
  }

  /** Keeps a request's credentials for longer, and longest where its user is logged in. */
  noteUse({ credentials, byValue }: Identity, { isLoggedIn }: Session): void {
    for (const known of new Set([...credentials, ...byValue.values()]))
      this.#store(known, true, isLoggedIn && !known.isShared);
  }

  give(credential: Credential, recipient: Recipient): KnownCredential {
    const key = keyOf(credential.value, recipient.identity.clone);
    const cookie = cookieKeyOf(credential);
    const known = this.#known.peek(key);
    if (known) return giveAgain(known, cookie, recipient);

    const { identity, session, isWrite } = recipient;
    const renewed = identity.credentials.find(
      ({ cookies }) => cookie && cookies.some((own) => isSameCookie(own, cookie)),
    );
    const isOwnSession = renewed?.session === session;
    // A value from before a login, or a logout, must not lead to the cookies from after it.
    const keepsItsJar = isOwnSession && session.isLoggedIn && !isWrite && renewed.cookies.length === 1;
    const given: KnownCredential = keepsItsJar
      ? renewed
      : {
          session,
          strength: credential.strength,
          cookies: cookie ? [cookie] : [],
          keys: isOwnSession ? renewed.keys : [],
          renews: renewed,
          jar: [],
          plainCookies: undefined,
          isAnswered: false,
          isMissed: false,
          isShared: false,
        };
    this.#addKey(given, key);
    this.#known.set(key, given, { isUsed: renewed !== undefined, isLoggedIn: session.isLoggedIn });
    return given;
  }

  /** For after a credential's cookies have changed. */
  resize(known: KnownCredential): void {
    this.#store(known, false, false);
  }

  #store(known: KnownCredential, isUsed: boolean, isLoggedIn: boolean): void {
    const key = known.keys.at(-1) as string;
    if (this.#known.peek(key) === known) this.#known.set(key, known, { isUsed, isLoggedIn });
  }

  #addKey(known: KnownCredential, key: string): void {
    const [oldest] = known.keys;
    const isFull = oldest !== undefined && known.keys.length >= LIMITS.oldCookieValues;
    if (isFull && !this.#known.peek(oldest)?.isShared) this.#known.delete(oldest);
    known.keys = known.keys.slice(isFull ? 1 : 0).concat(key);
  }
}

function keyOf(value: string, clone: number): string {
  return compactKey(`${clone} ${value}`);
}

function surestFirst(one: KnownCredential, other: KnownCredential): number {
  return Number(other.session.isLoggedIn) - Number(one.session.isLoggedIn) || other.strength - one.strength;
}

/** The unknown credential that says more about who sent a request than its known ones do. */
function strangerAmong(unknown: readonly Credential[], known: readonly KnownCredential[]): Credential | undefined {
  // Scripts for analytics set random cookies too, under names that start like this.
  const candidates = unknown.filter(({ strength, cookieName }) => strength > UNNAMED || !cookieName?.startsWith('_'));
  const [surest] = candidates.sort((one, other) => other.strength - one.strength);
  if (known.length === 0) return surest;
  const isSurer = surest?.strength === SESSION_SECRET && known.every(({ strength }) => strength < SESSION_SECRET);
  return isSurer ? surest : undefined;
}

function cookieKeyOf({ cookieName: name, cookiePath: path = '/' }: Credential): CookieKey | undefined {
  return name === undefined ? undefined : { name, path };
}

function giveAgain(known: KnownCredential, cookie: CookieKey | undefined, recipient: Recipient): KnownCredential {
  const sessions = [recipient.session, ...recipient.identity.credentials.map(({ session }) => session)];
  if (!sessions.some(({ id }) => id === known.session.id)) known.isShared = true;
  if (cookie && !known.cookies.some((own) => isSameCookie(own, cookie)))
    known.cookies = [...known.cookies, cookie].slice(-LIMITS.cookiesPerSession);
  return known;
}
