/** Holds bytes of something that is still being read. */
export interface MemoryHolder {
  /** Must let go of them. */
  evict(): void;
  /** The budget's own note, while it holds any. */
  holding?: Holding | undefined;
}

/** One link in a budget's list, which is in order of last activity. */
interface Holding {
  readonly holder: MemoryHolder;
  readonly bytes: number;
  older: Holding | undefined;
  newer: Holding | undefined;
}

/**
 * The share of memory for half-read messages. When it is full, whoever has been silent longest goes,
 * so stalled uploads cannot keep honest ones from being copied.
 */
export class MemoryBudget {
  readonly #capacity: number;
  // Not a Map: V8 would rebuild that in the old heap again and again, which during uploads sets off full collections in a row.
  #oldest: Holding | undefined;
  #newest: Holding | undefined;
  #total = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** States how much `holder` holds now. */
  hold(holder: MemoryHolder, bytes: number): void {
    if (holder.holding) this.#remove(holder.holding);
    if (bytes === 0) return;
    if (bytes > this.#capacity) return holder.evict();
    this.#add({ holder, bytes, older: this.#newest, newer: undefined });
    while (this.#oldest && this.#total > this.#capacity) {
      const oldest = this.#oldest;
      this.#remove(oldest);
      oldest.holder.evict();
    }
  }

  #add(holding: Holding): void {
    if (this.#newest) this.#newest.newer = holding;
    else this.#oldest = holding;
    this.#newest = holding;
    this.#total += holding.bytes;
    holding.holder.holding = holding;
  }

  #remove(holding: Holding): void {
    const { holder, bytes, older, newer } = holding;
    if (older) older.newer = newer;
    else this.#oldest = newer;
    if (newer) newer.older = older;
    else this.#newest = older;
    this.#total -= bytes;
    holder.holding = undefined;
    // A dead link in the old heap would keep its young neighbours alive.
    holding.older = undefined;
    holding.newer = undefined;
  }
}
