import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { detached } from '../text.ts';

const LONGEST_PLAIN_KEY = 24;

/** A key that is short, keeps no body alive, and cannot be made to collide. */
export function compactKey(key: string): string {
  return key.length <= LONGEST_PLAIN_KEY ? detached(key) : hash('sha1', key, 'base64');
}

/** Keeps entries that were used apart from those that were only stored, so a flood of new ones cannot push them out. */
export class TwoTierCache<Entry extends object> {
  readonly #stored: LRUCache<string, Entry>;
  readonly #used: LRUCache<string, Entry>;

  constructor(mostBytes: number, bytesOf: (entry: Entry) => number) {
    const options = { maxSize: mostBytes / 2, sizeCalculation: bytesOf };
    [this.#stored, this.#used] = [new LRUCache(options), new LRUCache(options)];
  }

  peek(key: string): Entry | undefined {
    return this.#used.peek(key) ?? this.#stored.peek(key);
  }

  use(key: string): Entry | undefined {
    const entry = this.#stored.peek(key);
    if (!entry) return this.#used.get(key);
    this.#stored.delete(key);
    this.#used.set(key, entry);
    return entry;
  }

  /** Also for an entry whose size has changed. */
  set(key: string, entry: Entry): void {
    const tier = this.#used.has(key) ? this.#used : this.#stored;
    tier.delete(key);
    tier.set(key, entry);
  }

  delete(key: string): void {
    if (!this.#used.delete(key)) this.#stored.delete(key);
  }
}
