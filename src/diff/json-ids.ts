import type { Json, JsonObject } from '../content/json-tree.ts';
import { isJsonObject, ownValue, scalarText } from '../content/json-tree.ts';
import type { Observer } from './difference.ts';
import type { Key, KeyOf } from './matching.ts';

const ID_KEYS: readonly RegExp[] = [/^(?:_?id|pk)$/i, /^(?:[ug]uid|sku|slug|key|code)$/i, /(?:_id|Id)$/, /^name$/i];

/** The key by which the items of both lists can be told apart, if they have one. */
export function idKeyOf(app: readonly Json[], copy: readonly Json[]): string | undefined {
  const first = app[0];
  if (!isJsonObject(first)) return undefined;
  const identifies = (items: readonly Json[], key: string): boolean => {
    const ids = new Set(items.map((item) => idOf(item, key)));
    return ids.size === items.length && !ids.has(undefined);
  };
  const keys = Object.keys(first);
  return ID_KEYS.flatMap((pattern) => keys.filter((key) => pattern.test(key))).find(
    (key) => identifies(app, key) && identifies(copy, key),
  );
}

export function idOf(item: Json | undefined, key: string): string | undefined {
  const id = isJsonObject(item) ? ownValue(item, key) : undefined;
  return typeof id === 'string' || typeof id === 'number' ? scalarText(id) : undefined;
}

/** Each side's ids, with the app's put in the mirror's terms where that makes the items more alike. */
export function idsOf(
  app: readonly Json[],
  copy: readonly Json[],
  key: string,
  pairsOf: Observer['pairsOf'],
): [KeyOf, KeyOf] {
  const own = app.map((item) => idOf(item, key) as string);
  const theirs = new Map(copy.map((item) => [idOf(item, key), item as JsonObject]));
  const paired = own.map((id) => pairsOf?.(id).find((other) => theirs.has(other)) ?? id);
  // A pair may be of another resource, whose ids only happen to be the same numbers.
  const likeness = (ids: readonly string[]): number =>
    ids.reduce((sum, id, at) => {
      const other = theirs.get(id);
      const fields = other ? Object.entries(app[at] as JsonObject) : [];
      return sum + fields.filter(([name, value]) => name === key || other?.[name] === value).length;
    }, 0);
  const ids = paired.some((id, at) => id !== own[at]) && likeness(paired) >= likeness(own) ? paired : own;
  return [(index): Key => ids[index], (index): Key => idOf(copy[index], key)];
}
