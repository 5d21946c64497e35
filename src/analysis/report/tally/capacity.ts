// A tally's tables are bounded one by one, and its evidence as a whole.

import { LIMITS } from '../../../core/limits.ts';
import type { Tally } from './tally.ts';

/** Gives a function that says whether a key is in a table or still fits in it. It counts the table only once. */
export function capacityOf(table: object, most: number): (key: string) => boolean {
  let size: number | undefined;
  return (key) => {
    if (key in table) return true;
    size ??= Object.keys(table).length;
    return size++ < most;
  };
}

/** Takes room for more evidence. False when none is left. */
export function spend(total: Tally, characters: number): boolean {
  if ((total.evidenceSize ?? 0) >= LIMITS.evidenceCharacters) return false;
  total.evidenceSize = (total.evidenceSize ?? 0) + characters;
  return true;
}
