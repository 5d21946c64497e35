// Values inside values: JSON or HTML in a string, a JWT's claims, and a cursor of JSON in base64.

import { isJsonObject, type Json, parseJson } from '../../../core/content/json-tree.ts';
import { parseMarkup } from '../../../core/content/markup-parser.ts';
import { LIMITS } from '../../../core/limits.ts';
import { isCredentialName } from '../../../core/rules/names.ts';
import type { Difference, List, Observer, OpenedValue, Place } from '../difference.ts';
import { BODY, compareValues } from '../difference.ts';
import { alignMarkup } from '../markup/markup.ts';
import { alignJson } from './json.ts';

interface Jwt {
  readonly header: Json;
  readonly claims: Json;
  readonly signature: string;
  /** The value that it stands in, without it. */
  readonly rest: string;
}

const JWT = /(?<![\w-])(eyJ[\w-]+)\.(eyJ[\w-]+)\.([\w-]*)(?![\w.-])/;
const BASE64_JSON = /^(?:eyJ|W[13yz])[\w+/-]{5,}={0,2}$/;
/** A closing tag, or an opening one at the start. `<https://…>` in a Link header is neither. */
const HTML = /<\/[a-z][a-z\d]*>|^\s*<[a-z][a-z\d-]*(?:\s[^<>]*|\/)?>/i;
/** As in `show("<b>…` or `html = '<b>…`: the first tag stands in a string of a script. */
const MARKUP_IN_SCRIPT = /^[^<]*[(=,:+[]\s*["'`][^"'`<]*</;
/** These say which key signed a JWT, and so belong to its signature. */
const KEY_NAMES = /^(?:kid|x5t.*|x5c|jwk)$/;

/** An observer that gets the differences inside a changed value, in place of the value's own, where both sides can be opened. */
export function openingValues(observer: Observer, depth = 0): Observer {
  const differ = (difference: Difference): void => {
    const mayOpen = depth < LIMITS.nestedValues && !difference.isBuilt && difference.place.within !== 'whole';
    if (!mayOpen || !open(difference, observer, depth)) observer.differ(difference);
  };
  return { ...observer, differ };
}

/** An observer for what is compared inside `outer`, whose places it puts under that one's. */
export function inside(outer: OpenedValue, observer: Observer): Observer {
  const { place: around } = outer;
  const locate = (location: string): string => `${around.location}/inside${location}`;
  const listOf = (list: List): List => ({ ...list, location: locate(list.location) });
  const placeOf = (place: Place): Place => ({
    ...place,
    path: `${around.path}${pathInside(place)}`.slice(0, LIMITS.pathCharacters),
    location: locate(place.location),
    name: place.name || around.name,
    column: `${around.column ?? ''}${place.column ?? ''}`,
    item: `${around.item ?? ''}${place.item ?? ''}`,
    outer: place.outer ? { ...place.outer, place: placeOf(place.outer.place) } : outer,
    replaced: place.replaced
      ? { ...place.replaced, list: listOf(place.replaced.list), place: placeOf(place.replaced.place) }
      : around.replaced,
  });
  const { agree, unsorted } = observer;
  return {
    ...observer,
    unsorted: unsorted && ((location): void => unsorted(locate(location))),
    agree: agree && ((place, value): void => agree(placeOf(place), value)),
    differ: ({ place, list, ...rest }) =>
      observer.differ({ ...rest, place: placeOf(place), list: list && listOf(list) }),
  };
}

function pathInside({ path, within, location }: Place): string {
  if (path === BODY || path === '$') return '';
  // JSON in a page has its dollar sign already.
  const isJsonPath = within === 'json' && !path.includes(' $') && location.startsWith('/body');
  return isJsonPath ? ` $${path.startsWith('[') ? '' : '.'}${path}` : ` ${path}`;
}

/** Tells the observer the differences inside two values that hold JSON or HTML. False for any others. */
export function openDocument({ place, values, isBuilt }: Difference, observer: Observer): boolean {
  let depth = 0;
  for (let outer = place.outer; outer; outer = outer.place.outer) depth++;
  if (!values || isBuilt || depth >= LIMITS.nestedValues) return false;
  return alignDocuments(place, values, (as) => inside({ place, as, values }, observer));
}

function alignDocuments(
  place: Place,
  values: readonly [string, string],
  within: (as: 'json' | 'html') => Observer,
): boolean {
  const documents = both(values, readJson);
  if (documents) {
    alignJson(...documents, within('json'));
    return true;
  }
  const mayHoldHtml =
    place.within === 'json' || place.within === 'literal' || (place.within === 'text' && !place.isInHtml);
  if (!mayHoldHtml || !values.every((value) => HTML.test(value) && !MARKUP_IN_SCRIPT.test(value))) return false;
  alignMarkup(parseMarkup(values[0], false), parseMarkup(values[1], false), within('html'));
  return true;
}

/** False when the two values are not of one kind that can be opened. */
function open(difference: Difference, observer: Observer, depth: number): boolean {
  const { place, values } = difference;
  if (!values) return false;
  const within = (as: OpenedValue['as']): Observer => openingValues(inside({ place, as, values }, observer), depth + 1);
  if (alignDocuments(place, values, within)) return true;
  const tokens = both(values, readJwt);
  if (tokens) {
    alignJwts(...tokens, within('jwt'));
    const rests = [tokens[0].rest, tokens[1].rest] as const;
    if (rests[0] !== rests[1])
      observer.differ({ ...difference, place: { ...place, location: `${place.location}/rest` }, values: rests });
    return true;
  }
  // Under a secret's name it is a token, whose insides must not be shown.
  const cursors = isCredentialName(place.name) ? undefined : both(values, readCursor);
  if (cursors) alignJson(...cursors, within('base64'));
  return cursors !== undefined;
}

function both<Read>(
  [old, copy]: readonly [string, string],
  read: (text: string) => Read | undefined,
): [Read, Read] | undefined {
  const ours = read(old);
  const theirs = ours === undefined ? undefined : read(copy);
  return ours === undefined || theirs === undefined ? undefined : [ours, theirs];
}

function readJson(text: string): Json | undefined {
  return /^\s*[[{]/.test(text) ? parseJson(text) : undefined;
}

function readBase64(text: string): Json | undefined {
  return readJson(Buffer.from(text, 'base64').toString());
}

function readCursor(text: string): Json | undefined {
  return BASE64_JSON.test(text) ? readBase64(text) : undefined;
}

function readJwt(text: string): Jwt | undefined {
  const [whole, first = '', second = '', signature = ''] = JWT.exec(text) ?? [];
  const [header, claims] = whole === undefined ? [] : [readBase64(first), readBase64(second)];
  if (!isJsonObject(header) || claims === undefined) return undefined;
  const withoutKeys = Object.entries(header).map(([name, value]) => [name, KEY_NAMES.test(name) ? '(a key)' : value]);
  return { header: Object.fromEntries(withoutKeys), claims, signature, rest: text.replace(JWT, 'JWT') };
}

function alignJwts(old: Jwt, copy: Jwt, observer: Observer): void {
  alignJson(old.header, copy.header, observer, { prefix: '(header)', location: '/header' });
  alignJson(old.claims, copy.claims, observer);
  const place: Place = { path: '(signature)', location: '/signature', within: 'json', name: 'signature', owner: '' };
  compareValues(place, old.signature, copy.signature, observer);
}
