import { valuesOf } from '../../verdict/mirror-values.ts';
import type { StoredDifference } from '../../verdict/stored-difference.ts';
import type { Example } from '../comparing/example.ts';
import { MEASURES, type Measure } from './measure.ts';

const USAGE_NAMES = ['queries', 'rowsRead'] as const;

type UsageName = (typeof USAGE_NAMES)[number];

/** One measure of what a route asks of its database. Two of them add up to one. */
export interface MeasureTally {
  /** The exchanges that were measured on both sides, and each side's sum over them. */
  readonly pairs: number;
  readonly baseline: number;
  readonly mirror: number;
  /** Those in which it had grown by the measure's rule, and those in which it had shrunk by as much. */
  readonly grown: number;
  readonly shrunk: number;
  /** Of the grown: those that could be a job that happened to run meanwhile. */
  readonly doubtful: number;
  readonly worst?: { readonly growth: number; readonly example: Example } | undefined;
}

export type MeasureTallies = Partial<Record<UsageName, MeasureTally>>;

/** With so many exchanges, one that may be chance is not enough. */
const MANY_PAIRS = 3;

export function addMeasures(total: MeasureTallies = {}, more: MeasureTallies): MeasureTallies {
  return Object.fromEntries(
    USAGE_NAMES.map((name) => {
      const [one, other] = [total[name], more[name]];
      if (!one || !other) return [name, one ?? other];
      const figures = (['pairs', 'baseline', 'mirror', 'grown', 'shrunk', 'doubtful'] as const).map((key) => [
        key,
        one[key] + other[key],
      ]);
      const worst = (other.worst?.growth ?? 0) > (one.worst?.growth ?? 0) ? other.worst : one.worst;
      return [name, { ...Object.fromEntries(figures), worst }];
    }),
  );
}

export function measuresOf(tallies: MeasureTallies): Partial<Record<UsageName, Measure>> {
  const meanOf = (sum: number, pairs: number): number => Math.round((sum / pairs) * 10) / 10;
  return Object.fromEntries(
    Object.entries(tallies).map(([name, { pairs, baseline, mirror }]) => [
      name,
      { baseline: meanOf(baseline, pairs), mirror: meanOf(mirror, pairs) },
    ]),
  );
}

export function measureFindings(
  tallies: MeasureTallies = {},
): (StoredDifference & { example?: Example | undefined })[] {
  return USAGE_NAMES.flatMap((name) => {
    const { pairs = 0, grown = 0, shrunk = 0, doubtful = 0, worst } = tallies[name] ?? {};
    if (grown <= shrunk || (grown === 1 && doubtful === 1 && pairs >= MANY_PAIRS)) return [];
    const [oldHash, count = ''] = worst?.example.patterns ?? [];
    return {
      kind: 'changed',
      path: MEASURES[name].path,
      variant: '',
      count: grown,
      example: worst?.example,
      oldHash,
      values: valuesOf([count]),
    };
  });
}
