import type { Blindness } from './digest.ts';
import { type Key, type KeyOf, Matching, type Rest } from './matching.ts';

/** How to tell which items of two lists belong together. */
export interface ItemKeys<Item> {
  /** Items with the same id belong together, whatever else differs. */
  readonly ids?: readonly [old: KeyOf, copy: KeyOf] | undefined;
  digest(item: Item, blindness: Blindness): number;
  /** Ever looser keys for what is left. */
  readonly fallbacks: readonly ((item: Item) => Key)[];
}

/** Aligns two lists, so that an item which is missing, added or moved shifts nothing after it. */
export function alignItems<Item>(
  old: readonly Item[],
  copy: readonly Item[],
  { ids, digest, fallbacks }: ItemKeys<Item>,
): Matching {
  const matching = new Matching(old.length, copy.length);
  const keysBy = (keyOf: (item: Item) => Key): [KeyOf, KeyOf] => [cached(old, keyOf), cached(copy, keyOf)];
  const digests = (blindness: Blindness): [KeyOf, KeyOf] => keysBy((item) => digest(item, blindness));
  const exact = digests('exact');
  const tokens = digests('tokens');
  const numbers = digests('numbers');

  if (ids) matching.joinAnywhere(...ids, 'unique');
  const { rest } = matching;
  if (isInStep(rest, exact) || isInStep(rest, tokens, exact) || isInStep(rest, numbers, tokens)) {
    matching.joinByPosition(rest);
    return matching;
  }
  for (const keys of [exact, tokens]) matching.joinAnywhere(...keys, 'unique');
  for (const keys of [exact, tokens]) matching.joinInOrder(...keys);
  matching.joinAnywhere(...tokens, 'all');
  matching.joinInOrder(...numbers);
  for (const keyOf of fallbacks) matching.joinInOrder(...keysBy(keyOf));
  return matching;
}

/**
 * True when the items agree position by position, and are not just the same ones in another order by a `stricter` key.
 * Noise can then equal a neighbour's value by chance, without being taken for a move.
 */
function isInStep([old, copy]: Rest, [oldKey, copyKey]: [KeyOf, KeyOf], stricter?: [KeyOf, KeyOf]): boolean {
  if (old.length !== copy.length || old.some((index, at) => oldKey(index) !== copyKey(copy[at] as number)))
    return false;
  if (!stricter) return true;
  const sorted = (indexes: readonly number[], keyOf: KeyOf): Float64Array =>
    Float64Array.from(indexes, (index) => Number(keyOf(index))).sort();
  const theirs = sorted(copy, stricter[1]);
  return sorted(old, stricter[0]).some((key, at) => key !== theirs[at]);
}

function cached<Item>(items: readonly Item[], keyOf: (item: Item) => Key): KeyOf {
  let keys: Key[] | undefined;
  return (index) => {
    keys ??= new Array(items.length);
    keys[index] ??= keyOf(items[index] as Item);
    return keys[index];
  };
}
