import { LRUCache } from 'lru-cache';
import { setCookiesOf } from '../content/cookies.ts';
import { fnv1a } from '../fnv.ts';
import type { Request, Response } from '../http/message.ts';
import { fieldValue, isSafeMethod } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { isError, isRedirection } from '../http/status.ts';
import { LIMITS } from '../limits.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import { toMilliseconds } from '../pipeline/exchange.ts';
import { detached } from '../text.ts';
import { type Ids, idKey } from './pairs/ids.ts';
import type { AppReading, ScopedId } from './reading.ts';
import { compactKey } from './tiered-cache.ts';
import { cookieCredential } from './users/credentials.ts';
import { expiryOf } from './users/jar.ts';
import type { Identity, Registry, Session, Strand } from './users/registry.ts';
import type { SessionShare } from './users/share.ts';

/** One exchange, with what its app's side says about its place among the others. */
export interface Visit {
  readonly exchange: Exchange;
  readonly identity: Identity;
  readonly session: Session;
  /** The sessions that it belongs to. None for an exchange with no credential at all. */
  readonly sessionIds: readonly string[];
  readonly given: readonly Strand[];
  /** When the write began whose answer this is, or whose redirect led here. */
  readonly writeStart: number | undefined;
  /** The keys of ids: in its request's path, elsewhere in its request, in its answer, and first seen in its answer. */
  readonly pathIds: readonly string[];
  readonly sentIds: readonly string[];
  readonly shownIds: readonly string[];
  readonly newIds: readonly string[];
  /** Digests of the values that it carries, and of those that its answer is the first to give. */
  readonly needs: readonly number[];
  readonly gives: readonly number[];
}

const SEEN_WORDS = 2 ** 18;

/** Reads the app's side of each exchange, in order, before the mirror has seen it. */
export class Visits {
  readonly #registry: Registry;
  readonly #ids: Ids;
  readonly #share: SessionShare;
  /** The pages that writes have redirected to, with when those writes began. */
  readonly #landings = new LRUCache<string, number>({ max: LIMITS.followedCopies });
  /** A word takes the place of an older one, which then counts as new once more. */
  readonly #seenWords = new Uint32Array(SEEN_WORDS);
  #sessions = 0;

  constructor(registry: Registry, ids: Ids, share: SessionShare) {
    this.#registry = registry;
    this.#ids = ids;
    this.#share = share;
  }

  read(exchange: Exchange, reading: AppReading): Visit {
    const { request, latencyMs = 0 } = exchange;
    const head = exchange.response ?? exchange.responseHead;
    const start = toMilliseconds(exchange.nanoseconds);
    const identity = this.#registry.identify(reading);
    const { strands, stranger } = identity;
    const session = (stranger === undefined ? strands[0]?.session : undefined) ?? {
      id: stranger ?? (++this.#sessions).toString(36),
      isTaken: strands[0]?.session.isTaken ?? this.#share.admits(stranger ?? exchange.id),
      isBroken: stranger !== undefined,
      isCounted: false,
    };
    const cookies = head ? setCookiesOf(head).filter((cookie) => expiryOf(cookie, start) > start) : [];
    const credentials = [
      ...cookies.slice(0, LIMITS.cookiesPerSession).flatMap((cookie) => cookieCredential(cookie) ?? []),
      ...reading.givenTokens,
    ];
    const given = credentials.map((credential) => this.#registry.give(credential, identity, session));
    // The app begins a session under another name, so that cookie was none.
    if (identity.doubtfulCookie !== undefined && given.length > 0)
      session.isBroken = given.some(({ cookie }) => cookie === identity.doubtfulCookie);
    const isAnonymous = strands.length + given.length === 0 && stranger === undefined;
    const sessionIds = isAnonymous
      ? []
      : [...new Set([session.id, ...strands.filter(({ isShared }) => !isShared).map((strand) => strand.session.id)])];
    const writeStart = this.#writeStartOf(request, head, sessionIds, start);

    const keysOf = (ids: readonly ScopedId[]): string[] => [...new Set(ids.map((id) => idKey(...id)))].map(detached);
    const [pathIds, sentIds, shownIds] = [keysOf(reading.pathIds), keysOf(reading.sentIds), keysOf(reading.shownIds)];
    // An id that the app turned down may not exist yet.
    if (head && !isError(head.status)) {
      for (const key of [...pathIds, ...sentIds]) this.#ids.see(key, start - 1, pathIds.includes(key));
      const deleted = request.method === 'DELETE' ? reading.pathIds.at(-1) : undefined;
      if (deleted) this.#ids.noteDeleted(...deleted);
    }
    const firstSeen = shownIds.filter((key) => this.#ids.see(key, start + latencyMs, !isSafeMethod(request.method)));
    const newIds = writeStart === undefined ? [] : firstSeen;
    const ownValues = [...identity.byValue].flatMap(([value, { isShared }]) => (isShared ? [] : value));
    const needs = [...reading.sentWords, ...[...pathIds, ...sentIds].map(fnv1a), ...ownValues.map(fnv1a)];
    const fresh = [...reading.shownWords, ...credentials.map(({ value }) => fnv1a(value))].filter((word) =>
      this.#isNew(word),
    );
    return {
      exchange,
      identity,
      session,
      sessionIds,
      given,
      writeStart,
      pathIds,
      sentIds,
      shownIds,
      newIds,
      needs,
      gives: [...fresh, ...newIds.map(fnv1a)],
    };
  }

  #writeStartOf(
    request: Request,
    head: Response | undefined,
    sessionIds: readonly string[],
    start: number,
  ): number | undefined {
    const keyOf = (path: string): string => compactKey(`${sessionIds[0]} ${path}`);
    let writeStart: number | undefined = start;
    if (isSafeMethod(request.method)) {
      const key = this.#landings.size > 0 ? keyOf(pathOf(request)) : '';
      writeStart = this.#landings.get(key);
      this.#landings.delete(key);
    }
    const location =
      writeStart !== undefined && head && isRedirection(head.status) ? fieldValue(head, 'location') : undefined;
    const base = `http://app${pathOf(request)}`;
    if (location !== undefined && URL.canParse(location, base))
      this.#landings.set(keyOf(new URL(location, base).pathname), writeStart);
    return writeStart;
  }

  #isNew(word: number): boolean {
    const wasSeen = this.#seenWords[word % SEEN_WORDS] === word;
    this.#seenWords[word % SEEN_WORDS] = word;
    return !wasSeen;
  }
}
