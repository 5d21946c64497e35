import type { LRUCache } from 'lru-cache';
import { cacheOf } from '../../../core/helpers/cache.ts';
import { detached } from '../../../core/helpers/text.ts';
import { LIMITS } from '../../../core/limits.ts';
import { wordsOf } from '../../../core/rules/names.ts';
import type { PairWatcher } from '../../verdict/session-view.ts';
import { compactKey, TieredCache } from '../tiered-cache.ts';

/** The mirror's value in the place of one of the app's. */
export interface Pair {
  readonly mirror: string;
  /** It stood in a link's path, or under an id's name. */
  isId: boolean;
  /** What first showed the app's value. Words in a write's redirect may be a route's, and so count for less than its answer. */
  firstShownBy: 'write' | 'redirect to words' | 'page' | 'earlier';
  /** The route of the read that last offered it. */
  route?: string | undefined;
  /** What a client did with it shows that the two values mean the same. */
  isProven: boolean;
  /** The places where it stood, until it is proven. */
  watchers: readonly PairWatcher[] | undefined;
}

export type OfferedPair = Omit<Pair, 'isProven' | 'watchers'>;

/** Whose pairs a request gets. */
export interface Owners {
  /** Its sessions, the surest first. A request with none has a key for its client first. */
  readonly ids: readonly string[];
  /** The owner of what belongs to no one session. Each clone number has its own. */
  readonly everyone: string;
  readonly hasSession: boolean;
  readonly isLoggedIn: boolean;
}

/** The scope of a value that is long and random enough to be paired wherever it appears. */
export const ANYWHERE = '';
export const ASSETS = 'asset';
/** The scope of a path's segment that follows no resource's name, as a signature may. */
export const SEGMENTS = 'segment';
/** The scope of a value with spaces around an id, such as a condition. */
export const PHRASES = 'phrase';
/** The scope of the names of controls, as in `quantity[7]`. */
export const FIELD_NAMES = 'name';
/** The scope of the values that --vary-field has changed. */
export const VARIED = 'varied';

export function everyoneIn(clone: number): string {
  return `clone ${clone}`;
}

export function fieldScope(name: string): string {
  return `field ${name.replace(/\[\]$/, '')}`;
}

export function idScope(resource: string): string {
  return `id ${resource}`;
}

export function validatorScope(path: string): string {
  return `validator ${path}`;
}

/** A page's `csrf-token` comes back as `X-CSRF-Token`. */
function latestScope(name: string): string {
  return `latest ${wordsOf(name).split(' ').slice(-2)}`;
}

const PAIR_BYTES = 280;

/** The values that answers have offered: tokens, cursors, revisions, and ids that no write made. Each has an owner and a scope. */
export class Pairs {
  readonly #cache = new TieredCache<Pair>(LIMITS.pairBytes, ({ mirror }) => PAIR_BYTES + mirror.length);
  /** One for each place, however many pairs stood there. */
  readonly #watchers: LRUCache<string, PairWatcher>;
  readonly #first: Pairs | undefined;

  /** What is everyone's in the `first` clone holds here too, unless this one has its own. */
  constructor(first?: Pairs) {
    this.#first = first;
    this.#watchers = first ? first.#watchers : cacheOf(LIMITS.watchedPlaces);
  }

  /**
   * Stores a pair under each scope, for the first of `owners`. Returns the pair that holds from now on, which is the
   * earlier one if these values have been paired before.
   */
  offer(owners: Owners, scopes: readonly string[], app: string, offered: OfferedPair): Pair {
    const earlier = scopes
      .flatMap((scope) => [...owners.ids, owners.everyone].map((owner) => this.#cache.peek(keyOf(owner, scope, app))))
      .find((pair) => pair?.mirror === offered.mirror);
    const pair = earlier ?? newPair(offered);
    pair.isId ||= offered.isId;
    pair.route = offered.route;
    // A page that overlapped the write may have been answered first.
    if (offered.isId && pair.firstShownBy === 'page' && offered.firstShownBy !== 'earlier')
      pair.firstShownBy = offered.firstShownBy;
    const standing = { isUsed: false, isLoggedIn: owners.isLoggedIn };
    for (const scope of scopes) this.#cache.set(keyOf(owners.ids[0] as string, scope, app), pair, standing);
    return pair;
  }

  has({ ids, everyone }: Owners, scope: string, app: string, mirror: string): boolean {
    return [...ids, everyone].some((owner) => this.#cache.peek(keyOf(owner, scope, app))?.mirror === mirror);
  }

  /** Keeps a session's latest token of a kind. */
  keepLatest(owners: Owners, name: string, pair: Pair): void {
    const standing = { isUsed: false, isLoggedIn: owners.isLoggedIn };
    this.#cache.set(keyOf(owners.ids[0] as string, latestScope(name), ''), pair, standing);
  }

  latest({ ids }: Owners, name: string): Pair | undefined {
    return this.#cache.peek(keyOf(ids[0] as string, latestScope(name), ''));
  }

  /** Makes a pair everyone's. */
  share(scope: string, app: string, pair: Pair, { everyone, isLoggedIn }: Owners): void {
    this.#cache.set(keyOf(everyone, scope, app), pair, { isUsed: false, isLoggedIn });
  }

  /** For a value that a client has sent back. */
  use(owner: string, scope: string, app: string, { isLoggedIn, everyone }: Owners): Pair | undefined {
    const own = this.#cache.use(keyOf(owner, scope, app), { isUsed: true, isLoggedIn });
    if (own || !this.#first || owner !== everyone) return own;
    return this.#first.#cache.peek(keyOf(everyoneIn(0), scope, app));
  }

  watch(pair: Pair, watcher: PairWatcher): void {
    const known = this.#watchers.get(watcher.place) ?? watcher;
    this.#watchers.set(known.place, known);
    const watchers = pair.watchers ?? [];
    if (!watchers.includes(known)) pair.watchers = [...watchers, known].slice(-LIMITS.placesPerPair);
  }
}

export function newPair({ mirror, isId, firstShownBy, route }: OfferedPair): Pair {
  return { mirror: detached(mirror), isId, firstShownBy, route, isProven: false, watchers: undefined };
}

export function prove(pair: Pair): void {
  pair.isProven = true;
  for (const watcher of pair.watchers ?? []) watcher.onProven();
  pair.watchers = undefined;
}

function keyOf(owner: string, scope: string, app: string): string {
  return compactKey(`${owner}\n${scope}\n${app}`);
}
