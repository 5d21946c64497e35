import type { Report, Verdict } from '../analysis/report/report.ts';
import { type Counters, type InputFigures, LOSSES, type Loss, type Outcome, totals } from '../core/observe/counters.ts';
import { type CallDestination, listDestinations } from '../core/observe/destinations.ts';
import { type Percentiles, percentiles } from '../core/observe/latency.ts';
import { type Health, healthOf } from './health.ts';
import type { Sample } from './history.ts';

export interface OutputStatus extends Record<Outcome | 'seen' | 'pending', number>, Partial<Verdict> {
  readonly output: string;
  readonly health: Health;
  readonly reasons: readonly { readonly reason: string; readonly meaning: string; readonly count: number }[];
  readonly statuses: Readonly<Record<number, number>>;
  readonly latencyMs: Percentiles | null;
  /** With --isolate. */
  readonly destinations: readonly CallDestination[] | undefined;
}

/** What /stats.json gives, and what the page and the metrics are made from. */
export interface Status {
  readonly version: 1;
  readonly uptimeSeconds: number;
  /** In milliseconds since 1970. It tells one run from the next. */
  readonly startedAt: number;
  readonly outputs: readonly OutputStatus[];
  readonly inputs: readonly InputFigures[];
  readonly comparison: Report | null;
  /** One sample for each second of the last minutes. */
  readonly history: readonly Sample[];
  /** Set where there are workers: whether the figures are one's, or the whole group's. */
  readonly scope?: 'worker' | 'group' | undefined;
  /** Set while the figures cannot move: what keeps them from it. */
  readonly trouble?: string | undefined;
}

export function buildStatus(
  outputs: readonly Counters[],
  report: Report | undefined,
  rest: Pick<Status, 'inputs' | 'history' | 'scope' | 'trouble'>,
): Status {
  const describe = (counters: Counters, position: number): OutputStatus => ({
    health: healthOf(position, outputs, rest.history),
    output: counters.output,
    ...totals(counters),
    ...report?.outputs.find(({ output }) => output === counters.output),
    sessions: counters.sessions,
    reasons: Object.entries(counters.losses).map(([reason, count]) => ({
      reason,
      meaning: LOSSES[reason as Loss],
      count,
    })),
    statuses: counters.statuses,
    destinations: counters.destinations && listDestinations(counters.destinations),
    latencyMs: percentiles(counters.latencies) ?? null,
  });
  return {
    version: 1,
    uptimeSeconds: process.uptime(),
    startedAt: Math.round(performance.timeOrigin),
    outputs: outputs.map(describe),
    ...rest,
    comparison: report ?? null,
  };
}
