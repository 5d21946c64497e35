import type { Difference, List } from '../diff/difference.ts';

/** How one side's list differs from the old side's. */
export interface ListChange {
  readonly length: number;
  /** The locations of the old side's items that it lacks, or has others in place of. */
  readonly lacks: Set<string>;
  /** Its own items, by their labels or as they are shown. */
  readonly gains: Set<string>;
  readonly isReordered: boolean;
}

type Counted = { -readonly [Key in keyof ListChange]: ListChange[Key] };

/** Sums up the differences of one alignment, list by list. */
export class ListChanges {
  readonly #lists = new Map<string, Counted>();

  add({ kind, place, list, copy = '' }: Difference): void {
    const { replaced } = place;
    if (replaced) {
      const change = this.#keep(replaced.list);
      change.lacks.add(replaced.place.location);
      change.gains.add(replaced.label);
    }
    if (!list) return;
    const change = this.#keep(list);
    change.isReordered ||= kind === 'reordered';
    change.length += Number(kind === 'added') - Number(kind === 'missing');
    if (kind === 'missing') change.lacks.add(place.location);
    if (kind === 'added') change.gains.add(copy);
  }

  of({ location, length }: List): ListChange {
    return this.#lists.get(location) ?? { length, lacks: new Set(), gains: new Set(), isReordered: false };
  }

  #keep(list: List): Counted {
    const change = this.of(list);
    this.#lists.set(list.location, change);
    return change;
  }
}
