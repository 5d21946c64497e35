const SPARE_SLOTS = 1024;

/** First in, first out. An array's `shift` moves every item once the array is large. */
export class Queue<Item> {
  #items: (Item | undefined)[] = [];
  #head = 0;

  get length(): number {
    return this.#items.length - this.#head;
  }

  get first(): Item | undefined {
    return this.#items[this.#head];
  }

  some(isSo: (item: Item) => boolean): boolean {
    return this.#items.some((item) => item !== undefined && isSo(item));
  }

  push(item: Item): void {
    this.#items.push(item);
  }

  shift(): Item | undefined {
    const item = this.first;
    if (this.length > 0) this.#items[this.#head++] = undefined;
    if (this.#head > SPARE_SLOTS && this.#head > this.length) this.unshift([]);
    return item;
  }

  unshift(items: readonly Item[]): void {
    this.#items = [...items, ...this.#items.slice(this.#head)];
    this.#head = 0;
  }

  takeAll(): Item[] {
    const items = this.#items.slice(this.#head) as Item[];
    this.#items = [];
    this.#head = 0;
    return items;
  }
}
