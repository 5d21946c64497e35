import { KB } from '../../core/limits.ts';
import { percentiles } from '../../core/observe/latency.ts';
import { type Cost, type CostName, type CostVerdict, roundRatio } from './cost.ts';
import type { CostTally } from './cost-tally.ts';
import { countPairs, lowerBound, medianRatio, upperBound } from './ratios.ts';

/** What a user has asked for. */
export interface CostLimit {
  /** By how much a cost may grow. */
  readonly share: number;
  /** The costs that are judged, each with the least gap that says anything about the code. */
  readonly leastGaps: Readonly<Partial<Record<CostName, number>>>;
}

/** For --compare-cost, which sends one request at a time. */
export const GAPS_IN_TURN: CostLimit['leastGaps'] = { latency: 2, cpu: 1, size: KB };
/** For --compare-latency, where requests overlap, and the network counts too. */
export const GAPS_UNDER_TRAFFIC: CostLimit['leastGaps'] = { latency: 25 };

/** Of a false alarm anywhere in a run, and of calling one route that is slower "no slower". */
const CHANCE = 1 / 100;

/** `tests` is how many costs are judged in the run. They share its chance of a false alarm. */
export function judgeCost(tally: CostTally, share: number, leastGap: number, tests: number): Cost {
  const [baseline = 0, mirror = 0] = [tally.baseline, tally.mirror].map((amounts) => percentiles(amounts)?.p50);
  const ratio = medianRatio(tally.ratios);
  const low = lowerBound(tally.ratios, CHANCE / tests);
  const high = upperBound(tally.ratios, CHANCE);
  const between = medianRatio(tally.noise);
  const noise = Math.max(between, 1 / between);

  // Two processes of the same code differ by a few percent, so a change must be proven to be over half the margin.
  const margin = Math.max(share, leastGap / baseline);
  const [allowed, proven] = [1 + margin, (1 + margin / 2) * noise];
  let verdict: CostVerdict = 'undecided';
  if (low !== undefined && low > proven && ratio > allowed) verdict = 'slower';
  else if (high !== undefined && high < 1 / proven && ratio < 1 / allowed) verdict = 'faster';
  else if (high !== undefined && high <= allowed) verdict = 'no slower';

  return {
    baseline,
    mirror,
    pairs: countPairs(tally.ratios),
    ratio: roundRatio(ratio),
    interval: [low === undefined ? null : roundRatio(low), high === undefined ? null : roundRatio(high)],
    noise: countPairs(tally.noise) > 0 ? roundRatio(noise) : undefined,
    verdict,
  };
}
