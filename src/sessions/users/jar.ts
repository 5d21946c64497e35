import type { Cookie, SetCookie } from '../../content/cookies.ts';
import { SECOND } from '../../limits.ts';
import { detached } from '../../text.ts';

/** A cookie that the mirror has set. */
export interface MirrorCookie extends Cookie {
  readonly path: string;
  /** In milliseconds since 1970. */
  readonly expires: number;
}

/** `requestPath` gives the default path (RFC 6265, 5.1.4). */
export function toMirrorCookie(cookie: SetCookie, requestPath: string, now: number): MirrorCookie {
  const given = cookie.attributes.get('path');
  const path = given?.startsWith('/') ? given : requestPath.replace(/\/[^/]*$/, '') || '/';
  return {
    name: detached(cookie.name),
    value: detached(cookie.value),
    path: detached(path),
    expires: expiryOf(cookie, now),
  };
}

export function expiryOf({ attributes }: SetCookie, now: number): number {
  const maxAge = attributes.get('max-age') ?? '';
  const expires = /^-?\d+$/.test(maxAge)
    ? now + Number(maxAge) * SECOND
    : Date.parse(attributes.get('expires')?.replaceAll('-', ' ') ?? '');
  return Number.isNaN(expires) ? Number.POSITIVE_INFINITY : expires;
}

export function isSameCookie(one: MirrorCookie, other: MirrorCookie): boolean {
  return one.name === other.name && one.path === other.path;
}

export function isSentTo({ path, expires }: MirrorCookie, requestPath: string, now: number): boolean {
  return expires > now && (requestPath === path || requestPath.startsWith(path.endsWith('/') ? path : `${path}/`));
}
