// What a report says of a cost. This file also runs in the page.

export const COST_NAMES = ['latency', 'cpu', 'size'] as const;

export type CostName = (typeof COST_NAMES)[number];

export type CostVerdict = 'slower' | 'faster' | 'no slower' | 'undecided';

/** One cost of one route: milliseconds, or bytes. */
export interface Cost {
  /** Each side's median. With no baseline, the app stands in for it. */
  readonly baseline: number;
  readonly mirror: number;
  readonly pairs: number;
  /** The median of the pairs' ratios. */
  readonly ratio: number;
  /** Where the true ratio lies. An end is null while there are too few pairs for it. */
  readonly interval: readonly [low: number | null, high: number | null];
  /** With two baselines: the ratio of the costlier to the cheaper. */
  readonly noise?: number | undefined;
  readonly verdict: CostVerdict;
}

/** In bytes, at so many seconds into the run. Of two baselines, the larger counts. */
export type MemorySample = readonly [seconds: number, baseline: number, mirror: number];

export interface Memory {
  /** In bytes, over the last part of the run: the baseline's most, and the mirror's least. */
  readonly baseline: number;
  readonly mirror: number;
  readonly ratio: number;
  readonly verdict: 'more' | 'no more' | 'undecided';
  /** The gap between the two was still widening at the end. */
  readonly isGrowing: boolean;
  readonly samples: readonly MemorySample[];
}

export function roundRatio(ratio: number): number {
  return Number(ratio.toPrecision(ratio < 1 ? 2 : 3));
}
