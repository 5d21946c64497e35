// In a list of random picks the values vary, and the items' structure does not.

import type { Difference } from '../diff/difference.ts';
import { countOf, type Observed, type PendingExcuse } from './evidence.ts';
import type { ExchangeEvidence } from './exchange-evidence.ts';
import { keyOf } from './place-keys.ts';
import { isBeyondChance, TIMES_ODD } from './sign-test.ts';
import type { ThirdWitness } from './third-witness.ts';

const OPPOSITES: Readonly<Record<string, string>> = { missing: 'added', added: 'missing' };

/** For a type, a key or an element in which two picked items differ. */
export function judgeShape(
  { kind, place }: Difference,
  third: ThirdWitness,
  evidence: ExchangeEvidence,
): PendingExcuse {
  const placeKey = keyOf('shape', place.path, kind);
  evidence.count('other shape', placeKey);
  evidence.countOnce('shape varies', placeKey, third.reshapedAt(place.path));
  // What one of the baseline's items lacks, not all of the old version's have.
  if (kind in OPPOSITES) evidence.count('shape varies', keyOf('shape', place.path, OPPOSITES[kind]));
  return { placeKey, provisional: 'sample' };
}

/** True when the mirror's items differ in a way that the old version's do not among themselves. */
export function hasOtherShape(placeKey: string, route: Observed): boolean {
  const mirror = countOf(route, 'other shape', placeKey);
  const old = countOf(route, 'shape varies', placeKey);
  return old === 0 ? mirror >= TIMES_ODD : isBeyondChance(mirror, old);
}
