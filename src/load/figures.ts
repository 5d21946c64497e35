import { sum } from '../core/helpers/numbers.ts';
import { addCounts, type Latencies, percentiles, recordLatency } from '../core/observe/latency.ts';
import type { LoadFigures, RouteLoad } from './report.ts';

/** What came of some requests. */
export class Outcomes {
  count = 0;
  readonly latencies: Latencies = {};
  readonly failures: Record<string, number> = {};

  add(ms: number, failure: string | undefined): void {
    this.count++;
    recordLatency(this.latencies, ms);
    if (failure) this.failures[failure] = (this.failures[failure] ?? 0) + 1;
  }

  figures(): LoadFigures {
    return {
      count: this.count,
      failureRate: sum(Object.values(this.failures)) / Math.max(1, this.count),
      latencyMs: percentiles(this.latencies) ?? null,
      failures: Object.fromEntries(Object.entries(this.failures).sort(([, a], [, b]) => b - a)),
    };
  }
}

/** The part of a step that is its warm-up, or the part that is measured. */
export class Period {
  readonly from: number;
  readonly byRoute = new Map<string, Outcomes>();
  /** By how much each request began after it was due, through our own delay. */
  readonly lateness: Latencies = {};
  /** The turns that fell in it, and the requests that ended in it. */
  turns = 0;
  ended = 0;

  constructor(from: number) {
    this.from = from;
  }

  outcomesOf(route: string): Outcomes {
    const known = this.byRoute.get(route);
    if (known) return known;
    const outcomes = new Outcomes();
    this.byRoute.set(route, outcomes);
    return outcomes;
  }

  total(): LoadFigures {
    const total = new Outcomes();
    for (const { count, latencies, failures } of this.byRoute.values()) {
      total.count += count;
      addCounts(total.latencies, latencies);
      addCounts(total.failures, failures);
    }
    return total.figures();
  }

  /** The worst first: by their number of failures where those count, and then by their time. */
  routes(byFailures: boolean): RouteLoad[] {
    const failed = ({ count, failureRate }: RouteLoad): number => (byFailures ? count * failureRate : 0);
    return Array.from(this.byRoute, ([route, outcomes]) => ({ route, ...outcomes.figures() })).sort(
      (a, b) => failed(b) - failed(a) || (b.latencyMs?.p95 ?? 0) - (a.latencyMs?.p95 ?? 0),
    );
  }
}

export function toThreeDigits(number: number): number {
  return Number(number.toPrecision(3));
}
