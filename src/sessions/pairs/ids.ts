import type { LRUCache } from 'lru-cache';
import { cacheOf } from '../../cache.ts';
import { LIMITS } from '../../limits.ts';
import { detached } from '../../text.ts';
import { DigestSet, digestOf } from '../digests.ts';
import { idKey } from './scopes.ts';

interface Observation {
  /** When the app first showed it, in milliseconds since 1970. */
  at: number;
  /** When a client used it or a write showed it, so that it is known to name a record. */
  settledAt: number;
}

/** One record's id on each side. */
export interface IdPair {
  readonly scope: string;
  readonly app: string;
  readonly mirror: string;
  /** When the write began that made the record. */
  readonly at: number;
  /** The write named it as its own result. Any other pair ends when both sides give the app's id alike. */
  readonly isSure: boolean;
}

interface CreatedId extends IdPair {
  /** When its deletion began. The app may then give its number to a new record. */
  deletedAt: number | undefined;
}

// Two numbers that are closer could be a count that is off, as well as a pair.
const FAR_APART = 20;
const SCOPES_PER_ID = 16;
/** A hash is shown by its start, and this is the shortest start that Git shows. */
const PREFIX_CHARACTERS = 7;
const HASH = /^[\da-f]{7}[\da-f-]*$/;

/** The ids of records, which all users share: those that the app has shown, and those that writes have created. */
export class Ids {
  readonly #observations = cacheOf<number, Observation>(LIMITS.observedIds);
  /** By the app's id. */
  readonly #created = cacheOf<string, CreatedId[]>(LIMITS.pairedIds);
  /** Each scope with each length that its created ids have had, other than numbers. */
  readonly #lengths = cacheOf<number, true>(LIMITS.comparedRoutes);
  /** For a baseline, whose ids the mirror's are compared with: the app's ids by its own. */
  readonly #byOwn: LRUCache<string, string[]> | undefined;
  /** The keys of the mirror's ids that are paired. */
  readonly #mirrorKeys = new DigestSet();
  /** The app's hashes, by their starts. */
  readonly #hashes = cacheOf<string, string[]>(LIMITS.pairedIds);

  constructor(isBaseline: boolean) {
    this.#byOwn = isBaseline ? cacheOf(LIMITS.pairedIds) : undefined;
  }

  see(key: number, at: number, isSettled: boolean): void {
    const known = this.#observations.get(key);
    const settledAt = isSettled ? at : Number.POSITIVE_INFINITY;
    if (known) {
      // Exchanges come in the order in which they began, and a later one may have ended first.
      known.at = Math.min(known.at, at);
      known.settledAt = Math.min(known.settledAt, settledAt);
    } else {
      this.#observations.set(key, { at, settledAt });
    }
  }

  wasSeen(key: number): boolean {
    return this.#observations.has(key);
  }

