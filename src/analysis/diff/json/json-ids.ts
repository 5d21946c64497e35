import { isJsonObject, type Json, type JsonObject, ownValue, scalarText } from '../../../core/content/json-tree.ts';
import { addToGroup } from '../../../core/helpers/groups.ts';
import type { Observer } from '../difference.ts';
import type { Key, KeyOf } from '../lists/matching.ts';
import { looksLikeIdentifier } from '../words/identifiers.ts';

/** The likeliest first: `id`, then `uuid` or `slug`, then `order_id`, then `name`. */
const ID_KEYS: readonly RegExp[] = [/^(?:_?id|pk)$/i, /^(?:[ug]uid|sku|slug|key|code)$/i, /(?:_id|Id)$/, /^name$/i];

/** The key by which the items of both lists can be told apart, if they have one. */
export function idKeyOf(old: readonly Json[], copy: readonly Json[]): string | undefined {
  const first = old[0];
  if (!isJsonObject(first)) return undefined;
  const identifies = (items: readonly Json[], key: string): boolean => {
    const ids = new Set(items.map((item) => idOf(item, key)));
    return ids.size === items.length && !ids.has(undefined);
  };
  const keys = Object.keys(first);
  return ID_KEYS.flatMap((pattern) => keys.filter((key) => pattern.test(key))).find(
    (key) => identifies(old, key) && identifies(copy, key),
  );
}

export function idOf(item: Json | undefined, key: string): string | undefined {
  const id = isJsonObject(item) ? ownValue(item, key) : undefined;
  return typeof id === 'string' || typeof id === 'number' ? scalarText(id) : undefined;
}

/** Each side's ids, with the old side's put in the mirror's terms where that makes the items more alike. */
export function idsOf(
  old: readonly Json[],
  copy: readonly Json[],
  key: string,
  pairsOf: Observer['pairsOf'],
): [KeyOf, KeyOf] {
  const own = old.map((item) => idOf(item, key) as string);
  const theirs = new Map(copy.map((item) => [idOf(item, key), item as JsonObject]));
  const paired = own.map((id) => pairsOf?.(id).find((other) => theirs.has(other)) ?? id);
  // A pair may be of another resource, whose ids only happen to be the same numbers.
  const likeness = (ids: readonly string[]): number =>
    ids.reduce((sum, id, at) => {
      const other = theirs.get(id);
      const fields = other ? Object.entries(old[at] as JsonObject) : [];
      return sum + fields.filter(([name, value]) => name === key || other?.[name] === value).length;
    }, 0);
  const ids = paired.some((id, at) => id !== own[at]) && likeness(paired) >= likeness(own) ? paired : own;
  return [(index): Key => ids[index], (index): Key => idOf(copy[index], key)];
}

/**
 * An object that is keyed by ids is a list, and each side has its own ids. This gives a function that finds, among the
 * mirror's keys that are still `unmatched`, the one for a key of the old side's: its pair, or else the next id.
 * A key that is a link, as in a page's preloaded answers, goes with one that differs only in its numbers.
 */
export function keyFinder(
  unmatched: ReadonlySet<string>,
  pairsOf: Observer['pairsOf'],
): (key: string) => string | undefined {
  const ids = [...unmatched].filter(looksLikeIdentifier).reverse();
  const links = new Map<string, string[]>();
  for (const key of unmatched) if (key.includes('/')) addToGroup(links, withoutNumbers(key), key);
  return (key) => {
    if (key.includes('/')) return links.get(withoutNumbers(key))?.shift();
    const paired = pairedKeys(key, pairsOf).find((other) => unmatched.has(other));
    if (paired !== undefined || !looksLikeIdentifier(key)) return paired;
    while (ids.length > 0 && !unmatched.has(ids.at(-1) as string)) ids.pop();
    return ids.pop();
  };
}

function withoutNumbers(link: string): string {
  return link.replace(/(?<=[/=])\d+\b/g, '');
}

/** The keys that the mirror may have in place of one of the old side's, such as `7` or `post-7`. */
function pairedKeys(key: string, pairsOf: Observer['pairsOf']): string[] {
  if (!pairsOf) return [];
  const word = /^[a-z]+[-_:]/i.exec(key)?.[0];
  return [...pairsOf(key), ...(word ? pairsOf(key.slice(word.length)).map((id) => word + id) : [])];
}

export function haveOwnIds(old: readonly Json[], copy: readonly Json[], key: string): boolean {
  const theirs = new Set(copy.map((item) => idOf(item, key)));
  return ID_KEYS[0]?.test(key) === true && old.every((item) => !theirs.has(idOf(item, key)));
}

/** True when each side has sorted its list by its own ids, both in the same direction. */
export function areSortedAlike(old: readonly Json[], copy: readonly Json[], key: string): boolean {
  const [ours, theirs] = [old, copy].map((items) => directionOf(items.map((item) => idOf(item, key) as string)));
  return ours !== undefined && ours === theirs;
}

function directionOf(ids: readonly string[]): 'rising' | 'falling' | undefined {
  const areNumbers = ids.every((id) => /^\d+$/.test(id));
  const isBefore = (one: string, other: string): boolean => (areNumbers ? BigInt(one) < BigInt(other) : one < other);
  const rises = ids.slice(1).map((id, at) => isBefore(ids[at] as string, id));
  if (rises.every(Boolean)) return 'rising';
  return rises.some(Boolean) ? undefined : 'falling';
}
