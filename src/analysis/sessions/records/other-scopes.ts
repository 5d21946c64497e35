// A short id's own name may say nothing, while something near it names its resource.

import type { Value } from '../../../core/content/value.ts';
import { type IdContext, isAmountName, nounsOf, scopeOfWord, wordsIn } from './scopes.ts';

/** As in `where[rack][eq]`, `rack__in` or `rack_id_not_eq`. */
const OPERATOR = /^(?:eq|equals?|exact|is|in|nin|neq?|not|any|all|[gl]te?|has|contains|match(?:es)?|values?|ids?)$/;
/** As in `type=rack`, `commentable_type=Rack` or `filter[0][field]=rack_id`. */
const NAMES_A_RESOURCE =
  /(?:^| )(?:type(?:name)?|kind|class(?: name)?|model|resource|entity|table|collection|field|column)$/;
/** What holds the id beside such a field. */
const HOLDS_ITS_ID = /(?:^| )(?:(?:object |record )?(?:id|pk)s?|values?|row|key)$/;
const RESOURCE = /^[a-z][\w:.]{0,60}$/i;

/** The scopes, besides its own, that the parts of a value's name or the request's path suggest. The likeliest is first. */
export function otherScopesOf(
  { place, name, owner = '' }: Value,
  own: IdContext,
  path: string,
  isRead: boolean,
): string[] {
  if (place === 'path' || isAmountName(name)) return [];
  const words = [...wordsIn(owner), ...wordsIn(name)];
  // In `/racks/7/books?id=2`, the 2 is no rack's.
  if (own.as === 'id') return words.length === 1 ? nounsOf(path.replace(/.*\d[^/]*/, '')).reverse() : [];
  const subject = words.findLastIndex((word) => !OPERATOR.test(word));
  if (subject < words.length - 1) return words.slice(subject, subject + 1).map(scopeOfWord);
  // In a write, `rack[floor]=7` is data. In a read it is some filter.
  return isRead && own.as === 'field' ? words.slice(0, -1).reverse().map(scopeOfWord) : [];
}

/** Finds the ids of one request whose resource a field beside them names, as in `type=rack&id=7`. */
export class NamedBeside {
  /** By what their names have in common. */
  readonly #groups = new Map<string, { readonly scopes: string[]; readonly ids: Value[] }>();

  add(value: Value): void {
    const { place, name, owner = '', text = '' } = value;
    const words = place === 'path' ? '' : wordsIn(name).join(' ');
    const isResource = NAMES_A_RESOURCE.test(words) && RESOURCE.test(text);
    if (!isResource && !(text && HOLDS_ITS_ID.test(words))) return;
    const key = `${owner} ${name.match(/\d+/g)} ${words.replace(isResource ? NAMES_A_RESOURCE : HOLDS_ITS_ID, '')}`;
    const group = this.#groups.get(key) ?? { scopes: [], ids: [] };
    this.#groups.set(key, group);
    if (isResource) group.scopes.push(scopeOfWord(wordsIn(text).findLast((word) => !OPERATOR.test(word)) ?? ''));
    else group.ids.push(value);
  }

  /** In a list of objects, the nth id goes with the nth resource. */
  found(): (Value & { readonly scope: string })[] {
    return [...this.#groups.values()].flatMap(({ scopes, ids }) =>
      scopes.length === 1 || scopes.length === ids.length
        ? ids.map((value, at) => ({ ...value, scope: scopes[at] ?? (scopes[0] as string) }))
        : [],
    );
  }
}
