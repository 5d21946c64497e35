// Decides which of the app's credentials each of the mirror's cookies hangs on.

import { decodedCookie } from '../../../core/content/cookies.ts';
import { LIMITS } from '../../../core/limits.ts';
import { cookieCredential } from './credentials.ts';
import { type CookieKey, isInCookiePath, isSameCookie, type StoredCookie } from './jar.ts';
import { inherit, type KnownCredential, type Session } from './session.ts';

/** What the app's answer did to a client's cookies and tokens. */
export interface AppCookies {
  readonly set: readonly StoredCookie[];
  readonly deleted: readonly StoredCookie[];
  /** By their values. */
  readonly given: ReadonlyMap<string, KnownCredential>;
}

export interface CookieExchange {
  readonly session: Session;
  /** The request's own credentials, the surest first. */
  readonly carried: readonly KnownCredential[];
  readonly app: AppCookies;
  readonly mirror: readonly StoredCookie[];
}

/** Keeps what the mirror has set. Returns the credentials that may have changed. */
export function keepCookies({ session, carried, app, mirror }: CookieExchange, now: number): KnownCredential[] {
  const given = [...new Set(app.given.values())];
  for (const credential of [...carried, ...given]) inherit(credential);
  for (const credential of given) credential.isAnswered = true;

  const current = carried.filter((credential) => !given.includes(credential) && !isReplaced(credential, app));
  const own = [...given, ...current].filter(({ isShared }) => !isShared);
  // What is set after a login stays off the credentials from before it.
  const ofSession = own.filter((credential) => credential.session === session);
  const holders = ofSession.length > 0 ? ofSession : own;
  const host = surestOf(holders, given, mirror);
  // A cookie that is no credential itself goes with one that the client sends wherever it sends that cookie.
  const hostOf = ({ path }: CookieKey): KnownCredential | undefined => {
    const sentAlong = holders.filter((credential) => isSentAlong(credential, path));
    return surestOf(sentAlong, given, mirror) ?? host;
  };
  const ownerOf = (cookie: StoredCookie, apps: StoredCookie | undefined): KnownCredential | undefined => {
    const holder = holders.find((credential) => holds(credential, cookie));
    if (holder) return holder;
    if (apps) return hostOf(apps);
    return givenAs(cookie.name, holders) ?? host;
  };

  if (host) for (const cookie of cookiesLeftOver(carried, app)) put(host, cookie);
  const live = mirror.filter(({ expires }) => expires > now);
  for (const cookie of mirror) {
    if (cookie.expires <= now) {
      for (const credential of own) remove(credential, cookie);
      continue;
    }
    const apps = namesakeOf(cookie, live, app);
    const counterpart = apps && app.given.get(decodedCookie(apps.value));
    const owner = counterpart ?? ownerOf(cookie, apps);
    for (const credential of holders) remove(credential, cookie);
    // One user's answer must not change what every holder of a shared value is sent with.
    if (counterpart?.isShared && carried.length > 0 && holds(counterpart, cookie)) continue;
    if (owner) put(owner, cookie);
  }
  for (const cookie of app.set.filter(isPlain)) keepPlainCookie(hostOf(cookie), cookie);
  return [...new Set([...given, ...own])];
}

/** The client will no longer send what the app deleted, but the mirror may not have deleted its own. */
function cookiesLeftOver(carried: readonly KnownCredential[], { deleted }: AppCookies): StoredCookie[] {
  const isDeleted = (key: CookieKey): boolean => deleted.some((cookie) => isSameCookie(key, cookie));
  return carried.filter(({ cookies }) => cookies.some(isDeleted)).flatMap(({ jar }) => jar);
}

/** The credential that the app once gave in a cookie of this name. */
function givenAs(name: string, credentials: readonly KnownCredential[]): KnownCredential | undefined {
  return credentials.find(({ cookies }) => cookies.some((cookie) => cookie.name === name));
}

/** True when the app has renewed or deleted every cookie that holds it. */
function isReplaced({ cookies }: KnownCredential, { set, deleted }: AppCookies): boolean {
  const changed = [...set, ...deleted];
  return cookies.length > 0 && cookies.every((key) => changed.some((cookie) => isSameCookie(key, cookie)));
}

/** The cookie of the same name that the app has set. Several of one name go together in their order. */
function namesakeOf(cookie: StoredCookie, mirror: readonly StoredCookie[], app: AppCookies): StoredCookie | undefined {
  const isNamesake = ({ name }: StoredCookie): boolean => name === cookie.name;
  const namesakes = app.set.filter(isNamesake);
  return namesakes[mirror.filter(isNamesake).indexOf(cookie)] ?? namesakes.at(-1);
}

/** A token may be sent anywhere. */
function isSentAlong({ cookies }: KnownCredential, path: string): boolean {
  return cookies.length === 0 || cookies.some((own) => isInCookiePath(path, own.path));
}

/** The credential that is most surely this user's alone, for the cookies that have no counterpart. */
function surestOf(
  credentials: readonly KnownCredential[],
  given: readonly KnownCredential[],
  mirror: readonly StoredCookie[],
): KnownCredential | undefined {
  const isCookie = ({ cookies }: KnownCredential): number => Number(cookies.length > 0);
  // The next version may have renamed it.
  const lacksCounterpart = (credential: KnownCredential): number =>
    Number(given.includes(credential) && !mirror.some(({ name }) => name === credential.cookies[0]?.name));
  return credentials.toSorted(
    (one, other) =>
      other.strength - one.strength ||
      isCookie(other) - isCookie(one) ||
      lacksCounterpart(other) - lacksCounterpart(one),
  )[0];
}

function holds({ jar }: KnownCredential, cookie: StoredCookie): boolean {
  return jar.some((own) => isSameCookie(own, cookie));
}

function remove(credential: KnownCredential, cookie: StoredCookie): void {
  if (holds(credential, cookie)) credential.jar = credential.jar.filter((own) => !isSameCookie(own, cookie));
}

function put(credential: KnownCredential, cookie: StoredCookie): void {
  remove(credential, cookie);
  if (cookie.value.length <= LIMITS.pairedCharacters)
    credential.jar = credential.jar.concat(cookie).slice(-LIMITS.cookiesPerSession);
}

function isPlain(cookie: StoredCookie): boolean {
  return !cookieCredential(cookie) && cookie.value.length <= LIMITS.pathCharacters;
}

function keepPlainCookie(host: KnownCredential | undefined, cookie: StoredCookie): void {
  if (!host) return;
  const others = host.plainCookies?.filter((own) => !isSameCookie(own, cookie)) ?? [];
  host.plainCookies = [...others, cookie].slice(-LIMITS.cookiesPerSession);
}
