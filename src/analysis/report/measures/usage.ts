// What one exchange says of a route's queries and rows.

import { counted } from '../../../core/helpers/numbers.ts';
import type { Usage } from '../../../core/pipeline/output.ts';
import type { Example } from '../comparing/example.ts';
import type { MeasureTallies, MeasureTally } from './measure-tally.ts';

interface Rule {
  amountOf(usage: Usage): number;
  hasGrown(old: Usage, next: Usage): boolean;
  mayBeChance(next: Usage): boolean;
  describe(usage: Usage): string;
}

const LEAST_MORE_QUERIES = 5;
const LEAST_REPEATS = 5;
const TIMES_THE_ROWS = 10;
const LEAST_MORE_ROWS = 100;

const repeats = ({ repeated }: Usage): boolean => (repeated[0]?.[1] ?? 0) >= LEAST_REPEATS;

const QUERIES: Rule = {
  amountOf: ({ queries }) => queries,
  hasGrown: (old, next) =>
    next.queries - old.queries >= LEAST_MORE_QUERIES && (next.queries >= old.queries * 1.5 || repeats(next)),
  mayBeChance: (next) => !repeats(next),
  describe: ({ queries }) => `${queries} ${queries === 1 ? 'query' : 'queries'}`,
};

const ROWS_READ: Rule = {
  amountOf: ({ rows }) => rows,
  hasGrown: (old, next) => next.rows >= old.rows * TIMES_THE_ROWS && next.rows - old.rows >= LEAST_MORE_ROWS,
  mayBeChance: () => false,
  describe: ({ rows }) => counted(rows, 'row'),
};

/** With two baselines, it must have grown beyond both. `source` is undefined where this exchange is to give no example. */
export function measureUsage(
  baselines: readonly [Usage, ...Usage[]],
  mirror: Usage,
  source: Pick<Example, 'exchange'> | undefined,
): MeasureTallies {
  const [baseline] = baselines;
  const tallyOf = (rule: Rule, detail = ''): MeasureTally => {
    const [old, own] = [rule.amountOf(baseline), rule.amountOf(mirror)];
    const hasGrown = baselines.every((each) => rule.hasGrown(each, mirror));
    const shown = rule.describe(baseline);
    const example: Example = {
      ...source,
      curl: '',
      app: shown,
      baseline: shown,
      copy: rule.describe(mirror) + detail,
      patterns: [String(old), String(own)],
    };
    return {
      pairs: 1,
      baseline: old,
      mirror: own,
      grown: Number(hasGrown),
      shrunk: Number(baselines.every((each) => rule.hasGrown(mirror, each))),
      doubtful: Number(hasGrown && rule.mayBeChance(mirror)),
      worst: hasGrown && source ? { growth: own - old, example } : undefined,
    };
  };
  return { queries: tallyOf(QUERIES, mostGrown(baseline, mirror)), rowsRead: tallyOf(ROWS_READ) };
}

function mostGrown(baseline: Usage, { repeated }: Usage): string {
  const before = new Map(baseline.repeated);
  const growthOf = ([statement, count]: readonly [string, number]): number => count - (before.get(statement) ?? 0);
  const [statement, count = 0] = repeated.toSorted((a, b) => growthOf(b) - growthOf(a))[0] ?? [];
  return count > 1 ? `, ${count} of them: ${statement}` : '';
}
