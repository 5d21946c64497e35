interface Arrival<Item> {
  readonly item: Item;
  readonly start: bigint;
  readonly due: number;
}

/** Holds exchanges for a moment, and hands them on sorted by when they began. Dynos and connections deliver in any order. */
export class Arrivals<Item> {
  readonly #holdMs: number;
  readonly #onDue: () => void;
  #held: Arrival<Item>[] = [];
  #timer: NodeJS.Timeout | undefined;

  /** `onDue` must call `take`. */
  constructor(holdMs: number, onDue: () => void) {
    this.#holdMs = holdMs;
    this.#onDue = onDue;
  }

  add(item: Item, start: bigint): void {
    this.#held.push({ item, start, due: performance.now() + this.#holdMs });
  }

  /** Those that have been held long enough, and any that began before them. */
  take(): Item[] {
    const now = performance.now();
    let latest: bigint | undefined;
    for (const { due, start } of this.#held) {
      if (due > now) break;
      if (latest === undefined || start > latest) latest = start;
    }
    const taken = latest === undefined ? [] : this.#held.filter(({ start }) => start <= latest);
    if (latest !== undefined) this.#held = this.#held.filter(({ start }) => start > latest);
    const [next] = this.#held;
    const wake = (): void => {
      this.#timer = undefined;
      this.#onDue();
    };
    if (next) this.#timer ??= setTimeout(wake, Math.ceil(next.due - now));
    return taken.sort((a, b) => Number(a.start - b.start)).map(({ item }) => item);
  }
}
