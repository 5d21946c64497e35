// A place is a path, with its column in a table and its word's position in the value. Evidence is kept by short keys for places.

import { fnv1a } from '../../core/helpers/fnv.ts';
import type { Difference, List, Place } from '../diff/difference.ts';
import type { Change } from '../diff/words/change.ts';

export interface PlaceKeys {
  /** For every item of a list, and for this item alone. */
  readonly general: string;
  readonly specific: string;
  /** Where the same place can be told on other routes too, as in a footer or a header. */
  readonly shared?: string | undefined;
}

/** Ends the key of one item. */
const FOR_ONE_ITEM = '.';
const NEAR_CHARACTERS = 32;

/** A short stand-in for some texts. It holds a space, so as a key it is never `__proto__`. */
export function keyOf(...parts: readonly (string | number | undefined)[]): string {
  return `# ${fnv1a(parts.join('\n')).toString(36)}`;
}

/** A path with its column. */
export function columnOf({ path, column }: Place): string {
  return column ? `${path}${column}` : path;
}

/** `what` is the position of a word, or another name for what varies. */
export function keysAt(place: Place, what: string, item: string = place.item ?? ''): PlaceKeys {
  const general = keyOf(columnOf(place), what);
  return { general, specific: item ? keyOf(general, item) + FOR_ONE_ITEM : general };
}

/** For a difference that has no words to compare. A missing item and an added one are both the size of the list. */
export function structureKeys({ kind, place }: Pick<Difference, 'kind' | 'place'>): PlaceKeys {
  const keys = keysAt(place, kind === 'missing' || kind === 'added' ? 'size' : kind, '');
  return place.within === 'header' ? { ...keys, shared: keys.general } : keys;
}

/** For the app picking other items for this list each time. */
export function picksKey({ location }: List): string {
  return keyOf('picks', location);
}

/** For a word beside a baseline. An item of JSON goes by its position, since its id may be new each time. */
export function wordKeys(change: Change, place: Place): PlaceKeys {
  const item = place.within === 'json' && place.item && !place.ancestry ? place.location : place.item;
  return { shared: sharedKey(change, place), ...keysAt(place, change.slot, item) };
}

function sharedKey({ before, after, slot }: Change, place: Place): string | undefined {
  if (place.within === 'header') return keyOf(place.path, slot);
  if (place.within === 'literal' && place.name !== '') return keyOf('literal', place.name, slot);
  if (!place.ancestry || place.within === 'json') return undefined;
  const around = `${before}\n${after}`.replace(/[\d.,]+/g, '0').slice(-NEAR_CHARACTERS);
  // A bare number in a cell could be anything on another page.
  return /\p{L}{2}/u.test(around) ? keyOf(place.ancestry().at(-1), place.name, around) : undefined;
}
