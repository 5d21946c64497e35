import { type Cookie, type SetCookie, setCookiesOf } from '../../../core/content/cookies.ts';
import { detached } from '../../../core/helpers/text.ts';
import { fieldValue, type Response } from '../../../core/http/message.ts';
import { LIMITS, SECOND } from '../../../core/limits.ts';

/** What a cookie is known by. */
export interface CookieKey {
  readonly name: string;
  readonly path: string;
}

/** A cookie as a browser would keep it. */
export interface StoredCookie extends Cookie, CookieKey {
  /** In milliseconds since 1970. */
  readonly expires: number;
}

/** The cookies that an answer sets, for a client that gets it at `now`. One that it deletes has expired. */
export function storedCookiesOf(response: Response, requestPath: string, now: number): StoredCookie[] {
  return setCookiesOf(response)
    .slice(0, LIMITS.cookiesPerSession)
    .map((cookie) => ({
      name: detached(cookie.name),
      value: detached(cookie.value),
      path: detached(cookiePath(cookie, requestPath)),
      expires: now + lifetimeOf(cookie, response, now),
    }));
}

/** RFC 6265, 5.1.4. */
function cookiePath({ path }: SetCookie, requestPath: string): string {
  return path?.startsWith('/') ? path : requestPath.replace(/\/[^/]*$/, '') || '/';
}

/** In milliseconds, and by the clock of the side that set it. */
function lifetimeOf({ maxAge, expires }: SetCookie, response: Response, now: number): number {
  if (maxAge !== undefined) return maxAge * SECOND;
  if (expires === undefined) return Number.POSITIVE_INFINITY;
  return expires.getTime() - (Date.parse(fieldValue(response, 'date') ?? '') || now);
}

export function isSameCookie(one: CookieKey, other: CookieKey): boolean {
  return one.name === other.name && one.path === other.path;
}

export function isSentTo({ path, expires }: StoredCookie, requestPath: string, now: number): boolean {
  return expires > now && isInCookiePath(requestPath, path);
}

/** `/shop/cart` is under `/shop`, and `/shopping` is not. */
export function isInCookiePath(path: string, cookiePath: string): boolean {
  return path === cookiePath || path.startsWith(cookiePath.endsWith('/') ? cookiePath : `${cookiePath}/`);
}