  /** A replay reads the app's side ahead, so what is known is asked for by its time. */
  wasSettledBefore(scope: string, app: string, time: number): boolean {
    return (this.#observations.peek(idKey(scope, app))?.settledAt ?? time) < time;
  }

  wasSeenBefore(scope: string, app: string, time: number): boolean {
    return (this.#observations.peek(idKey(scope, app))?.at ?? time) < time;
  }

  create(pair: IdPair): void {
    const { scope, app, mirror, at, isSure } = pair;
    const all = this.#created.get(app) ?? [];
    const known = all.find((id) => id.scope === scope);
    if (known && !replaces(pair, known)) return;
    const id: CreatedId = {
      scope: detached(scope),
      app: detached(app),
      mirror: detached(mirror),
      at,
      isSure,
      deletedAt: undefined,
    };
    this.#created.set(id.app, [id].concat(all.filter((other) => other !== known).slice(0, SCOPES_PER_ID)));
    if (/\D/.test(app)) this.#lengths.set(digestOf(`${scope} ${app.length}`), true);
    this.#mirrorKeys.add(idKey(scope, mirror));
    if (this.#byOwn) addTo(this.#byOwn, id.mirror, id.app);
    if (isHash(app) && app.length === mirror.length) addTo(this.#hashes, id.app.slice(0, PREFIX_CHARACTERS), id.app);
  }

  /** Ends a pair that was not sure. */
  unpair(scope: string, app: string): void {
    const all = this.#created.peek(app) ?? [];
    const id = all.find((each) => each.scope === scope && !each.isSure);
    if (!id) return;
    all.splice(all.indexOf(id), 1);
    this.#mirrorKeys.delete(idKey(scope, id.mirror));
  }

  noteDeleted(scope: string, app: string, at: number): void {
    const id = this.#created.peek(app)?.find((each) => each.scope === scope);
    if (!id) return;
    id.deletedAt = at;
    this.#mirrorKeys.delete(idKey(scope, id.mirror));
  }

  wasDeleted(scope: string, app: string): boolean {
    return this.#created.peek(app)?.some((id) => id.scope === scope && id.deletedAt !== undefined) ?? false;
  }

  hasCreatedOfLength(scope: string, length: number): boolean {
    return this.#lengths.has(digestOf(`${scope} ${length}`));
  }

  mirrorOf(scope: string, app: string): string | undefined {
    return this.#created.get(app)?.find((id) => id.scope === scope)?.mirror;
  }

  /** True when the mirror's record with this key has another id in the app. */
  isPairedOnMirror(key: number): boolean {
    return this.#mirrorKeys.has(key);
  }

  appIdsOf(own: string): readonly string[] {
    return this.#byOwn?.get(own) ?? [];
  }

  /** In any scope, and also for the start of a hash. */
  allMirrorsOf(app: string): string[] {
    const own = this.#created.get(app) ?? [];
    const found = own.length > 0 ? own : this.#hashesLike(app).filter((id) => id.app.startsWith(app));
    return [...new Set(found.map((id) => (id.app === app ? id.mirror : id.mirror.slice(0, app.length))))];
  }

  /** The pair of which these two are a shorter or a longer form. */
  hashPairOf(app: string, mirror: string): IdPair | undefined {
    if (app.length !== mirror.length) return undefined;
    return this.#hashesLike(app).find((id) => startAlike(id.app, app) && startAlike(id.mirror, mirror));
  }

  /** True when these two are a pair, and may stand for it here. `scope` is unknown in running text, and `word` stands before them. */
  arePaired(app: string, mirror: string, scope: string | undefined, word: string): boolean {
    const all = this.#created.get(app) ?? [];
    const own = all.find((id) => id.scope === scope);
    if (own) return own.mirror === mirror;
    // Another resource's record of the same number, if that is the older one.
    const fits = (id: CreatedId): boolean =>
      areFarApart(app, mirror) ||
      word.startsWith(id.scope) ||
      (scope !== undefined && !this.wasSeenBefore(scope, app, id.at));
    return all.some((id) => id.mirror === mirror && fits(id)) || this.hashPairOf(app, mirror) !== undefined;
  }

  #hashesLike(text: string): CreatedId[] {
    if (this.#hashes.size === 0 || !HASH.test(text)) return [];
    const apps = this.#hashes.get(text.slice(0, PREFIX_CHARACTERS)) ?? [];
    return apps.flatMap((app) => this.#created.get(app) ?? []);
  }
}

/** The first pair of an id stands until its record is deleted. */
function replaces(pair: IdPair, { mirror, deletedAt }: CreatedId): boolean {
  if (deletedAt === undefined) return false;
  if (pair.mirror !== mirror) return true;
  // A mention of the deleted record does not bring it back, nor does a late answer to the write that made it.
  return pair.isSure && pair.at > deletedAt;
}

/** True too where either is no number. */
export function areFarApart(one: string, other: string): boolean {
  return !/^\d+$/.test(one + other) || Math.abs(Number(one) - Number(other)) >= FAR_APART;
}

function isHash(text: string): boolean {
  return HASH.test(text) && /[a-f]/.test(text);
}

function startAlike(one: string, other: string): boolean {
  return one.startsWith(other) || other.startsWith(one);
}

function addTo(lists: LRUCache<string, string[]>, key: string, item: string): void {
  lists.set(key, [...new Set([item, ...(lists.get(key) ?? [])])].slice(0, SCOPES_PER_ID));
}
