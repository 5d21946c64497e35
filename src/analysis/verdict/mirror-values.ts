// What the mirror had where it differs, kept so that accepting a finding covers what was accepted and no more.

import { fnv1a } from '../../core/helpers/fnv.ts';
import { digestText } from '../diff/lists/digest.ts';
import { addSorts, isWithinSort, type Sort, sortOf } from './sort.ts';

/** It holds no value, and two of them add up to one. */
export interface MirrorValues {
  /** Of the one value. Undefined once there have been several. */
  readonly hash?: string | undefined;
  readonly sort: Sort;
}

/** As a report gives them: the hash of the one value, or the sort of several. */
export type AcceptedValues = string | Sort;

/** For the words in which one value differs. */
export function valuesOf(words: readonly string[]): MirrorValues {
  const sort = words.map(sortOf).reduce<Sort | undefined>(addSorts, undefined) ?? sortOf('');
  return { hash: hashOfWords(words), sort };
}

export function hashOfWords(words: readonly string[]): string {
  return fnv1a(words.join('\n')).toString(36);
}

/** For something that only the mirror has. Nothing has judged its tokens, times and host, which are new in each run. */
export function valuesOfAdded(text: string): MirrorValues {
  return { hash: digestText(text, 'tokens').toString(36), sort: sortOf(text) };
}

export function addValues(one: MirrorValues | undefined, other: MirrorValues | undefined): MirrorValues | undefined {
  if (!one || !other) return one ?? other;
  return { hash: one.hash === other.hash ? one.hash : undefined, sort: addSorts(one.sort, other.sort) };
}

export function asAccepted({ hash, sort }: MirrorValues): AcceptedValues {
  return hash ?? sort;
}

export function areAccepted(values: MirrorValues, accepted: AcceptedValues): boolean {
  return typeof accepted === 'string' ? values.hash === accepted : isWithinSort(values.sort, accepted);
}
