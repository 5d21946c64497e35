import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { detached } from '../../core/helpers/text.ts';

/** What makes an entry worth keeping. */
export interface Standing {
  /** A client has sent it back. */
  readonly isUsed: boolean;
  readonly isLoggedIn: boolean;
}

const LONGEST_PLAIN_KEY = 24;
const TIERS = 4;
/** A tier keeps this much of the whole, however full the higher ones are. */
const LEAST_SHARE = 1 / 6;

/** A key that is short, keeps no body alive, and cannot be made to collide. */
export function compactKey(key: string): string {
  return key.length <= LONGEST_PLAIN_KEY ? detached(key) : hash('sha1', key, 'base64');
}

/** Forgets guests' entries before those of users who are logged in, and unused ones before used ones. So a flood pushes out only its like. */
export class TieredCache<Entry extends object> {
  readonly #mostBytes: number;
  /** The first to be forgotten come first. */
  readonly #tiers: readonly LRUCache<string, Entry>[];

  constructor(mostBytes: number, bytesOf: (entry: Entry) => number) {
    this.#mostBytes = mostBytes;
    this.#tiers = Array.from({ length: TIERS }, () => new LRUCache({ maxSize: mostBytes, sizeCalculation: bytesOf }));
  }

  peek(key: string): Entry | undefined {
    return this.#tierWith(key)?.peek(key);
  }

  /** Gives an entry, and keeps it longer from now on. */
  use(key: string, standing: Standing): Entry | undefined {
    const inPlace = this.#tiers[tierFor(standing)]?.get(key);
    if (inPlace) return inPlace;
    const entry = this.peek(key);
    if (entry) this.set(key, entry, standing);
    return entry;
  }

  /** Stores an entry, or stores it again when it was used or its size has changed. It never moves to a lower tier. */
  set(key: string, entry: Entry, standing: Standing): void {
    const earlier = this.#tiers.findIndex((tier) => tier.has(key));
    this.#tiers[earlier]?.delete(key);
    this.#tiers[Math.max(earlier, tierFor(standing))]?.set(key, entry);
    while (this.#tiers.reduce((sum, tier) => sum + tier.calculatedSize, 0) > this.#mostBytes)
      this.#tiers.find((tier) => tier.calculatedSize > this.#mostBytes * LEAST_SHARE)?.pop();
  }

  delete(key: string): void {
    this.#tierWith(key)?.delete(key);
  }

  #tierWith(key: string): LRUCache<string, Entry> | undefined {
    return this.#tiers.find((tier) => tier.has(key));
  }
}

function tierFor({ isUsed, isLoggedIn }: Standing): number {
  return Number(isLoggedIn) * 2 + Number(isUsed);
}
