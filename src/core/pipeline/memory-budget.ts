/** Holds bytes of something that is still being read. */
export interface MemoryHolder {
  /** Must let go of them. */
  evict(): void;
}

/**
 * The share of memory for half-read messages. When it is full, whoever has been silent longest goes,
 * so stalled uploads cannot keep honest ones from being copied.
 */
export class MemoryBudget {
  readonly #capacity: number;
  /** In order of last activity. */
  readonly #held = new Map<MemoryHolder, number>();
  #total = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** States how much `holder` holds now. */
  hold(holder: MemoryHolder, bytes: number): void {
    this.#remove(holder);
    if (bytes === 0) return;
    if (bytes > this.#capacity) return holder.evict();
    this.#held.set(holder, bytes);
    this.#total += bytes;
    for (const oldest of this.#held.keys()) {
      if (this.#total <= this.#capacity) return;
      this.#remove(oldest);
      oldest.evict();
    }
  }

  #remove(holder: MemoryHolder): void {
    const bytes = this.#held.get(holder);
    if (bytes === undefined) return;
    this.#total -= bytes;
    this.#held.delete(holder);
  }
}
