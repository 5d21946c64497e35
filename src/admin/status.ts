import type { InputFigures } from '../observe/counters.ts';
import { type Counters, LOSSES, type Loss, type Outcome, totals } from '../observe/counters.ts';
import { type CallDestination, listDestinations } from '../observe/destinations.ts';
import { type Percentiles, percentiles } from '../observe/latency.ts';
import type { Report, Verdict } from '../report/report.ts';

export interface OutputStatus extends Record<Outcome | 'seen' | 'pending', number>, Partial<Verdict> {
  readonly output: string;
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
  readonly outputs: readonly OutputStatus[];
  readonly inputs: readonly InputFigures[];
  readonly comparison: Report | null;
}

export function buildStatus(
  outputs: readonly Counters[],
  inputs: readonly InputFigures[],
  report: Report | undefined,
): Status {
  const describe = (counters: Counters): OutputStatus => ({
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
    outputs: outputs.map(describe),
    inputs,
    comparison: report ?? null,
  };
}
