// From a route's costs to its findings, and its one word of verdict.

import { COST_NAMES, type Cost, type CostName, type CostVerdict } from '../../cost/cost.ts';
import { type CostLimit, judgeCost } from '../../cost/judge.ts';
import { judgeMemory } from '../../cost/memory.ts';
import { MEMORY } from '../../diff/difference.ts';
import type { FindingTally, RouteTally } from '../tally/tally.ts';
import { describeInterval, inBytes, MEASURES } from './measure.ts';

export interface CostJudging {
  readonly costLimit: CostLimit | undefined;
  /** How many costs are judged in the whole run. */
  readonly tests: number;
  ignoresCost(path: string): boolean;
}

export interface JudgedCosts {
  readonly costs: Partial<Record<CostName, Cost>>;
  readonly verdict: CostVerdict | undefined;
  readonly findings: FindingTally[];
}

export function judgedNames({ costs = {} }: RouteTally, limit: CostLimit | undefined): CostName[] {
  return COST_NAMES.filter((name) => costs[name] && limit?.leastGaps[name] !== undefined);
}

export function judgeCosts(tally: RouteTally, { costLimit, tests, ignoresCost }: CostJudging): JudgedCosts {
  const costs: JudgedCosts['costs'] = {};
  const findings: FindingTally[] = [];
  const verdicts: CostVerdict[] = [];
  for (const name of COST_NAMES) {
    const [own, leastGap] = [tally.costs?.[name], costLimit?.leastGaps[name]];
    if (!own || !costLimit || leastGap === undefined) continue;
    const cost = judgeCost(own, costLimit.share, leastGap, tests);
    costs[name] = cost;
    if (!ignoresCost(MEASURES[name].path)) verdicts.push(cost.verdict);
    if (cost.verdict === 'slower') findings.push(costFinding(name, cost, tally, costLimit.share));
  }
  const isWarmingUp = tally.timedExchanges && !tally.costs;
  if (isWarmingUp && !COST_NAMES.every((name) => ignoresCost(MEASURES[name].path))) verdicts.push('undecided');
  return { costs, findings, verdict: routeVerdict(verdicts, costs.latency) };
}

function routeVerdict(verdicts: readonly CostVerdict[], latency: Cost | undefined): CostVerdict | undefined {
  if (verdicts.length === 0) return undefined;
  if (verdicts.includes('slower')) return 'slower';
  if (verdicts.includes('undecided')) return 'undecided';
  return latency?.verdict === 'faster' ? 'faster' : 'no slower';
}

function costFinding(name: CostName, cost: Cost, tally: RouteTally, share: number): FindingTally {
  const { path, describe } = MEASURES[name];
  const old = describe(cost.baseline);
  return {
    kind: 'changed',
    path,
    variant: '',
    count: Math.min(cost.pairs, tally.compared),
    growth: { ratio: cost.ratio, share },
    example: {
      curl: '',
      app: old,
      baseline: tally.baseline && old,
      copy: `${describe(cost.mirror)}, ${cost.ratio}x (${describeInterval(cost)})`,
    },
  };
}

export function memoryFindings({ memory: samples = [] }: RouteTally, { costLimit }: CostJudging): FindingTally[] {
  const { share = 0 } = costLimit ?? {};
  const memory = judgeMemory(samples, share);
  if (memory?.verdict !== 'more') return [];
  const { baseline, mirror, ratio, isGrowing } = memory;
  const copy = `${inBytes(mirror)}, ${ratio}x, and ${isGrowing ? 'still' : 'no longer'} growing`;
  const example = { curl: '', app: inBytes(baseline), baseline: inBytes(baseline), copy };
  return [{ kind: 'changed', path: MEMORY, variant: '', count: 1, growth: { ratio, share }, example }];
}
