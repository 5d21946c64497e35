import { useRef, useState } from 'preact/hooks';

export interface Placed<Item> {
  readonly key: string;
  readonly item: Item;
  /** It is no longer among the items, and only holds its place. */
  readonly isGone: boolean;
}

interface SteadyOrder<Item> {
  readonly placed: readonly Placed<Item>[];
  /** The items' own order has become another. */
  readonly isStale: boolean;
  sortAgain(): void;
}

/** Keeps each item where the reader first saw it, and adds new ones at the end. A new `view` begins afresh. */
export function useSteadyOrder<Item>(
  items: readonly Item[],
  keyOf: (item: Item) => string,
  view = '',
): SteadyOrder<Item> {
  const [sortings, setSortings] = useState(0);
  const seen = useRef({ view, sortings, items: new Map<string, Item>() });
  if (seen.current.view !== view || seen.current.sortings !== sortings)
    seen.current = { view, sortings, items: new Map() };
  const keys = items.map(keyOf);
  for (const [at, item] of items.entries()) seen.current.items.set(keys[at] as string, item);
  const present = new Set(keys);
  const placed = Array.from(seen.current.items, ([key, item]) => ({ key, item, isGone: !present.has(key) }));
  return {
    placed,
    isStale: placed.some(({ key }, at) => key !== keys[at]),
    sortAgain: () => setSortings(sortings + 1),
  };
}
