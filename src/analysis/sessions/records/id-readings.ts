// Reads the words in which two values differ as ids.

import { isWordy } from '../../../core/content/randomness.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import type { Offer } from '../pairs/offers.ts';
import { fieldContext, type IdContext, isAmountName, segmentScope, withoutExtension } from './scopes.ts';

/** One way to read a change as an id. */
export interface IdReading {
  readonly app: string;
  readonly copy: string;
  /** Undefined for a bare number in running text. */
  readonly context: IdContext | undefined;
  /** A comma joins it to another number, as in `2,1`. That may as well be a price. */
  readonly mayBeAmount: boolean;
}

/** As before the number in `$5` or `1.5`, and after it in `5 €`, `5%` or `12:30`. */
const BEFORE_AMOUNT = /(?:\p{Sc}\s?|\d[.:])$/u;
const AFTER_AMOUNT = /^(?:\s?[\p{Sc}%]|[.:]\d+(?![a-z\d]))/u;
/** As before the value in `post_id=7` or `"postId": 7`. */
const FIELD_BEFORE = /([\w[\].-]+)["'`\\]*[\s+]?[=:][\s+]?["'\\]*(?:\d+,)*$/;
/** As in `7`, `ORD-7` or `7-my-title`. */
const NUMBERED = /^(?:[a-z]+[-_])?\d+(?:-[\w-]+)?$/i;
const HEX = /^[\da-f]+$/i;
/** As in `html` or `корзина`. */
const SHORT_OR_FOREIGN_WORD = /^[a-z]{4}$|^\P{ASCII}+$/u;
// Two numbers that are closer could be a count that is off, as well as a pair.
const FAR_APART = 20;
const SHORTEST_RANDOM_ID = 4;
const SHORTEST_UNIQUE_ID = 8;
const SHORTEST_UNIQUE_NUMBER = 12;
/** A slash as a script may write it. */
const ESCAPED_SLASH = /\\+(?:u002f|x2f|\/)/gi;

/** A change as a whole id such as `ORD-7`, and as the piece that differs, as in `issue-7`. None where it is an amount. */
export function idReadings(change: Change, place: Place, path: string): IdReading[] {
  const { old: app, copy, before, after } = withoutEscapedSlash(change);
  // An id of digits alone can look like a time.
  const isOneWord = change.type === 'word' || /^[a-z\d]+ [a-z\d]+$/i.test(`${app} ${copy}`);
  const isAmountField = (name: string): boolean => isAmountName(name) && !isUniqueId(app);
  const isAmount =
    BEFORE_AMOUNT.test(before) || AFTER_AMOUNT.test(after) || (before === '' && isAmountField(place.name));
  if (!isOneWord || isAmount) return [];

  const prefix = /[\w-]*$/.exec(before)?.[0] ?? '';
  const suffix = /^[\w-]*/.exec(after)?.[0] ?? '';
  const lead = before.slice(0, before.length - prefix.length);
  const field = FIELD_BEFORE.exec(lead)?.[1];
  if (field !== undefined && isAmountField(field)) return [];

  const mayBeAmount = /\d,$/.test(before) || /^,\d+(?![a-z\d])/.test(after);
  const context = contextOf(lead, field, after === suffix, place, path);
  const whole = { app: prefix + app + suffix, copy: prefix + copy + suffix, context, mayBeAmount };
  if (prefix + suffix === '') return [whole];
  const piece = { app, copy, context: contextOfPiece(prefix, lead, place, context), mayBeAmount };
  // Where another piece differs too, the app's words around this one are not the mirror's.
  const [ours, theirs] = change.words;
  return theirs.includes(whole.copy) || !ours.includes(whole.app) ? [whole, piece] : [piece];
}

/** In `issue-7`, the word before the number names its resource. Without such a word, the whole's context holds. */
function contextOfPiece(
  prefix: string,
  lead: string,
  place: Place,
  whole: IdContext | undefined,
): IdContext | undefined {
  const word = /([a-z]+)[-_]$/i.exec(prefix)?.[1];
  if (!word) return whole;
  const scope = segmentScope(word);
  const isElementId = /^(?:id|for)$/.test(place.name) || lead.endsWith('#');
  return scope ? { scope, as: isElementId ? 'id' : 'field' } : undefined;
}

/** A whole value or segment as an id, in whatever alphabet it is. */
export function wholeIdReading({ as, name, app, mirror }: Offer, place: Place, path: string): IdReading | undefined {
  const reading: IdReading = { app, copy: mirror, context: undefined, mayBeAmount: false };
  if (as === 'word' || /^(?:https?:)?\/.*\//.test(app)) return undefined;
  if (as === 'field') return { ...reading, context: fieldContext(name, '', path) };
  if (as === 'value') return { ...reading, context: contextOf('', undefined, true, place, path) };
  const scope = segmentScope(name);
  if (scope === undefined) return undefined;
  return { ...reading, app: withoutExtension(app), copy: withoutExtension(mirror), context: { scope, as: 'id' } };
}

/** In `\u002F7` the escape's last letters and the id make one word. */
function withoutEscapedSlash(change: Change): Change {
  const { old: app, copy, before } = change;
  if (!before.includes('\\')) return change;
  const rest = before.endsWith('\\') ? (/^(?:u002f|x2f)/i.exec(app)?.[0] ?? '') : '';
  if (!copy.startsWith(rest)) return change;
  const plain = (before + rest).replace(ESCAPED_SLASH, '/');
  return { ...change, old: app.slice(rest.length), copy: copy.slice(rest.length), before: plain };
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

/** True for what a person may have written, such as `login`, `v2` or `spring-sale`. Only evidence makes that an id. */
export function readsAsWord(text: string): boolean {
  if (NUMBERED.test(text)) return false;
  if (text.length < SHORTEST_RANDOM_ID) return true;
  return !HEX.test(text) && (isWordy(text) || SHORT_OR_FOREIGN_WORD.test(text));
}

/** True for an id that is too long to be anything else by chance. */
function isUniqueId(text: string): boolean {
  return text.length >= (/\D/.test(text) ? SHORTEST_UNIQUE_ID : SHORTEST_UNIQUE_NUMBER) && !readsAsWord(text);
}

/** For two ids that a write gave. Random letters may spell a word, but then both sides' have one length. */
export function isUniquePair(app: string, mirror: string): boolean {
  const isOneLength = app.length === mirror.length && app.length >= SHORTEST_UNIQUE_ID;
  return isUniqueId(app) || (isOneLength && (isUniqueId(mirror) || /^(?!\d+$)[a-z\d]+$/i.test(app + mirror)));
}

/** True too where either is no number. */
export function areFarApart(one: string, other: string): boolean {
  return !/^\d+$/.test(one + other) || Math.abs(Number(one) - Number(other)) >= FAR_APART;
}
