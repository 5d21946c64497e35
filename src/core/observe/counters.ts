import { addDestination, type CallDestinations } from './destinations.ts';
import { addCounts, type Latencies, percentiles, recordLatency } from './latency.ts';
import type { LogFields } from './log.ts';

/** Every way that a copy can end without being sent, as `outcome_reason`. */
export const LOSSES = {
  skipped_rule: 'a rule left it out',
  skipped_limit: "over the address's limit",
  skipped_split: 'it went to another output',
  skipped_copy: 'it was already a copy',
  skipped_own: "it was sent to the output's own address",
  skipped_large: 'body over --copy-buffer-size',
  skipped_malformed: 'not HTTP, or ambiguous',
  skipped_abandoned: 'the client never finished it',
  skipped_tunnel: 'a CONNECT request',
  skipped_unredactable: 'its body could not be inspected for redaction',
  skipped_costly: 'opening it would take too much time or memory',
  skipped_middleware: 'the middleware left it out',
  skipped_reclaimed: 'a dead worker may have sent it already',
  skipped_unrecorded: 'the fake server could not record it, or had no answer for it',
  dropped_memory: 'no room within --memory-limit',
  dropped_queue: 'the queue was full',
  dropped_middleware: 'the middleware was slow or dead',
  dropped_disk: 'the files reached their total limit',
  dropped_down: 'the destination was away or full',
  dropped_behind: 'the twin fell too far behind',
  dropped_shutdown: 'no time was left at shutdown',
  failed_unreachable: 'no connection could be opened',
  failed_timeout: 'no answer in time',
  failed_closed: 'the connection broke',
  failed_garbage: 'the answer was not HTTP',
  failed_write: 'it could not be written',
  failed_internal: 'a fault in the copy path, or a process that died',
} as const;

export type Loss = keyof typeof LOSSES;

const LEFT_OUT: readonly Loss[] = [
  'skipped_rule',
  'skipped_limit',
  'skipped_split',
  'skipped_copy',
  'skipped_own',
  'skipped_abandoned',
  'skipped_tunnel',
  'skipped_middleware',
];

/** The only ways in which a copy can end and be owed no result. Any other counts against coverage, named or not. */
export function isLeftOut(loss: Loss): boolean {
  return LEFT_OUT.includes(loss);
}

/** True where the mirror had the copy and gave no answer, and false where it never got it. */
export function isMirrorsFailure(loss: Loss): boolean {
  return loss.startsWith('failed') && loss !== 'failed_internal' && loss !== 'failed_unreachable';
}

export const OUTCOMES = ['sent', 'failed', 'dropped', 'skipped'] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** One output's account. Plain data, so it can cross processes and be added up. */
export interface Counters {
  readonly output: string;
  seen: number;
  sent: number;
  /** For a compared mirror: the exchanges that have ended, and that the verdict owes a result. */
  owed: number;
  readonly losses: Record<string, number>;
  readonly statuses: Record<number, number>;
  readonly latencies: Latencies;
  /** For a mirror: the pending copies that wait for it, and not for us. */
  atMirror: number;
  /** For a mirror: it could not be reached at the last try. */
  isDown: boolean;
  /** With --follow-sessions. */
  sessions?: Record<SessionFigure, number> | undefined;
  /** With --isolate. */
  destinations?: CallDestinations | undefined;
}

export function newCounters(output: string): Counters {
  return { output, seen: 0, sent: 0, owed: 0, atMirror: 0, isDown: false, losses: {}, statuses: {}, latencies: {} };
}

export function countLoss({ losses }: Counters, loss: Loss, count = 1): void {
  losses[loss] = (losses[loss] ?? 0) + count;
}

export function countAnswer({ statuses, latencies }: Counters, status: number, ms: number): void {
  statuses[status] = (statuses[status] ?? 0) + 1;
  recordLatency(latencies, ms);
}

export function addCounters(total: Counters, more: Counters): void {
  total.seen += more.seen;
  total.sent += more.sent;
  total.owed += more.owed;
  total.atMirror += more.atMirror;
  total.isDown ||= more.isDown;
  addCounts(total.losses, more.losses);
  addCounts(total.statuses, more.statuses);
  addCounts(total.latencies, more.latencies);
  for (const destination of Object.values(more.destinations ?? {})) {
    total.destinations ??= {};
    addDestination(total.destinations, destination);
  }
  if (!more.sessions) return;
  total.sessions ??= { followed: 0, no_session: 0, out_of_order: 0 };
  addCounts(total.sessions, more.sessions);
}

export function totals({ seen, sent, losses }: Counters): Record<Outcome | 'seen' | 'pending', number> {
  const sum = (outcome: Outcome): number =>
    Object.entries(losses).reduce((total, [loss, count]) => (loss.startsWith(outcome) ? total + count : total), 0);
  const failed = sum('failed');
  const dropped = sum('dropped');
  const skipped = sum('skipped');
  return { seen, sent, failed, dropped, skipped, pending: seen - sent - failed - dropped - skipped };
}

/** Counts the copies that will never end by themselves. */
export function writeOffPending(counters: Counters, loss: Loss): void {
  const { pending } = totals(counters);
  Object.assign(counters, { atMirror: 0, isDown: false });
  if (pending <= 0) return;
  countLoss(counters, loss, pending);
  counters.owed += pending;
}

export function counterFields(counters: Counters): LogFields {
  const { pending, ...outcomes } = totals(counters);
  const classes: Record<string, number> = {};
  for (const [status, count] of Object.entries(counters.statuses))
    addCounts(classes, { [`status_${status[0]}xx`]: count });
  const latency = percentiles(counters.latencies);
  return {
    output: counters.output,
    ...outcomes,
    pending: pending === 0 ? undefined : pending,
    ...classes,
    ...counters.losses,
    sessions: counters.sessions?.followed,
    no_session: counters.sessions?.no_session,
    out_of_order: counters.sessions?.out_of_order,
    p50_ms: latency?.p50,
    p90_ms: latency?.p90,
    p99_ms: latency?.p99,
  };
}

/** An input's own figures, such as a Redis group's lag. */
export interface InputFigures {
  readonly name: string;
  readonly figures: Readonly<Record<string, number>>;
}

/** What is counted of following sessions. */
export const SESSION_FIGURES = {
  followed: 'Sessions that were followed from their start.',
  no_session: 'Exchanges that the mirror turned away, since their session could not be followed.',
  out_of_order: 'Copies that gave up waiting for an earlier one.',
} as const;

export type SessionFigure = keyof typeof SESSION_FIGURES;
