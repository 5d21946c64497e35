import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import { addCounts, type Latencies, recordLatency } from '../../core/observe/latency.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import type { Answer } from '../../core/pipeline/output.ts';
import { isStream, mayBeLongPoll } from '../../core/pipeline/turns.ts';
import { COST_NAMES, type CostName } from './cost.ts';
import { type Ratios, ratiosOf } from './ratios.ts';

/** One cost of one route. Two of them add up to one. */
export interface CostTally {
  readonly baseline: Latencies;
  readonly mirror: Latencies;
  readonly ratios: Ratios;
  /** Of a second baseline to the first. */
  readonly noise: Ratios;
}

export type CostTallies = Partial<Record<CostName, CostTally>>;

/** What one side spent on one request. */
export type Spent = Partial<Record<CostName, number | undefined>>;

/** A request may have cost no CPU time that could be seen. */
const LEAST_AMOUNT = 0.01;

export function spentOn({ ms, cpuMs, bytes }: Answer): Spent {
  return { latency: ms, cpu: cpuMs, size: bytes };
}

/** An error has other work behind it, so only whole answers with the mirror's status make a pair with it. */
export function answersAlike(mirror: Answer, others: readonly (Answer | Loss | undefined)[]): Answer[] {
  return others
    .filter((other) => typeof other === 'object')
    .filter(({ response, body }) => body !== 'cut' && response.status === mirror.response.status);
}

/** An event stream, or a long poll. The baseline decides, so that a mirror cannot be too slow to be measured. */
export function wasHeldOpen(exchange: Exchange, { latency = 0 }: Spent): boolean {
  return isStream(exchange) || (mayBeLongPoll(exchange) && latency >= LIMITS.longPollWaitMs);
}

function emptyCost(): CostTally {
  return { baseline: {}, mirror: {}, ratios: {}, noise: {} };
}

/** The costs that are known for both sides of one request. */
export function tallyOfPair(mirror: Spent, baseline: Spent, second: Spent = {}): CostTallies {
  const tallies: CostTallies = {};
  for (const name of COST_NAMES) {
    const [own, old, other] = [mirror[name], baseline[name], second[name]];
    if (own === undefined || old === undefined) continue;
    const over = (amount: number): Ratios => ratiosOf(Math.max(amount, LEAST_AMOUNT) / Math.max(old, LEAST_AMOUNT));
    const tally = { baseline: {}, mirror: {}, ratios: over(own), noise: other === undefined ? {} : over(other) };
    recordLatency(tally.baseline, old);
    recordLatency(tally.mirror, own);
    tallies[name] = tally;
  }
  return tallies;
}

export function addCosts(total: CostTallies, more: CostTallies): void {
  for (const name of COST_NAMES) {
    const own = more[name];
    if (!own) continue;
    total[name] ??= emptyCost();
    for (const part of ['baseline', 'mirror', 'ratios', 'noise'] as const)
      addCounts<string>(total[name][part], own[part]);
  }
}
