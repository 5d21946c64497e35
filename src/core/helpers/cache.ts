import { LRUCache } from 'lru-cache';

/** Keeps the entries that were used last. With the library's own `max`, it would take all its room at once. */
export function cacheOf<Key extends string | number, Value extends NonNullable<unknown>>(
  most: number,
): LRUCache<Key, Value> {
  return new LRUCache({ maxSize: most, sizeCalculation: () => 1 });
}
