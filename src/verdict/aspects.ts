import type { Change } from '../diff/changes.ts';
import type { Difference, Place } from '../diff/difference.ts';
import { BODY } from '../diff/difference.ts';
import { aspectOf } from './evidence.ts';

/** One thing in a difference that the app could vary by itself. */
export interface Aspect {
  /** For every item of a list, and for this item alone. */
  readonly general: string;
  readonly specific: string;
}

export const FOR_ONE_ITEM = '.';
const WHOLE_SHARE = 1 / 2;

/** The place of a value, without the item of the list that it is in. */
export function groupOf({ path, column }: Place): string {
  return column ? `${path}${column}` : path;
}

/** `what` is the slot of a word, or another name for what varies. */
export function aspectAt(place: Place, what: string): Aspect {
  const general = aspectOf(groupOf(place), what);
  return { general, specific: place.item ? aspectOf(general, place.item) + FOR_ONE_ITEM : general };
}

/** For a difference that has no words to compare. A missing item and an added one are both the size of the list. */
export function structuralAspect({ kind, place }: Difference): Aspect {
  return aspectAt({ ...place, item: '' }, kind === 'missing' || kind === 'added' ? 'size' : kind);
}

/** True when so much of a value differs that no word of it has a fixed place. */
export function isMostlyChanged([app]: readonly [string, string], changes: readonly Change[]): boolean {
  return changes.reduce((sum, change) => sum + change.app.length, 0) > app.length * WHOLE_SHARE;
}

/** A whole body or a whole line is never learned, or one token would excuse everything around it. */
export function isLearnable({ place, values }: Difference, changes: readonly Change[]): boolean {
  if (place.within === 'whole' || place.path === '$' || place.path === BODY) return false;
  if (place.within !== 'line') return true;
  const kept = values ? values[0].trim().length - changes.reduce((sum, change) => sum + change.app.length, 0) : 0;
  return kept > 0 && changes.every((change) => change.type !== 'other');
}
