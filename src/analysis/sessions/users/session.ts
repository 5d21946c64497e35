import type { Loss } from '../../../core/observe/counters.ts';
import type { Strength } from './credentials.ts';
import type { CookieKey, StoredCookie } from './jar.ts';

/** One user's exchanges. A login begins a new session, since other guests may hold the cookie from before it. */
export interface Session {
  readonly id: string;
  /** The id of the exchange that it began with, which its clones share. */
  readonly name: string;
  /** A digest of the address and the browser that it began with. */
  readonly client: number;
  /** Why the mirror gets none of it: it is outside the output's share, or began when there was no room. */
  readonly leftOutAs: Loss | undefined;
  /** The session that the user had before logging in. */
  readonly asGuest: Session | undefined;
  isLoggedIn: boolean;
  /** It began before the mirroring, or the mirror missed its login. */
  isBroken: boolean;
  /** The mirror has served it. */
  isAccepted: boolean;
  isCounted: boolean;
  hasUnsentWrite?: boolean;
  /** The paths of the writes that the mirror missed. */
  lostPaths?: readonly string[] | undefined;
}

/**
 * A credential that the app has given. The mirror's cookies hang on these and not on the session, so they only ever
 * go with a request that holds the app's own secret.
 */
export interface KnownCredential {
  readonly session: Session;
  readonly strength: Strength;
  /** The app's cookies that hold it. None for a token. */
  cookies: readonly CookieKey[];
  /** The registry's keys for its value, and for the earlier values of the same cookie. The latest is last. */
  keys: readonly string[];
  /** The credential that it has replaced, until that one's cookies have been taken over. */
  renews: KnownCredential | undefined;
  /** The mirror's cookies. */
  jar: readonly StoredCookie[];
  /** The app's guessable cookies that were set beside it. */
  plainCookies: readonly StoredCookie[] | undefined;
  /** The mirror has answered an exchange that gave it. Until then, the app's value is sent as it is. */
  isAnswered: boolean;
  /** The mirror will never answer the exchange that gave it. */
  isMissed: boolean;
  /** The app gave the same value to another client too, so it ties nobody to a session. */
  isShared: boolean;
}

/** Gives a renewed credential what the one before it holds by now. What the mirror sets later stays with the new one. */
export function inherit(credential: KnownCredential): void {
  let source = credential.renews;
  if (!source) return;
  while (source.renews) source = source.renews;
  credential.jar = source.jar;
  credential.plainCookies = source.plainCookies;
  credential.isAnswered = source.isAnswered;
  credential.renews = undefined;
}

/** Renewals that the mirror missed are skipped, or they would make a chain without end. */
export function noteNeverAnswered(credential: KnownCredential): void {
  credential.isMissed = true;
  const { renews } = credential;
  if (renews?.isMissed && renews.renews) credential.renews = renews.renews;
}
