// The one statistical test behind every verdict on a cost: a sign test by betting, turned into an interval for the median.
// It stays valid however often it is looked at, and needs only counts, so it can be added up across processes.

import { sum } from '../../core/helpers/numbers.ts';

/** How many pairs had each ratio of the new amount to the old. */
export type Ratios = Record<string, number>;

// Each bucket is 2% wider than the last.
const BUCKETS_PER_E = 50;
const LAST_BUCKET = 7 * BUCKETS_PER_E;
/** The shares of its wealth that each gambler bets on a pair. Bold ones win early on a clear change, and careful ones on a slight one. */
const STAKES: readonly number[] = [0.1, 0.2, 0.4, 0.6, 0.9];

export function ratiosOf(ratio: number, count = 1): Ratios {
  const bucket = Math.round(Math.log(ratio) * BUCKETS_PER_E);
  return { [Math.max(-LAST_BUCKET, Math.min(LAST_BUCKET, bucket))]: count };
}

export function countPairs(ratios: Ratios): number {
  return sum(Object.values(ratios));
}

export function medianRatio(ratios: Ratios): number {
  return firstRatio(rising(ratios), (passed, left) => passed >= left) ?? 1;
}

/** The true median is under this only with the given chance. Undefined while there are too few pairs to say. */
export function lowerBound(ratios: Ratios, chance: number): number | undefined {
  return firstRatio(rising(ratios).reverse(), (passed, left) => isProven(passed, left, chance));
}

export function upperBound(ratios: Ratios, chance: number): number | undefined {
  return firstRatio(rising(ratios), (passed, left) => isProven(passed, left, chance));
}

function rising(ratios: Ratios): [bucket: number, count: number][] {
  const buckets = Object.entries(ratios).map(([bucket, count]): [number, number] => [Number(bucket), count]);
  return buckets.sort(([a], [b]) => a - b);
}

/** Walks the buckets until the pairs that it has passed, against those that are left, are enough. */
function firstRatio(
  buckets: readonly (readonly [number, number])[],
  isEnough: (passed: number, left: number) => boolean,
): number | undefined {
  const total = sum(buckets.map(([, count]) => count));
  let passed = 0;
  for (const [bucket, count] of buckets) {
    passed += count;
    if (isEnough(passed, total - passed)) return Math.exp(bucket / BUCKETS_PER_E);
  }
  return undefined;
}

/** On a fair coin, the gamblers' mean wealth ever grows N-fold with a chance of at most 1 in N. */
function isProven(wins: number, losses: number, chance: number): boolean {
  const wealths = STAKES.map((stake) => Math.exp(wins * Math.log(1 + stake) + losses * Math.log(1 - stake)));
  return sum(wealths) / STAKES.length >= 1 / chance;
}
