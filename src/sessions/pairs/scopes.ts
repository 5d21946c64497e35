// A short value, such as 7, is paired only within its scope: the resource that it is the id of.

import { isWordy } from '../../content/randomness.ts';
import type { Change } from '../../diff/changes.ts';
import type { Place } from '../../diff/difference.ts';
import { isCredentialName, wordsOf } from '../../rules/names.ts';

const AMOUNT =
  /^(?:price|amount|total|subtotal|cost|fee|tax|discount|balance|sum|cents|quantity|qty|count|stock|size|length|width|height|weight|age|score|rating|rate|percent|ratio|page|limit|offset|step|year|month|day|hours|minutes|seconds|version|v|usd|eur)s?$/;
const ID = /^(?:id|pk|[ug]uid)s?$/;
// These may be an id, and count as one once a client has sent them back.
const REFERENCE = /^(?:number|no|ref|reference|code|slug|handle)$/;
const WRAPPER = /^(?:|data|result|payload|response|body|variables|input|params|node|attributes)$/;
const LIST_WRAPPER = /^(?:items|results|records|entries|rows|list|content|hits|nodes)$/;
const LONGEST_ID = 64;
const SHORTEST_RANDOM_ID = 4;

export interface IdContext {
  /** Empty where nothing names the resource, as after `#`. */
  readonly scope: string;
  /** `id`: it is named as one. `reference`: it may be one. `field`: its name is that of the resource. */
  readonly as: 'id' | 'reference' | 'field';
}

function singular(word: string): string {
  return word.replace(/ies$/, 'y').replace(/(?<=ch|sh|x|ss|us)es$|(?<![su])s$/, '');
}

function wordsIn(name: string): string[] {
  return wordsOf(name)
    .split(' ')
    .filter((word) => !/^\d*$/.test(word));
}

export function isAmountName(name: string): boolean {
  const words = wordsIn(name);
  return !ID.test(words.at(-1) ?? '') && words.slice(-2).some((word) => AMOUNT.test(word));
}

/** The scope of the segment after this one. `/pages/7` is a resource, and `/page/7` is not. */
export function segmentScope(previous: string): string | undefined {
  const word = /^[a-z][a-z_-]*$/i.test(previous) ? wordsIn(previous).at(-1) : undefined;
  return word === undefined || (AMOUNT.test(word) && !word.endsWith('s')) ? undefined : singular(word);
}

/** The last resource that a path names. */
export function resourceOf(path: string): string {
  const segments = path
    .replace(/\.\w+$/, '')
    .split('/')
    .filter((segment) => !/^(?:new|create|add|edit|update|save)$/.test(segment));
  return segments.map(segmentScope).findLast(Boolean) ?? '';
}

/** What a field's value would be the id of. `owner` is the key of its object, and `path` the request's. */
export function fieldContext(name: string, owner: string, path: string): IdContext | undefined {
  const words = wordsIn(name);
  const [last, previous] = [words.at(-1), words.at(-2)];
  if (last === undefined || isAmountName(name)) return undefined;
  if (!ID.test(last) && !REFERENCE.test(last)) return { scope: singular(last), as: 'field' };
  const holder = (previous === 'data' ? undefined : previous) ?? wordsIn(owner).at(-1) ?? '';
  const isOfPath =
    WRAPPER.test(holder) || (previous === undefined && LIST_WRAPPER.test(holder) && !/\d[^/]*\/?$/.test(path));
  return { scope: isOfPath ? resourceOf(path) : singular(holder), as: ID.test(last) ? 'id' : 'reference' };
}

/** Values of one class come back under other names, as `next_cursor` does in `?after=`. */
export function classOf(name: string): 'cursor' | 'token' | 'version' | undefined {
  const words = wordsOf(name);
  if (/cursor|continuation|marker|page token|(?:^| )(?:after|before|next|since)$/.test(words)) return 'cursor';
  if (/(?:^| )(?:version|revision|rev|etag|updated|modified|lock)(?: |$)/.test(words)) return 'version';
  return isCredentialName(name) ? 'token' : undefined;
}

export function isIdShaped(text: string): boolean {
  return (
    text.length <= LONGEST_ID &&
    (/^(?:[a-z]+[-_])?\d+(?:-[\w-]+)?$/i.test(text) ||
      (text.length >= SHORTEST_RANDOM_ID && /^[\w-]+$/.test(text) && !isWordy(text)))
  );
}

/** One way to read a change as an id. */
export interface IdReading {
  readonly app: string;
  readonly copy: string;
  /** Undefined for a bare number in running text. */
  readonly context: IdContext | undefined;
}

/** A change as a whole id such as `ORD-7`, and as the piece that differs, as in `issue-7`. None where it is an amount. */
export function idReadings({ app, copy, before, after, type }: Change, place: Place, path: string): IdReading[] {
  const isAmount = /(?:\p{Sc}\s?|\d[.,:])$/u.test(before) || /^(?:\s?[\p{Sc}%]|[.,:]\d+(?![a-z\d]))/u.test(after);
  if (type !== 'word' || isAmount || (before === '' && isAmountName(place.name))) return [];
  const [prefix = '', suffix = ''] = [/[\w-]*$/.exec(before)?.[0], /^[\w-]*/.exec(after)?.[0]];
  const lead = before.slice(0, before.length - prefix.length);
  const field = /([\w[\].-]+)["'\\]*\s?[=:]\s?["'\\]*$/.exec(lead)?.[1];
  if (field !== undefined && isAmountName(field)) return [];
  const whole = {
    app: prefix + app + suffix,
    copy: prefix + copy + suffix,
    context: contextOf(lead, field, after === suffix, place, path),
  };
  if (prefix + suffix === '') return [whole];
  const word = /([a-z]+)[-_]$/i.exec(prefix)?.[1]?.toLowerCase();
  const isElementId = /^(?:id|for)$/.test(place.name) || lead.endsWith('#');
  return [
    whole,
    { app, copy, context: word ? { scope: singular(word), as: isElementId ? 'id' : 'field' } : whole.context },
  ];
}

function contextOf(
  lead: string,
  field: string | undefined,
  isLast: boolean,
  { name, owner, within }: Place,
  path: string,
): IdContext | undefined {
  if (lead.endsWith('/')) {
    const scope = segmentScope(/([^/]*)\/$/.exec(lead)?.[1] ?? '');
    return scope === undefined ? undefined : { scope, as: 'id' };
  }
  if (field !== undefined) return fieldContext(field, '', path);
  if (lead.endsWith('#')) return { scope: '', as: 'field' };
  const isOwnValue =
    lead === '' && isLast && within !== 'line' && !(within === 'attribute' && /^(?:id|for|class)$/.test(name));
  // The name of an HTML element is no field's, but an XML element's is.
  if (!isOwnValue || (within === 'text' && !/(?:id|number)$/i.test(name))) return undefined;
  return fieldContext(name, within === 'json' || within === 'text' ? owner : '', path);
}
