// Settles a pending excuse by all the evidence so far.

import type { Evidence, Observed, PendingExcuse, Variation } from './evidence.ts';
import { countOf } from './evidence.ts';
import type { Reason } from './reason.ts';
import { isBeyondChance } from './sign-test.ts';
import { isOfSameSort } from './sort.ts';

const LEAST_PAIRS = 3;
/** So many times are too many for chance, where the old version never varied. */
export const TIMES_ODD = 5;

/** Undefined while it is a finding. */
export function settle(pending: PendingExcuse, evidence: Evidence): Reason | undefined {
  const { route } = evidence;
  if (countOf(route, 'stuck', pending.aspect) > countOf(route, 'moved', pending.aspect)) return undefined;
  const guessed = standingGuess(pending, evidence);
  if (guessed) return guessed;
  if (countOf(route, 'sent back', pending.aspect) > 0) return 'paired';
  return varies(pending, evidence) && hasSameSort(pending, evidence) ? 'learned' : undefined;
}

/** True for what is noise unless evidence against it comes. */
export function isPresumedNoise({ provisional, agreement, sort }: PendingExcuse): boolean {
  return provisional !== undefined || (agreement === 'nobody' && sort === undefined);
}

function standingGuess(
  { provisional, aspect, agreed }: PendingExcuse,
  { route, allRoutes }: Evidence,
): Reason | undefined {
  const isRepeated = countOf(route, 'repeated', aspect) > countOf(route, 'renewed', aspect);
  const isConstant = countOf(route, 'changing', aspect) === 0;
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
      return countOf(allRoutes, 'named', aspect) > 0 ? undefined : 'build';
    case 'no cookies':
      return countOf(allRoutes, 'cookies', aspect) > 0 ? undefined : 'unrecorded';
    default:
      return undefined;
  }
}

function varies(pending: PendingExcuse, evidence: Evidence): boolean {
  const { route } = evidence;
  const { agreement, aspect } = pending;
  // Two sides that each keep a value of their own do not vary: the data has drifted, and the mirror is wrong.
  if (agreement === 'nobody') return countOf(route, 'held', aspect) <= 0 || countOf(route, 'baseline odd', aspect) > 0;
  if (agreement === 'app and baseline') return agreedByChance(pending, evidence);
  if (agreement === 'unknown' && hasVaried(route, aspect)) return true;
  return variesInApp(pending, evidence);
}

function variesInApp({ aspect, learned = [], gave }: PendingExcuse, { variation, route }: Evidence): boolean {
  if (countOf(route, 'steady', aspect) > countOf(route, 'unsteady', aspect)) return false;
  const isGiven = gave === undefined || variation?.varied[gave] !== undefined;
  return isGiven && learned.some((key) => isVaried(key, variation));
}

export function isVaried(key: string, variation: Variation | undefined): boolean {
  if (!variation) return false;
  const varied = variation.varied[key] ?? 0;
  return varied >= LEAST_PAIRS && varied * 2 > variation.pairs - (variation.absent[key] ?? 0);
}

/** At a place that varies, the mirror may be the odd one out about as often as the baseline is. */
function agreedByChance({ aspect, item, shared, list }: PendingExcuse, { route, allRoutes }: Evidence): boolean {
  if (countOf(route, 'sampled', list) > 0) return true;
  const own = item ?? aspect;
  if (countOf(route, 'always odd', aspect) > 0) return false;
  if (countOf(route, 'mirror odd', own) >= TIMES_ODD && !hasVaried(route, own)) return false;
  if (isOddByChance(route, own)) return true;
  if (countOf(route, 'many items', aspect) > 0 && isOddByChance(route, aspect)) return true;
  return isOddByChance(allRoutes, shared);
}

function hasVaried(observed: Observed | undefined, key: string | undefined): boolean {
  return countOf(observed, 'nobody', key) + countOf(observed, 'baseline odd', key) > 0;
}

function isOddByChance(observed: Observed | undefined, key: string | undefined): boolean {
  const mirrorOdd = countOf(observed, 'mirror odd', key);
  const baselineOdd = countOf(observed, 'baseline odd', key);
  // That nobody agrees now and then may be one record whose data has drifted, among many that are wrong.
  const isDrift = baselineOdd === 0 && mirrorOdd >= TIMES_ODD * countOf(observed, 'nobody', key);
  return hasVaried(observed, key) && !isDrift && !isBeyondChance(mirrorOdd, baselineOdd);
}

function hasSameSort({ sort, aspect, shared }: PendingExcuse, { route, allRoutes }: Evidence): boolean {
  if (!sort) return true;
  return (
    isOfSameSort(sort, route.sorts?.[aspect]) ||
    (shared !== undefined && isOfSameSort(sort, allRoutes?.sorts?.[shared]))
  );
}
