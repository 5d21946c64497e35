import type { Kind } from '../diff/difference.ts';
import type { Outcome, SessionFigure } from '../observe/counters.ts';
import type { CallDestination } from '../observe/destinations.ts';
import type { Gap } from '../observe/gaps.ts';
import type { Percentiles } from '../observe/latency.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import type { Reason } from '../verdict/reason.ts';
import type { Example } from './example.ts';

// The documented shape of a .json report. Fields may be added within a version, and never changed or removed.

export interface Finding {
  readonly path: string;
  readonly kind: Kind;
  readonly count: number;
  readonly example: Example | null;
  /** For `(status)`: the app's code and the mirror's. */
  readonly statuses?: readonly number[] | undefined;
  /** The columns and words at this path that differ, as --compare-accept reads them. */
  readonly places?: readonly string[] | undefined;
  /** For a header or a cookie that one side lacks on every route. It is then listed on one of them. */
  readonly everyRoute?: true | undefined;
}

export interface Noise extends Finding {
  readonly reason: Reason;
}

export interface Side {
  readonly errorRate: number;
  readonly latencyMs: Percentiles | null;
}

export interface RouteReport {
  readonly output: string;
  readonly route: string;
  readonly compared: number;
  /** On the route of an isolated command's calls, in place of `compared`. */
  readonly calls?: number | undefined;
  readonly different: number;
  readonly app: Side;
  readonly copy: Side;
  readonly findings: readonly Finding[];
  readonly noise: readonly Noise[];
}

export interface Ratio {
  readonly covered: number;
  readonly total: number;
}

/** How much of what was meant for one mirror was really compared. */
export interface Coverage {
  /** From 0 to 1: the lower of the shares of exchanges and of routes. */
  readonly share: number;
  readonly exchanges: Ratio;
  /** Null for findings that were stored without it. */
  readonly routes: Ratio | null;
  /** The covered exchanges of which the recording has only the status. */
  readonly statusesOnly: number;
  /** The other exchanges, by reason, the largest first. */
  readonly gaps: Readonly<Partial<Record<Gap, number>>>;
  /** The routes on which nothing was compared, the busiest first. */
  readonly untestedRoutes: readonly string[];
}

export interface Verdict {
  readonly compared: number;
  /** The exchanges that differ, and the calls that do. */
  readonly different: number;
  /** With --isolate and a baseline, in a replay. */
  readonly calls?: { readonly compared: number; readonly different: number } | undefined;
  readonly uncompared: Readonly<Record<Uncompared, number>>;
  /** For several mirrors, that of the least covered. */
  readonly coverage: Coverage;
  /** With a baseline: how many of `compared` were judged beside its answer, and how many without. */
  readonly baseline?: { readonly used: number; readonly missed: number } | undefined;
  /** With --follow-sessions. */
  readonly sessions?: Readonly<Record<SessionFigure, number>> | undefined;
}

/** An entry of a report that --compare-accept names. */
export interface Accepted extends Pick<Finding, 'path' | 'kind' | 'statuses' | 'places' | 'everyRoute'> {
  readonly route: string;
}

export interface OutputReport extends Verdict {
  readonly output: string;
  /** What became of its copies. A report from Redis does not know. */
  readonly copies?: Readonly<Record<Outcome, number>> | undefined;
}

export interface DestinationReport extends CallDestination {
  /** A mirror or a baseline. */
  readonly output: string;
}

export interface Report extends Verdict {
  readonly version: 1;
  readonly createdAt: string;
  /** --min-coverage, from 0 to 1. */
  readonly minCoverage: number;
  /** What went wrong with the run itself, so that it cannot pass. */
  readonly faults: readonly string[];
  readonly outputs: readonly OutputReport[];
  /** With --isolate: all that was called or looked up. A report from Redis does not know. */
  readonly destinations?: readonly DestinationReport[] | undefined;
  /** Worst first. */
  readonly routes: readonly RouteReport[];
  /** With --compare-accept: its entries that did not occur. */
  readonly unusedAccepts?: readonly Accepted[] | undefined;
}
