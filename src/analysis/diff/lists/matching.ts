import { diffArrays } from 'diff';
import { addToGroup } from '../../../core/helpers/groups.ts';
import { LIMITS } from '../../../core/limits.ts';

export type Key = string | number | undefined;
export type KeyOf = (index: number) => Key;
/** The indexes that are still unmatched on each side. */
export type Rest = readonly [old: readonly number[], copy: readonly number[]];

export const NONE = -1;

/** Which of the old side's items goes with which of the mirror's. */
export class Matching {
  /** For each of the old side's items, the index of its partner. */
  readonly partners: Int32Array;
  readonly #isTaken: Uint8Array;

  constructor(oldLength: number, copyLength: number) {
    this.partners = new Int32Array(oldLength).fill(NONE);
    this.#isTaken = new Uint8Array(copyLength);
  }

  join(old: number, copy: number): void {
    this.partners[old] = copy;
    this.#isTaken[copy] = 1;
  }

  get rest(): Rest {
    const [old, copy]: [number[], number[]] = [[], []];
    for (let at = 0; at < this.partners.length; at++) if (this.partners[at] === NONE) old.push(at);
    for (let at = 0; at < this.#isTaken.length; at++) if (!this.#isTaken[at]) copy.push(at);
    return [old, copy];
  }

  get isReordered(): boolean {
    const partners = this.partners.filter((partner) => partner !== NONE);
    return partners.some((partner, at) => partner < (partners[at - 1] ?? NONE));
  }

  /** Among these matched items of the old side's: the index that each side has in the first position where their orders differ. */
  firstOutOfOrder(indexes: readonly number[]): [old: number, copy: number] | undefined {
    const order = indexes.map((index) => this.partners[index] as number).sort((a, b) => a - b);
    const rank = indexes.findIndex((index, at) => this.partners[index] !== order[at]);
    return rank < 0 ? undefined : [indexes[rank] as number, order[rank] as number];
  }

  joinByPosition([old, copy]: Rest): void {
    for (let at = 0; at < Math.min(old.length, copy.length); at++) this.join(old[at] as number, copy[at] as number);
  }

  /** Joins items with the same key, wherever they stand. */
  joinAnywhere(oldKey: KeyOf, copyKey: KeyOf, which: 'unique' | 'all'): void {
    const [old, copy] = this.rest;
    if (old.length === 0 || copy.length === 0) return;
    const copies = groupByKey(copy, copyKey);
    for (const [key, own] of groupByKey(old, oldKey)) {
      const others = copies.get(key);
      if (others && (which === 'all' || own.length + others.length === 2)) this.joinByPosition([own, others]);
    }
  }

  /** Joins items with the same key, without crossing those that are joined already. */
  joinInOrder(oldKey: KeyOf, copyKey: KeyOf): void {
    for (const gap of this.#gaps()) this.#joinInGap(withSharedKeys(gap, oldKey, copyKey), oldKey, copyKey);
  }

  #joinInGap([ours, theirs]: Rest, oldKey: KeyOf, copyKey: KeyOf): void {
    const ourKeys = ours.map(oldKey);
    const theirKeys = theirs.map(copyKey);
    // Past the limit, items with the same key in the same position are still joined.
    const runs = diffArrays(ourKeys, theirKeys, { maxEditLength: LIMITS.alignedEdits }) ?? [
      { added: false, removed: false, count: Math.min(ours.length, theirs.length) },
    ];
    let our = 0;
    let their = 0;
    for (const { added, removed, count } of runs) {
      const shared = added || removed ? 0 : count;
      for (let at = 0; at < shared; at++)
        if (ourKeys[our + at] === theirKeys[their + at])
          this.join(ours[our + at] as number, theirs[their + at] as number);
      if (!added) our += count;
      if (!removed) their += count;
    }
  }

  /** The unmatched items between each two joined ones. An item that has moved bounds no gap. */
  #gaps(): Rest[] {
    const [old, copy] = this.rest;
    if (old.length === 0 || copy.length === 0) return [];
    const gaps: Rest[] = [];
    let our = 0;
    let their = 0;
    for (const anchor of [...longestRise(this.partners), this.partners.length]) {
      const fromOur = our;
      const fromTheir = their;
      while ((old[our] as number) < anchor) our++;
      while ((copy[their] as number) < (this.partners[anchor] ?? this.#isTaken.length)) their++;
      if (our > fromOur && their > fromTheir) gaps.push([old.slice(fromOur, our), copy.slice(fromTheir, their)]);
    }
    return gaps;
  }
}

/** Keys that the other side lacks would only make the search longer. */
function withSharedKeys([old, copy]: Rest, oldKey: KeyOf, copyKey: KeyOf): Rest {
  const oldKeys = new Set(old.map(oldKey));
  const copyKeys = new Set(copy.map(copyKey));
  return [old.filter((index) => copyKeys.has(oldKey(index))), copy.filter((index) => oldKeys.has(copyKey(index)))];
}

function groupByKey(indexes: readonly number[], keyOf: KeyOf): Map<Key, number[]> {
  const groups = new Map<Key, number[]>();
  for (const index of indexes) {
    const key = keyOf(index);
    if (key !== undefined) addToGroup(groups, key, index);
  }
  return groups;
}

/** The indexes of a longest rising subsequence, by patience sorting. */
function longestRise(numbers: Int32Array): number[] {
  const tops: number[] = [];
  const before = new Int32Array(numbers.length);
  for (const [index, number] of numbers.entries()) {
    if (number === NONE) continue;
    let low = 0;
    let high = tops.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((numbers[tops[middle] as number] as number) < number) low = middle + 1;
      else high = middle;
    }
    before[index] = tops[low - 1] ?? NONE;
    tops[low] = index;
  }
  const rise: number[] = [];
  for (let index = tops.at(-1) ?? NONE; index !== NONE; index = before[index] as number) rise.push(index);
  return rise.reverse();
}
