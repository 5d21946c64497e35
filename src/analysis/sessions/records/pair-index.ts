import type { LRUCache } from 'lru-cache';
import { cacheOf } from '../../../core/helpers/cache.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { IdPair } from './row.ts';

type Lists = LRUCache<string, readonly IdPair[]>;

const PAIRS_PER_ID = 32;
/** A hash is shown by its start, and this is the shortest start that Git shows. */
const PREFIX_CHARACTERS = 7;
const HASH = /^[\da-f]{7}[\da-f-]*$/;
const NONE: readonly IdPair[] = [];

export interface PairLists {
  readonly byApp: Lists;
  readonly byHashStart: Lists;
  /** Only for a baseline, whose ids the mirror's are compared with. */
  readonly byMirror: Lists | undefined;
  /** Each scope with each length that its ids have had, other than numbers. */
  readonly lengths: LRUCache<string, true>;
}

export function newPairLists(isBaseline: boolean): PairLists {
  const lists = (): Lists => cacheOf(LIMITS.pairedIds);
  const lengths = cacheOf<string, true>(LIMITS.comparedRoutes);
  return { byApp: lists(), byHashStart: lists(), byMirror: isBaseline ? lists() : undefined, lengths };
}

/** Finds one clone's pairs by an id's text alone, for where nothing names its scope. */
export class PairIndex {
  readonly #lists: PairLists;
  readonly #prefix: string;
  readonly #holds: (pair: IdPair) => boolean;

  constructor(lists: PairLists, clone: number, holds: (pair: IdPair) => boolean) {
    this.#lists = lists;
    this.#prefix = clone === 0 ? '' : `${clone} `;
    this.#holds = holds;
  }

  add(pair: IdPair): void {
    const { scope, app, mirror, proof } = pair;
    addTo(this.#lists.byApp, this.#prefix + app, pair);
    if (proof === 'offer') return;
    if (this.#lists.byMirror) addTo(this.#lists.byMirror, this.#prefix + mirror, pair);
    if (/\D/.test(app)) this.#lists.lengths.set(`${scope} ${app.length}`, true);
    if (HASH.test(app) && /[a-f]/.test(app) && app.length === mirror.length)
      addTo(this.#lists.byHashStart, this.#prefix + app.slice(0, PREFIX_CHARACTERS), pair);
  }

  /** In any scope, and whether or not they still hold. */
  pairsOf(app: string): readonly IdPair[] {
    return this.#lists.byApp.get(this.#prefix + app) ?? NONE;
  }

  holding(app: string): IdPair[] {
    return this.pairsOf(app).filter(this.#holds);
  }

  /** Also for the start of a hash. */
  mirrorsOf(app: string): string[] {
    const own = this.holding(app).map(({ mirror }) => mirror);
    if (own.length > 0) return [...new Set(own)];
    const longer = this.#hashesLike(app).filter((pair) => pair.app.startsWith(app));
    return [...new Set(longer.map(({ mirror }) => mirror.slice(0, app.length)))];
  }

  appIdsOf(mirror: string): string[] {
    return (this.#lists.byMirror?.get(this.#prefix + mirror) ?? NONE).map(({ app }) => app);
  }

  /** The pair of which these two are a shorter or a longer form. */
  hashPairOf(app: string, mirror: string): IdPair | undefined {
    if (app.length !== mirror.length) return undefined;
    return this.#hashesLike(app).find((pair) => startAlike(pair.app, app) && startAlike(pair.mirror, mirror));
  }

  hasIdsOfLength(scope: string, length: number): boolean {
    return this.#lists.lengths.has(`${scope} ${length}`);
  }

  #hashesLike(text: string): IdPair[] {
    if (this.#lists.byHashStart.size === 0 || !HASH.test(text)) return [];
    return (this.#lists.byHashStart.get(this.#prefix + text.slice(0, PREFIX_CHARACTERS)) ?? NONE).filter(this.#holds);
  }
}

function startAlike(one: string, other: string): boolean {
  return one.startsWith(other) || other.startsWith(one);
}

function addTo(lists: Lists, key: string, pair: IdPair): void {
  const others = (lists.get(key) ?? NONE).filter(({ row }) => row !== pair.row);
  lists.set(key, [pair].concat(others.slice(0, PAIRS_PER_ID)));
}
