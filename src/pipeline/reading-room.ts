/** Holds bytes of something that is still being read. */
export interface Reader {
  /** Must let go of them. */
  evict(): void;
}

/**
 * The share of memory for half-read messages. When it is full, whoever has been silent longest goes,
 * so stalled uploads cannot keep honest ones from being copied.
 */
export class ReadingRoom {
  readonly #capacity: number;
  /** In order of last activity. */
  readonly #held = new Map<Reader, number>();
  #total = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  /** States how much `reader` holds now. Zero leaves the room. */
  hold(reader: Reader, bytes: number): void {
    this.#remove(reader);
    if (bytes === 0) return;
    if (bytes > this.#capacity) return reader.evict();
    this.#held.set(reader, bytes);
    this.#total += bytes;
    for (const oldest of this.#held.keys()) {
      if (this.#total <= this.#capacity) return;
      this.#remove(oldest);
      oldest.evict();
    }
  }

  #remove(reader: Reader): void {
    const bytes = this.#held.get(reader);
    if (bytes === undefined) return;
    this.#total -= bytes;
    this.#held.delete(reader);
  }
}
