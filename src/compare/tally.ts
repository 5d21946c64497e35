// A tally is plain data that can be added up: across processes, and in Redis. Within its version, fields are only added.
// Every key holds a space, so none that comes from traffic can be `__proto__`.

import { fnv1a } from '../fnv.ts';
import type { Gap } from '../observe/gaps.ts';
import type { Latencies } from '../observe/latency.ts';
import type { Kind, Reason } from './difference.ts';
import type { Example } from './example.ts';
import type { ExchangeClass } from './exchange-class.ts';
import type { Folds } from './folds.ts';
import type { Evidence, Need, Variation } from './noise/evidence.ts';
import { isVaried, reasonForNeed } from './noise/evidence.ts';

export interface FindingTally {
  readonly kind: Kind;
  readonly path: string;
  /** Set when it is noise whatever is learned. */
  readonly excuse?: Reason | undefined;
  /** Tells apart the differences at one path that have other needs. A stored finding may have none. */
  readonly variant?: string | undefined;
  /** It is noise while all of these are met. */
  readonly needs?: readonly Need[] | undefined;
  /** The app's status and the mirror's. */
  readonly statuses?: string | undefined;
  readonly acceptedLine?: number | undefined;
  count: number;
  /** The exchanges in which another variant had counted this path already. */
  repeats?: number | undefined;
  example?: Example | undefined;
}

export interface SideTally {
  errors: number;
  readonly latencies: Latencies;
}

export interface RouteTally {
  readonly output: string;
  readonly route: string;
  compared: number;
  readonly app: SideTally;
  readonly copy: SideTally;
  /** The exchanges that both sides were timed for, and those in which the mirror was slower. */
  timed?: number;
  slower?: number;
  readonly findings: Record<string, FindingTally>;
  /** How many exchanges had each set of differences. This is what lets late evidence count for them. */
  readonly signatures: Record<string, number>;
  facts?: Record<string, number>;
  /** Each exchange once, by `class outcome`. */
  outcomes?: Record<string, number>;
  /** How many of `compared` are in `outcomes`. The others were stored before there was such a field. */
  classified?: number;
}

/** What became of an exchange. `statuses`: it was compared, and the recording has nothing more than its status. */
export type ExchangeOutcome = 'compared' | 'statuses' | 'upgrade' | Gap;

/** Holds the exchanges whose request was not seen. */
export const UNKNOWN_ROUTE = '(unknown)';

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
  folds?: Folds;
  findingCount: number;
  /** The characters of its signatures, evidence and further variants. */
  evidenceSize?: number;
}

export function emptyTally(): Tally {
  return { version: 1, routes: {}, variations: {}, uncompared: {}, findingCount: 0 };
}

export function emptyRoute(output: string, route: string): RouteTally {
  const side = (): SideTally => ({ errors: 0, latencies: {} });
  return { output, route, compared: 0, app: side(), copy: side(), findings: {}, signatures: {} };
}

export function findingKey({ kind, path, excuse, variant }: Omit<FindingTally, 'count'>): string {
  return `${excuse ?? ''} ${kind} ${path}${variant === undefined ? '' : ` ${variant}`}`;
}

/** A short stand-in for a finding's key. */
export function markOf(key: string): string {
  return fnv1a(key).toString(36);
}

export function marksIn(signature: string): string[] {
  return signature.split(' ').slice(1);
}

export function signatureOf(marks: Iterable<string>): string {
  return ['', ...[...new Set(marks)].sort()].join(' ');
}

/** Why a difference is noise by all that is known now. Undefined for a finding. */
export function reasonFor(finding: FindingTally, evidence: Evidence): Reason | undefined {
  if (finding.excuse) return finding.excuse;
  if (finding.variant === undefined) return isLearnedByPath(finding, evidence.variation) ? 'learned' : undefined;
  const reasons = finding.needs?.map((need) => reasonForNeed(need, evidence)) ?? [];
  return reasons.includes(undefined) ? undefined : reasons[0];
}

/** A stored finding with no variant has its evidence under its path. */
function isLearnedByPath({ kind, path }: FindingTally, variation: Variation | undefined): boolean {
  if (path.startsWith('(') || kind === 'type changed') return false;
  return kind === 'changed'
    ? isVaried(`value ${path}`, variation)
    : /(?:\[\]|\*)$/.test(path) && isVaried(`size ${path}`, variation);
}
