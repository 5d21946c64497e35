import { hash } from 'node:crypto';
import { detached } from '../../core/helpers/text.ts';

/** What makes an entry worth keeping. */
export interface Standing {
  /** A client has sent it back. */
  readonly isUsed: boolean;
  readonly isLoggedIn: boolean;
}

const LONGEST_PLAIN_KEY = 24;
/** A tier keeps this much of the whole, however full the higher ones are. */
const LEAST_SHARE = 1 / 6;
/** Entries are forgotten so much at a time, since each search for the oldest steps over all deleted keys. */
const FORGOTTEN_SHARE = 1 / 200;

/** A key that is short, keeps no body alive, and cannot be made to collide. */
export function compactKey(key: string): string {
  return key.length <= LONGEST_PLAIN_KEY ? detached(key) : hash('sha1', key, 'base64');
}

interface Slot<Entry> {
  readonly entry: Entry;
  readonly bytes: number;
  readonly tier: Tier;
}

interface Tier {
  readonly rank: number;
  /** The least recently used first. */
  readonly keys: Set<string>;
  bytes: number;
}

/**
 * Forgets guests' entries before those of users who are logged in, and unused ones before used ones. So a flood pushes out only its like.
 * An empty one costs little, since each user of a load test has two.
 */
export class TieredCache<Entry extends object> {
  readonly #mostBytes: number;
  readonly #bytesOf: (entry: Entry) => number;
  readonly #slots = new Map<string, Slot<Entry>>();
  /** By rank. The first to be forgotten come first. */
  readonly #tiers: (Tier | undefined)[] = [];
  #bytes = 0;

  constructor(mostBytes: number, bytesOf: (entry: Entry) => number) {
    this.#mostBytes = mostBytes;
    this.#bytesOf = bytesOf;
  }

  peek(key: string): Entry | undefined {
    return this.#slots.get(key)?.entry;
  }

  /** Gives an entry, and keeps it longer from now on. */
  use(key: string, standing: Standing): Entry | undefined {
    const entry = this.peek(key);
    if (entry) this.set(key, entry, standing);
    return entry;
  }

  /** Stores an entry, or stores it again when it was used or its size has changed. It never moves to a lower tier. */
  set(key: string, entry: Entry, standing: Standing): void {
    const rank = Math.max(this.#slots.get(key)?.tier.rank ?? 0, rankOf(standing));
    this.delete(key);
    this.#tiers[rank] ??= { rank, keys: new Set(), bytes: 0 };
    const [tier, bytes] = [this.#tiers[rank], this.#bytesOf(entry)];
    this.#slots.set(key, { entry, bytes, tier });
    tier.keys.add(key);
    tier.bytes += bytes;
    this.#bytes += bytes;
    while (this.#bytes > this.#mostBytes) this.#forgetSome();
  }

  delete(key: string): void {
    const slot = this.#slots.get(key);
    if (!slot) return;
    this.#slots.delete(key);
    slot.tier.keys.delete(key);
    slot.tier.bytes -= slot.bytes;
    this.#bytes -= slot.bytes;
  }

  #forgetSome(): void {
    const tier = this.#tiers.find((each) => each && each.bytes > this.#mostBytes * LEAST_SHARE) as Tier;
    const leftBytes = tier.bytes - this.#mostBytes * FORGOTTEN_SHARE;
    for (const key of tier.keys) {
      if (tier.bytes <= leftBytes) return;
      this.delete(key);
    }
  }
}

function rankOf({ isUsed, isLoggedIn }: Standing): number {
  return Number(isLoggedIn) * 2 + Number(isUsed);
}
