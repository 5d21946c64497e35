import type { Outcome, SessionFigure } from '../../core/observe/counters.ts';
import type { CallDestination } from '../../core/observe/destinations.ts';
import type { Gap } from '../../core/observe/gaps.ts';
import type { Percentiles } from '../../core/observe/latency.ts';
import type { Uncompared } from '../../core/observe/uncompared.ts';
import type { CostVerdict, Memory } from '../cost/cost.ts';
import type { Kind } from '../diff/difference.ts';
import type { AcceptedValues } from '../verdict/mirror-values.ts';
import type { Reason } from '../verdict/reason.ts';
import type { Example } from './comparing/example.ts';
import type { Measures } from './measures/measure.ts';
import type { ApiReach } from './routes/api.ts';

// The documented shape of a .json report. Fields may be added within a version, and never changed or removed.

export interface Finding {
  readonly path: string;
  readonly kind: Kind;
  readonly count: number;
  readonly example: Example | null;
  /** For `(status)`: the app's code and the mirror's. */
  readonly statuses?: readonly number[] | undefined;
  /** For a cost: the mirror's over the old version's. */
  readonly ratio?: number | undefined;
  /** The columns and words at this path that differ, as --compare-accept reads them. */
  readonly places?: readonly string[] | undefined;
  /** By those places: the hash of the mirror's one value, or the sort of its several. */
  readonly values?: Readonly<Record<string, AcceptedValues>> | undefined;
  /** For a header or a cookie that one side lacks on every route. It is then listed on one of them. */
  readonly everyRoute?: true | undefined;
  /** The lines that accept it, for a file that --compare-accept names. Noise has none. */
  readonly accept?: readonly string[] | undefined;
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
  /** On the route of a table, in its place: the changed rows that were compared. */
  readonly rows?: number | undefined;
  readonly different: number;
  readonly app: Side;
  readonly copy: Side;
  readonly baseline?: Side | undefined;
  /** What an exchange costs on each side. */
  readonly measures?: Measures | undefined;
  /** With --compare-cost or --compare-latency, for a route that could be timed. */
  readonly cost?: CostVerdict | undefined;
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
  /** Those that are accepted as such. They count in none of the figures above. */
  readonly acceptedRoutes: readonly string[];
  /** The exchanges that a fault in the run has cost, assets too. */
  readonly lost: number;
}

/** A route on which nothing was compared, as --compare-accept reads it. */
export interface UntestedRoute {
  readonly route: string;
  /** The reasons. Without them, it is accepted for any that is not a loss. */
  readonly gaps?: readonly Gap[] | undefined;
  /** In a report: the line that accepts it, unless it is accepted already. */
  readonly accept?: string | undefined;
}

/** What is known of the run itself, besides its exchanges. */
export interface Run {
  /** Files have an end. A verdict on any other input is "so far". */
  readonly input: 'files' | 'endless';
  /** `whole`: it has ended, and any files were read to their ends. */
  readonly state: 'running' | 'whole' | 'cut short';
  /** With --isolate. Calls that are `awaited` are compared at the run's end. */
  readonly calls?: 'listed' | 'awaited' | 'compared' | undefined;
  /** With --database and a baseline. Rows that are `awaited` are compared at the run's end. */
  readonly rows?: 'awaited' | 'compared' | undefined;
  /** With --compare-cost. */
  readonly comparesCosts?: true | undefined;
  /** A log holds no bodies, so its writes are left out. */
  readonly unsentWrites?: number | undefined;
}

export type Result = 'passed' | 'failed' | 'no verdict';

export interface BaselineFigures {
  /** How many of `compared` were judged beside the baseline's answer, and how many without. */
  readonly used: number;
  readonly missed: number;
  /** In a replay of files: those in which the baseline did not give what was recorded. */
  readonly drifted: number;
  /** Of two baselines: how many of `used` only one answered. */
  readonly alone?: number;
  /** With one baseline: in how many a difference was noise only because the app and the baseline disagree. */
  readonly unsettled?: number;
  /** How often its command has crashed where the mirror's has not. */
  readonly crashes: number;
}

export interface Verdict {
  readonly compared: number;
  /** The exchanges that differ, and the calls and rows that do. */
  readonly different: number;
  /** With --isolate and a baseline, in a replay. */
  readonly calls?: { readonly compared: number; readonly different: number } | undefined;
  /** With --database and a baseline, where any have changed. */
  readonly rows?: Verdict['calls'];
  readonly uncompared: Readonly<Record<Uncompared, number>>;
  /** For several mirrors, that of the least covered. */
  readonly coverage: Coverage;
  readonly baseline?: BaselineFigures | undefined;
  /** With --follow-sessions. */
  readonly sessions?: Readonly<Record<SessionFigure, number>> | undefined;
}

/** An entry of a file that --compare-accept names. */
export interface Accepted
  extends Pick<Finding, 'path' | 'kind' | 'statuses' | 'places' | 'values' | 'everyRoute' | 'ratio'> {
  readonly route: string;
  /** The values that a line states. Null stands for any. */
  readonly written?: readonly [old: string | null, copy: string | null] | undefined;
}

export interface OutputReport extends Verdict {
  readonly output: string;
  /** With --compare-cost, for commands of ours. */
  readonly memory?: Memory | undefined;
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
  readonly run: Run;
  readonly lastComparedAt?: string | undefined;
  /** --min-coverage or its default, from 0 to 1. */
  readonly minCoverage: number;
  /** The default for files: `minCoverage` is for the exchanges, and every route needs one. */
  readonly needsEveryRoute: boolean;
  /** What went wrong with the run itself, so that it cannot pass. */
  readonly faults: readonly string[];
  readonly outputs: readonly OutputReport[];
  /** With --isolate: all that was called or looked up. A report from Redis does not know. */
  readonly destinations?: readonly DestinationReport[] | undefined;
  /** With --database: what each command changed before it listened, in words. That is no finding. */
  readonly migrations?: readonly { readonly output: string; readonly change: string }[] | undefined;
  /** Worst first. */
  readonly routes: readonly RouteReport[];
  /** The routes that this run could not test, for --compare-accept. */
  readonly untested: readonly UntestedRoute[];
  /** With --compare-accept: its entries that did not occur, where the run shows that. */
  readonly unusedAccepts?: readonly Accepted[] | undefined;
  /** The values of --compare-ignore and --compare-ignore-text that have matched no difference. */
  readonly unusedIgnores?: readonly string[] | undefined;
  /** With --openapi. */
  readonly operations?: ApiReach | undefined;
  /** In a replay of files: the command that repeats an example, once its `exchange` is added. */
  readonly reproduce?: string | undefined;
}
