import { LRUCache } from 'lru-cache';
import { fnv1a } from '../../fnv.ts';
import { LIMITS } from '../../limits.ts';
import { detached } from '../../text.ts';
import type { IdReading } from './scopes.ts';

interface Sighting {
  /** When the app first showed it, in milliseconds since 1970. */
  readonly at: number;
  /** A client has used it, or a write has made it, so it is known to name a record. */
  isSettled: boolean;
}

interface CreatedId {
  readonly scope: string;
  readonly mirror: string;
  readonly at: number;
  /** The app may give its number to a new record. */
  isDeleted: boolean;
}

// Two numbers that are closer could be a count that is off, as well as a pair.
const FAR_APART = 20;
const SCOPES_PER_ID = 16;

export function idKey(scope: string, id: string): string {
  return `${scope} ${id}`;
}

/** The ids of records, which all users share: those that the app has shown, and those that writes have created. */
export class Ids {
  readonly #sightings = new LRUCache<number, Sighting>({ max: LIMITS.sightedIds });
  readonly #created = new LRUCache<string, CreatedId[]>({ max: LIMITS.pairedIds });
  /** Those that a write made or changed on the app alone. */
  readonly #lost = new LRUCache<number, 'created' | 'changed'>({ max: LIMITS.lostIds });

  /** For a baseline, whose ids the mirror's are compared with: the app's ids by its own. */
  readonly #byOwn: LRUCache<string, string[]> | undefined;

  constructor(isBaseline: boolean) {
    this.#byOwn = isBaseline ? new LRUCache({ max: LIMITS.pairedIds }) : undefined;
  }

  /** Says whether this is the first sight of it. */
  see(key: string, at: number, isSettled: boolean): boolean {
    const known = this.#sightings.get(numberOf(key));
    if (known) known.isSettled ||= isSettled;
    else this.#sightings.set(numberOf(key), { at, isSettled });
    return !known;
  }

  isSettled(key: string): boolean {
    return this.#sightings.peek(numberOf(key))?.isSettled ?? false;
  }

  /** Pairs an id that a write which began at `since` has shown, unless the id is older than that. */
  create(scope: string, app: string, mirror: string, since: number, isSurelyNew: boolean): void {
    const all = this.#created.get(app) ?? [];
    const known = all.find((id) => id.scope === scope);
    if (known ? !known.isDeleted || known.mirror === mirror : !isSurelyNew && this.#wasSeenBefore(scope, app, since))
      return;
    const created = { scope: detached(scope), mirror: detached(mirror), at: since, isDeleted: false };
    this.#created.set(detached(app), [created].concat(all.filter((id) => id !== known).slice(0, SCOPES_PER_ID)));
    this.#byOwn?.set(created.mirror, [...new Set([detached(app), ...this.appIdsOf(mirror)])].slice(0, SCOPES_PER_ID));
  }

  noteDeleted(scope: string, app: string): void {
    for (const id of this.#created.peek(app) ?? []) id.isDeleted ||= id.scope === scope;
  }

  mirrorOf(scope: string, app: string): string | undefined {
    return this.#created.get(app)?.find((id) => id.scope === scope)?.mirror;
  }

  appIdsOf(own: string): readonly string[] {
    return this.#byOwn?.get(own) ?? [];
  }

  allMirrorsOf(app: string): string[] {
    return [...new Set(this.#created.get(app)?.map(({ mirror }) => mirror))];
  }

  /** True when these two are a pair, and may stand for it in this context. `word` is the one before them. */
  arePaired({ app, copy, context }: IdReading, word: string): boolean {
    const all = this.#created.get(app) ?? [];
    const own = all.find(({ scope }) => scope === context?.scope);
    if (own) return own.mirror === copy;
    const isFar = !(Math.abs(Number(app) - Number(copy)) < FAR_APART);
    return all.some(({ scope, mirror, at }) => {
      if (mirror !== copy) return false;
      // Another resource's record of the same number, if that is the older one.
      return isFar || word.startsWith(scope) || (context !== undefined && !this.#wasSeenBefore(context.scope, app, at));
    });
  }

  noteLost(key: string, how: 'created' | 'changed'): void {
    if (this.#lost.peek(numberOf(key)) !== 'created') this.#lost.set(numberOf(key), how);
  }

  howLost(key: string): 'created' | 'changed' | undefined {
    return this.#lost.size === 0 ? undefined : this.#lost.peek(numberOf(key));
  }

  #wasSeenBefore(scope: string, app: string, time: number): boolean {
    return (this.#sightings.peek(numberOf(idKey(scope, app)))?.at ?? time) < time;
  }
}

/** A digest of 52 bits, which costs far less memory than the text. */
function numberOf(key: string): number {
  return fnv1a(key) * 2 ** 20 + (fnv1a(`${key.length}${key}`) >>> 12);
}
