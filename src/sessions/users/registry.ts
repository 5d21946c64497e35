import type { Cookie } from '../../content/cookies.ts';
import { LIMITS } from '../../limits.ts';
import { detached } from '../../text.ts';
import type { AppReading } from '../reading.ts';
import { compactKey, TwoTierCache } from '../tiered-cache.ts';
import type { Credential } from './credentials.ts';
import type { MirrorCookie } from './jar.ts';

/** One user's exchanges. */
export interface Session {
  readonly id: string;
  /** It is within the output's share. */
  readonly isTaken: boolean;
  /** It began before the mirroring, or the mirror missed its login. */
  isBroken: boolean;
  isCounted: boolean;
  /** The paths of the writes that the mirror missed. */
  lostPaths?: readonly string[];
}

/**
 * One credential of a session, through all the values that the app has given it. The mirror's cookies hang on
 * these and not on the session, so they only ever go with a request that has the app's own secret.
 */
export interface Strand {
  readonly session: Session;
  readonly cookie: string | undefined;
  readonly strength: number;
  /** Of its latest values. */
  keys: string[];
  jar: readonly MirrorCookie[];
  /** The app's guessable cookies that were set beside it. */
  plainCookies?: readonly Cookie[];
  /** The mirror has answered an exchange that gave it. Until then, the app's value is sent as it is. */
  isAnswered: boolean;
  /** The app gave the same value to someone else too. */
  isShared: boolean;
}

/** What a request's credentials say about who sent it. */
export interface Identity {
  /** The strongest first. */
  readonly strands: readonly Strand[];
  /** The strands of its cookies, by their values. */
  readonly byValue: ReadonlyMap<string, Strand>;
  readonly cookieNames: readonly (string | undefined)[];
  /** Stands for a credential that the app did not give while we watched. */
  readonly stranger: string | undefined;
  /** The name of that credential, if it is a cookie that need not be a session's. */
  readonly doubtfulCookie: string | undefined;
}

const SURELY_A_SESSION = 2;
const STRAND_BYTES = 560;
const COOKIE_BYTES = 160;

function bytesOf({ jar, plainCookies = [] }: Strand): number {
  return (
    STRAND_BYTES +
    [...jar, ...plainCookies].reduce((sum, { name, value }) => sum + name.length + value.length + COOKIE_BYTES, 0)
  );
}

/** Knows sessions by the unguessable values that the app gave them. */
export class Registry {
  readonly #strands = new TwoTierCache<Strand>(LIMITS.sessionBytes, bytesOf);

  identify({ carried, sentValues }: AppReading): Identity {
    const byValue = new Map<string, Strand>();
    let unknown: Credential | undefined;
    for (const credential of carried) {
      const strand = this.#strands.use(compactKey(credential.value));
      if (strand) byValue.set(credential.value, strand);
      // Scripts for analytics set random cookies too, under names that start like this.
      else if (credential.strength > (unknown?.strength ?? (credential.cookie?.startsWith('_') ? 0 : -1)))
        unknown = credential;
    }
    const found = new Set([
      ...byValue.values(),
      ...sentValues.flatMap((value) => this.#strands.use(compactKey(value)) ?? []),
    ]);
    // A value that many users share, such as a region, ties nobody together.
    const strands = [...found]
      .filter(({ isShared, strength }) => !isShared || strength > 0)
      .sort((a, b) => Number(a.isShared) - Number(b.isShared) || b.strength - a.strength);
    const isOutranked = strands.some(
      ({ strength, isShared }) =>
        strength >= SURELY_A_SESSION || (!isShared && (unknown?.strength ?? 0) < SURELY_A_SESSION),
    );
    const stranger = isOutranked ? undefined : unknown;
    return {
      strands,
      byValue,
      cookieNames: carried.map(({ cookie }) => cookie),
      stranger: stranger && compactKey(stranger.value),
      doubtfulCookie: stranger?.strength === 0 ? stranger.cookie : undefined,
    };
  }

  /** Notes a credential that the app has given to a request of `session`. */
  give({ cookie, value, strength }: Credential, { byValue, strands }: Identity, session: Session): Strand {
    const key = compactKey(value);
    const known = this.#strands.peek(key);
    if (known && (known.session === session || strands.includes(known) || (known.isShared && strength === 0)))
      return known;
    const carried =
      cookie === undefined || known
        ? undefined
        : [...byValue.values()].find((strand) => strand.cookie === cookie && !strand.isShared);
    const strand = carried ?? {
      session,
      cookie: cookie && detached(cookie),
      strength,
      keys: [],
      jar: [],
      isAnswered: false,
      isShared: known !== undefined,
    };
    if (known) known.isShared = true;
    strand.keys = strand.keys.concat(key);
    if (strand.keys.length > LIMITS.oldCookieValues) this.#strands.delete(strand.keys.shift() as string);
    this.#strands.set(key, strand);
    return strand;
  }

  /** For after a strand's cookies have changed. */
  resize(strand: Strand): void {
    const key = strand.keys.at(-1) as string;
    if (this.#strands.peek(key) === strand) this.#strands.set(key, strand);
  }
}
