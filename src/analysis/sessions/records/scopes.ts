// A short value, such as 7, is paired only within its scope: the resource that it is the id of.

import type { Value } from '../../../core/content/value.ts';
import { memoized } from '../../../core/helpers/memo.ts';
import type { Request } from '../../../core/http/message.ts';
import { splitTarget } from '../../../core/http/query.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { isCredentialName, wordsOf } from '../../../core/rules/names.ts';
import { digestOf } from '../digests.ts';

const AMOUNT =
  /^(?:price|amount|total|subtotal|cost|fee|tax|discount|balance|sum|cents|quantity|qty|count|stock|size|length|width|height|weight|age|score|rating|rate|percent|ratio|page|limit|offset|step|year|month|day|hours|minutes|seconds|version|v|usd|eur)s?$/;
const ID = /^(?:id|pk|[ug]uid)s?$/;
// These may be an id, and count as one once a client has sent them back.
const REFERENCE = /^(?:number|no|ref|reference|code|slug|handle)$/;
/** Keys that hold a record, or a list of them, without naming its resource. */
const WRAPPER = /^(?:|data|result|payload|response|body|variables|input|params|node|attributes)$/;
const LIST_WRAPPER = /^(?:items|results|records|entries|rows|list|content|hits|nodes)$/;
const VERB = /^(?:new|create|add|edit|update|save|index|show|view|display|delete)$/i;
/** As in `/?rest_route=/v2/posts/7` or `/index.php?q=node%2F7`. */
const PATH_IN_QUERY = /=(?:\/|%2f)?([\w.-]+(?:(?:\/|%2f)[\w.-]+)+)/i;
const LONGEST_ID = 128;
/** The scope of a path's first segment, as in a short link. */
export const ROOT = '/';

export interface IdContext {
  /** Empty where nothing names the resource, as after `#`. */
  readonly scope: string;
  /** `id`: it is named as one. `reference`: it may be one. `field`: its name is that of the resource. */
  readonly as: 'id' | 'reference' | 'field';
}

/** `categories` gives `category`, and `boxes` gives `box`. `status` stays. */
export const scopeOfWord = memoized((word: string): string => {
  return word.replace(/ies$/, 'y').replace(/(?<=ch|sh|x|ss|us)es$|(?<![su])s$/, '');
});

export const wordsIn = memoized((name: string): readonly string[] => {
  return wordsOf(name)
    .split(' ')
    .filter((word) => !/^\d*$/.test(word));
});

export const isAmountName = memoized((name: string): boolean => {
  const words = wordsIn(name);
  return !ID.test(words.at(-1) ?? '') && words.slice(-2).some((word) => AMOUNT.test(word));
});

/** Stands for an id in its scope. */
export function idKey(scope: string, id: string): number {
  return digestOf(`${scope} ${id}`);
}

/** The scope of the segment after this one. `/pages/7` is a resource, and `/page/7` is not. */
export const segmentScope = memoized((previous: string): string | undefined => {
  if (previous === '') return ROOT;
  const word = /^[a-z][a-z_-]*$/i.test(previous) ? wordsIn(previous).at(-1) : undefined;
  return word === undefined || (AMOUNT.test(word) && !word.endsWith('s')) ? undefined : scopeOfWord(word);
});

/** The resources that a path names. */
export function nounsOf(path: string): string[] {
  const segments = path.replace(/\.\w+$/, '').split('/');
  return segments.flatMap((segment) => (segment === '' || VERB.test(segment) ? [] : (segmentScope(segment) ?? [])));
}

export const resourceOf = memoized((path: string): string => nounsOf(path).at(-1) ?? ROOT);

/** The path that says what a request is about. An app with one entry point has it in the query. */
export function resourcePathOf(request: Request): string {
  const path = pathOf(request);
  const inQuery = PATH_IN_QUERY.exec(splitTarget(request.target).query ?? '')?.[1];
  return inQuery !== undefined && resourceOf(path) === ROOT ? `/${inQuery.replace(/%2f/gi, '/')}` : path;
}

/** What a field's value would be the id of. `owner` is the key of its object, and `path` the request's. */
export function fieldContext(name: string, owner: string, path: string): IdContext | undefined {
  const words = wordsIn(name);
  const last = words.at(-1);
  const previous = words.at(-2);
  if (last === undefined || isAmountName(name)) return undefined;
  if (!ID.test(last) && !REFERENCE.test(last)) return { scope: scopeOfWord(last), as: 'field' };
  const holder = (previous === 'data' ? undefined : previous) ?? wordsIn(owner).at(-1) ?? '';
  const isOfPath =
    WRAPPER.test(holder) || (previous === undefined && LIST_WRAPPER.test(holder) && !/\d[^/]*\/?$/.test(path));
  return { scope: isOfPath ? resourceOf(path) : scopeOfWord(holder), as: ID.test(last) ? 'id' : 'reference' };
}

/** Values of one class come back under other names, as `next_cursor` does in `?after=`. */
export const valueClassOf = memoized((name: string): 'cursor' | 'token' | 'version' | undefined => {
  const words = wordsOf(name);
  if (/cursor|continuation|marker|page token|(?:^| )(?:after|before|next|since)$/.test(words)) return 'cursor';
  if (/(?:^| )(?:version|revision|rev|etag|updated|modified|lock)(?: |$)/.test(words)) return 'version';
  return isCredentialName(name) ? 'token' : undefined;
});

export function isIdName(name: string): boolean {
  return ID.test(wordsIn(name).at(-1) ?? '') && valueClassOf(name) === undefined;
}

/** Any text may be an id, unless it is a sentence or a document. */
export function mayBeId(text: string): boolean {
  return text !== '' && text.length <= LONGEST_ID && !/\s/.test(text);
}

/** An id, with the resource that it belongs to. */
export interface ScopedId extends IdContext {
  readonly id: string;
  readonly key: number;
}

export function scopedId({ scope, as }: IdContext, id: string): ScopedId {
  return { scope, as, id, key: idKey(scope, id) };
}

/** A value as an id, if its place allows that. `path` is the request's resource path. */
export function idOfValue({ place, name, owner = '', text = '' }: Value, path: string): ScopedId | undefined {
  const id = place === 'path' ? withoutExtension(text) : text;
  if (!mayBeId(id)) return undefined;
  const scope = place === 'path' ? segmentScope(name) : undefined;
  const context = place === 'path' ? scope && { scope, as: 'id' as const } : fieldContext(name, owner, path);
  return context ? scopedId(context, id) : undefined;
}

/** A JSON key as an id. `owner` is the key of its object, as in `orders` or `ordersById`. */
export function idOfKey(key: string, owner: string, path: string): ScopedId | undefined {
  return idOfValue({ place: 'json', name: `${owner.replace(/(?:_by|By).*/, '')} id`, text: key }, path);
}

export function withoutExtension(segment: string): string {
  return segment.includes('.') ? segment.replace(/\.[a-z]{2,5}$/i, '') : segment;
}
