// The documented shape of a load test's .json report. Fields may be added within a version, and never changed or removed.

import type { Percentiles } from '../core/observe/latency.ts';

export interface LoadFigures {
  readonly count: number;
  /** From 0 to 1. */
  readonly failureRate: number;
  /** From when each request was due. */
  readonly latencyMs: Percentiles | null;
  /** How often each kind of failure occurred, the most frequent first. */
  readonly failures: Readonly<Record<string, number>>;
}

export interface RouteLoad extends LoadFigures {
  readonly route: string;
}

/** About one second of a step, its warm-up too. */
export interface Moment {
  /** Since this output's first step began. */
  readonly seconds: number;
  /** Answers and failures a second. */
  readonly rate: number;
  readonly failures: number;
  readonly p95Ms: number | null;
  readonly users: number;
  /** For a command of ours. One busy core is 1. */
  readonly cpu?: number | undefined;
  readonly memoryBytes?: number | undefined;
}

/** `behind`: it answered fewer requests than were asked. `void`: we ourselves fell behind. */
export type StepResult = 'passed' | 'failures' | 'latency' | 'behind' | 'void';

export interface Step extends LoadFigures, Pick<Moment, 'cpu' | 'memoryBytes'> {
  /** In requests a second. */
  readonly asked: number;
  readonly achieved: number;
  readonly passed: boolean;
  readonly result: StepResult;
  /** The most at once. */
  readonly users: number;
  /** The worst first. */
  readonly routes: readonly RouteLoad[];
  readonly moments: readonly Moment[];
}

export interface OutputLoad {
  readonly output: string;
  readonly isBaseline: boolean;
  /** The highest rate that passed. */
  readonly limit: number | null;
  readonly steps: readonly Step[];
}

export interface LoadLimits {
  readonly maxFailures: number;
  readonly maxLatencyMs: number;
}

export interface Recorded {
  readonly requests: number;
  readonly visits: number;
  /** In requests a second. Null where all have one time. */
  readonly meanRate: number | null;
  /** Sessions whose start is missing, and event streams, long polls and upgrades. */
  readonly leftOut: { readonly sessions: number; readonly requests: number };
}

export interface LoadReport extends LoadLimits {
  readonly version: 1;
  readonly kind: 'load';
  readonly createdAt: string;
  readonly findsLimit: boolean;
  /** False while it runs, and when it was stopped. */
  readonly isWhole: boolean;
  readonly durationMs: number;
  readonly recorded: Recorded;
  /** The mirrors come first. */
  readonly outputs: readonly OutputLoad[];
}
