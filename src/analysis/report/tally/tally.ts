// A tally is plain data that can be added up: across processes, and in Redis. Within its version, fields are only added.
// Every key holds a space, so none that comes from traffic can be `__proto__`.

import { fnv1a } from '../../../core/helpers/fnv.ts';
import type { Gap } from '../../../core/observe/gaps.ts';
import type { Latencies } from '../../../core/observe/latency.ts';
import type { MemorySample } from '../../cost/cost.ts';
import type { CostTallies } from '../../cost/cost-tally.ts';
import type { Evidence, Observed, Variation } from '../../verdict/evidence.ts';
import type { StoredDifference } from '../../verdict/stored-difference.ts';
import type { Example } from '../comparing/example.ts';
import type { ExchangeClass } from '../gate/exchange-class.ts';
import type { MeasureTallies } from '../measures/measure-tally.ts';
import type { Folds } from '../routes/folds.ts';

export interface FindingTally extends StoredDifference {
  example?: Example | undefined;
  /** For a cost: how much it has grown, and by how much it may. */
  readonly growth?: { readonly ratio: number; readonly share: number };
}

export interface SideTally {
  errors: number;
  readonly latencies: Latencies;
}

export interface RouteTally extends Observed {
  readonly output: string;
  readonly route: string;
  compared: number;
  readonly app: SideTally;
  readonly copy: SideTally;
  baseline?: SideTally | undefined;
  costs?: CostTallies | undefined;
  /** With --compare-cost: some that can be played again, each with the status that both sides gave. */
  timedExchanges?: (readonly [id: string, status: number])[] | undefined;
  readonly findings: Record<string, FindingTally>;
  /** How many exchanges had each set of differences. This is what lets late evidence count for them. */
  readonly signatures: Record<string, number>;
  /** Each exchange once, by `class outcome`. */
  outcomes?: Record<string, number>;
  /** How many of `compared` are in `outcomes`. The others were stored before there was such a field. */
  classified?: number;
  /** For the route of an isolated command's calls: how many were compared. They are no exchanges. */
  calls?: number;
  /** For the route of a table: how many changed rows were compared. They are no exchanges either. */
  rows?: number;
  measures?: MeasureTallies | undefined;
  /** For the route of a command: how each side has crashed. */
  crashes?: Crashes;
  memory?: MemorySample[];
}

export interface Crashes {
  /** By `status N`. */
  readonly baseline: Record<string, number>;
  readonly second?: Record<string, number>;
  readonly mirror: Record<string, number>;
  /** By the same key: what the mirror printed last, the first time. */
  readonly lastLines: Record<string, string>;
}

/** What became of an exchange. `statuses`: it was compared, and the recording has nothing more than its status. */
export type ExchangeOutcome = 'compared' | 'statuses' | 'upgrade' | Gap;

/** Holds the exchanges whose request was not seen. */
export const UNKNOWN_ROUTE = '(unknown)';
/** Holds a command's crashes and memory, since no one request can be blamed for those. */
export const COMMAND_ROUTE = '(command)';
/** Holds the evidence that counts on every route. */
export const ALL_ROUTES = '(all routes)';

export function outcomeKey(exchangeClass: ExchangeClass, outcome: ExchangeOutcome): string {
  return `${exchangeClass} ${outcome}`;
}

export interface Tally {
  readonly version: 1;
  readonly routes: Record<string, RouteTally>;
  variations: Record<string, Variation>;
  /** By `reason output`. */
  readonly uncompared: Record<string, number>;
  /** Of following sessions, by `figure output`. */
  sessions?: Record<string, number>;
  /**
   * By `figure output`. `used` and `missed`: the compared exchanges with its baseline's answer, and without. `drifted`:
   * those in which the baseline did not give what was recorded. `alone` and `unsettled` are as in a report.
   */
  baselines?: Record<string, number>;
  /** For a group of workers, by `owed output`: the exchanges that were owed a result. */
  owed?: Record<string, number>;
  /** By `output ignore`: those that have matched something. */
  usedIgnores?: Record<string, number>;
  /** The workers have a rate, so the stream's backlog was never meant to be compared. */
  hasRate?: boolean;
  /** Redis has lost an earlier part of this tally. */
  hasLostPart?: boolean;
  /** In milliseconds since 1970. */
  lastComparedAt?: number;
  folds?: Folds;
  findingCount: number;
  /** The characters of its signatures, evidence and further variants. */
  evidenceSize?: number;
}

export function emptyTally(): Tally {
  return { version: 1, routes: {}, variations: {}, uncompared: {}, findingCount: 0 };
}

/** A tally that adds to one route alone. */
export function tallyOfRoute(output: string, route: string, parts: Partial<RouteTally>): Tally {
  return { ...emptyTally(), routes: { [`${output} ${route}`]: { ...emptyRoute(output, route), ...parts } } };
}

export function emptySide(): SideTally {
  return { errors: 0, latencies: {} };
}

export function emptyRoute(output: string, route: string): RouteTally {
  return { output, route, compared: 0, app: emptySide(), copy: emptySide(), findings: {}, signatures: {} };
}

/** A short stand-in for a finding's key. */
export function hashOf(key: string): string {
  return fnv1a(key).toString(36);
}

export function hashesIn(signature: string): string[] {
  return signature.split(' ').slice(1);
}

export function signatureOf(hashes: Iterable<string>): string {
  return ['', ...[...new Set(hashes)].sort()].join(' ');
}

export function evidenceOn({ routes, variations }: Tally, route: RouteTally): Evidence {
  return { variation: variations[route.route], route, allRoutes: routes[`${route.output} ${ALL_ROUTES}`] };
}
