// Settles a pending excuse by all the evidence so far.

import { countOf, type Evidence, type Observed, type PendingExcuse, type Variation } from './evidence.ts';
import { hasOnlyDrifted } from './one-baseline.ts';
import type { Reason } from './reason.ts';
import { hasOtherShape } from './samples.ts';
import { isBeyondChance, TIMES_ODD } from './sign-test.ts';
import { isOfSameSort } from './sort.ts';

const LEAST_PAIRS = 3;

/** Undefined while it is a finding. */
export function settle(pending: PendingExcuse, evidence: Evidence): Reason | undefined {
  const { route } = evidence;
  const isStuck = countOf(route, 'stuck', pending.placeKey) > countOf(route, 'moved', pending.placeKey);
  if (isStuck && pending.agreement !== 'app and mirror') return undefined;
  const guessed = standingGuess(pending, evidence);
  if (guessed) return guessed;
  if (countOf(route, 'sent back', pending.placeKey) > 0) return 'paired';
  return varies(pending, evidence) && hasSameSort(pending, evidence) ? 'learned' : undefined;
}

/** True for what is noise unless evidence against it comes. */
export function isPresumedNoise({ provisional, agreement, sort }: PendingExcuse): boolean {
  return provisional !== undefined || agreement === 'app and mirror' || (agreement === 'nobody' && sort === undefined);
}

function standingGuess(
  { provisional, placeKey, agreed }: PendingExcuse,
  { route, allRoutes }: Evidence,
): Reason | undefined {
  const isRepeated = countOf(route, 'repeated', placeKey) > countOf(route, 'renewed', placeKey);
  const isConstant = countOf(route, 'changing', placeKey) === 0;
  switch (provisional) {
    case 'token':
      return 'random';
    case 'random':
    case 'unnamed':
      return isRepeated || countOf(route, 'agreed', agreed) > 0 ? undefined : 'random';
    case 'build id':
      return isConstant ? 'build' : undefined;
    case 'literal':
      return isConstant ? 'build' : 'random';
    case 'other build':
      return countOf(allRoutes, 'named', placeKey) > 0 ? undefined : 'build';
    case 'no cookies':
      return countOf(allRoutes, 'cookies', placeKey) > 0 ? undefined : 'unrecorded';
    case 'timing':
      return isConstant && countOf(route, 'timed', placeKey) >= LEAST_PAIRS ? undefined : 'timestamp';
    case 'sample':
      return hasOtherShape(placeKey, route) ? undefined : 'learned';
    default:
      return undefined;
  }
}

function varies(pending: PendingExcuse, evidence: Evidence): boolean {
  const { route } = evidence;
  const { agreement, placeKey } = pending;
  if (agreement && hasOnlyDrifted(placeKey, route)) return false;
  if (agreement === 'nobody' || agreement === 'app and mirror') return true;
  if (agreement === 'app and baseline') return agreedByChance(pending, evidence);
  if (agreement === 'unknown' && hasVaried(route, placeKey)) return true;
  return variesInApp(pending, evidence);
}

function variesInApp({ placeKey, learned = [], gave }: PendingExcuse, { variation, route }: Evidence): boolean {
  if (countOf(route, 'steady', placeKey) > countOf(route, 'unsteady', placeKey)) return false;
  const isGiven = gave === undefined || variation?.varied[gave] !== undefined;
  return isGiven && learned.some((key) => isVaried(key, variation));
}

export function isVaried(key: string, variation: Variation | undefined): boolean {
  if (!variation) return false;
  const varied = variation.varied[key] ?? 0;
  return varied >= LEAST_PAIRS && varied * 2 > variation.pairs - (variation.absent[key] ?? 0);
}

/** At a place that varies, the mirror may be the odd one out about as often as the baseline is. */
function agreedByChance({ placeKey, item, shared, list }: PendingExcuse, { route, allRoutes }: Evidence): boolean {
  if (countOf(route, 'sampled', list) > 0) return true;
  const own = item ?? placeKey;
  if (countOf(route, 'always odd', placeKey) > 0) return false;
  if (countOf(route, 'mirror odd', own) >= TIMES_ODD && !hasVaried(route, own)) return false;
  if (isOddByChance(route, own)) return true;
  if (countOf(route, 'many items', placeKey) > 0 && isOddByChance(route, placeKey)) return true;
  return isOddByChance(allRoutes, shared);
}

function hasVaried(observed: Observed | undefined, key: string | undefined): boolean {
  return countOf(observed, 'nobody', key) + countOf(observed, 'baseline odd', key) > 0;
}

function isOddByChance(observed: Observed | undefined, key: string | undefined): boolean {
  const mirrorOdd = countOf(observed, 'mirror odd', key);
  const baselineOdd = countOf(observed, 'baseline odd', key);
  // Where nobody agrees only now and then, that explains none of the many times that the mirror alone is odd.
  const isTooRare = baselineOdd === 0 && mirrorOdd >= TIMES_ODD * countOf(observed, 'nobody', key);
  return hasVaried(observed, key) && !isTooRare && !isBeyondChance(mirrorOdd, baselineOdd);
}

function hasSameSort({ sort, placeKey, shared }: PendingExcuse, { route, allRoutes }: Evidence): boolean {
  if (!sort) return true;
  return (
    isOfSameSort(sort, route.sorts?.[placeKey]) ||
    (shared !== undefined && isOfSameSort(sort, allRoutes?.sorts?.[shared]))
  );
}
