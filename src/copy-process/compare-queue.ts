import type { Timing } from '../diff/answered-copy.ts';
import { weightOf } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import type { Loss } from '../observe/counters.ts';
import { isMirrorsFailure } from '../observe/counters.ts';
import { exchangeWeight, toMilliseconds } from '../pipeline/exchange.ts';
import type { Answer, Copy, Output } from '../pipeline/output.ts';
import { Waiters } from '../pipeline/waiters.ts';
import { WriteLog } from '../pipeline/write-log.ts';
import { exchangeWithin, resultWeight, resultWithin } from './answer-size.ts';
import { BaselineJoin } from './baseline-join.ts';
import type { GapCounter } from './gap-counter.ts';
import type { Job, PackedSide, SideName, SidesToCompare } from './messages.ts';
import { pack, packExchange, packResult } from './messages.ts';
import type { OnDone, Supervisor } from './supervisor.ts';

export interface CompareQueueOptions {
  readonly supervisor: Supervisor;
  readonly shareBytes: number;
  readonly sourceWaits: boolean;
  readonly gapCounter: GapCounter | undefined;
}

export interface Compared {
  readonly output: string;
  /** False for a baseline, and for an output that only follows sessions. */
  readonly isReported: boolean;
  /** The name of its baseline, if it has one. A baseline has its own. */
  readonly baseline: string | undefined;
  readonly timeoutMs: number;
}

/** What came of one copy. */
interface Answered {
  readonly compared: Compared;
  readonly copy: Copy;
  readonly result: Answer | Loss;
  readonly timing: Timing;
  readonly ticket: number | undefined;
}

/** `missing` where the mirror has a baseline, and that gave no answer. */
type Baseline = Answered | 'missing' | undefined;

// How far past its share the queue may go for heads alone, and for the bodies of a replay's followed copies.
const HEADS_FACTOR = 1.5;
const REPLAY_FACTOR = 4;

/** The relay's side of comparing: it only hands answers to the copy process, within its share of memory. */
export class CompareQueue {
  readonly writes = new WriteLog();
  readonly #options: CompareQueueOptions;
  readonly #waiters = new Waiters();
  /** By the name of the baseline. */
  readonly #joins = new Map<string, BaselineJoin<Answered>>();
  #heldBytes = 0;
  #runStart = Number.POSITIVE_INFINITY;

  constructor(options: CompareQueueOptions) {
    this.#options = options;
  }

  /** The output to stand first on a compared output's branch. */
  before(next: Output, compared: Compared): Output {
    return this.#joinOf(compared)?.before(next, compared.isReported ? 'mirror' : 'baseline') ?? next;
  }

  add(compared: Compared, copy: Copy, result: Answer | Loss): void {
    if (this.#isOurTimeOut(compared, result)) return this.#leaveOut(compared, copy);
    this.#pass({ compared, copy, result, timing: this.#timingOf(copy), ticket: undefined });
  }

  /** For a followed copy, whose exchange the copy process has already. Its head is never left out, as others wait for it. */
  addAnswered(compared: Compared, ticket: number, copy: Copy, answer: Answer | Loss): void {
    const { sourceWaits, shareBytes } = this.#options;
    const isOurTimeOut = this.#isOurTimeOut(compared, answer);
    if (isOurTimeOut) this.#leaveOut(compared, copy);
    const isFull = this.#heldBytes > shareBytes * (sourceWaits ? REPLAY_FACTOR : HEADS_FACTOR);
    const result = isOurTimeOut ? 'dropped_queue' : resultWithin(answer, isFull ? 4 * KB : LIMITS.comparedBodyBytes);
    const answered = { compared, copy, result, timing: this.#timingOf(copy), ticket };
    const { output, baseline } = compared;
    const isComparedLater = baseline !== undefined;
    const job: Job = {
      type: 'answered',
      output,
      ticket,
      isComparedLater,
      result: packResult(result),
      timing: answered.timing,
    };
    this.#run(job, weightOf(copy.original.request) + resultWeight(result), (loss, hasFailed) => {
      if (isComparedLater || isOurLoss(result)) return;
      if (hasFailed) this.#leaveOut(compared, copy);
      else if (loss && compared.isReported) this.#compare(answered, undefined);
    });
    if (isComparedLater) this.#pass(answered);
  }

  ready(): Promise<void> | undefined {
    let waiting = this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes);
    for (const join of this.#joins.values()) waiting ??= join.ready();
    return waiting;
  }

  #pass(answered: Answered): void {
    const { compared, result } = answered;
    if (isOurLoss(result)) return;
    const join = this.#joinOf(compared);
    if (!compared.isReported) join?.baselineAnswered(answered);
    else if (join) join.mirrorAnswered(answered);
    else this.#compare(answered, undefined);
  }

  #joinOf({ baseline }: Compared): BaselineJoin<Answered> | undefined {
    if (baseline === undefined) return undefined;
    const { shareBytes, sourceWaits } = this.#options;
    const compare = (mirror: Answered, old: Answered | undefined): void => this.#compare(mirror, old ?? 'missing');
    const join = this.#joins.get(baseline) ?? new BaselineJoin({ shareBytes, sourceWaits, compare });
    this.#joins.set(baseline, join);
    return join;
  }

  #compare(mirror: Answered, baseline: Baseline): void {
    const { sourceWaits, shareBytes } = this.#options;
    const { compared, copy } = mirror;
    const sides = typeof baseline === 'object' ? [mirror, baseline] : [mirror];
    const weightWithin = (most: number): number =>
      sides.reduce(
        (sum, { result }) => sum + resultWeight(resultWithin(result, most)),
        exchangeWeight(exchangeWithin(copy.original, most)),
      );

    let mostBytes: number = LIMITS.comparedBodyBytes;
    if (!sourceWaits && this.#heldBytes > 0 && this.#heldBytes + weightWithin(mostBytes) > shareBytes) {
      // A wrong status costs little to judge, and must not be lost in a rush.
      mostBytes = 0;
      if (hasAppsStatus(mirror) || this.#heldBytes + weightWithin(0) > shareBytes * HEADS_FACTOR)
        return this.#leaveOut(compared, copy);
    }
    const send = (packed: SidesToCompare): void =>
      this.#run({ type: 'compare', output: compared.output, ...packed }, weightWithin(mostBytes), (loss, hasFailed) => {
        if (hasFailed) this.#leaveOut(compared, copy);
        else if (loss) send(wholeSides(mirror, baseline, mostBytes));
      });
    // Followed sides that wait for a baseline are in the copy process, unless it has restarted or has run out of room.
    const isKept = mostBytes > 0 && baseline !== undefined && sides.some(({ ticket }) => ticket !== undefined);
    send(isKept ? namedSides(mirror, baseline) : wholeSides(mirror, baseline, mostBytes));
  }

  #run(job: Job, bytes: number, onDone: OnDone): void {
    this.#heldBytes += bytes;
    this.#options.supervisor.run(job, bytes, (result, hasFailed) => {
      this.#heldBytes -= bytes;
      onDone(result, hasFailed);
      this.#waiters.recheck();
    });
  }

  /** Seconds of live traffic that go out at once can outlast the time-out in the mirror's queue of connections. */
  #isOurTimeOut({ output, timeoutMs }: Compared, result: Answer | Loss): boolean {
    const { sourceWaits, supervisor } = this.#options;
    const hasTimedOut =
      typeof result === 'string' ? result === 'failed_timeout' : result.body === 'cut' && result.ms >= timeoutMs;
    return hasTimedOut && !sourceWaits && supervisor.wasLateWithin(2 * timeoutMs, output);
  }

  #leaveOut({ output, isReported }: Compared, { original }: Copy): void {
    if (isReported) this.#options.gapCounter?.add(output, 'too_many', original);
  }

  #timingOf({ original }: Copy): Timing {
    this.#runStart = Math.min(this.#runStart, toMilliseconds(original.nanoseconds));
    return { answeredAt: Date.now(), runStart: this.#runStart, writes: this.writes.countAt(original.request) };
  }
}

function isOurLoss(result: Answer | Loss): boolean {
  return typeof result === 'string' && !isMirrorsFailure(result);
}

function hasAppsStatus({ copy: { original }, result }: Answered): boolean {
  if (typeof result === 'string') return false;
  return (original.response ?? original.responseHead ?? result.response).status === result.response.status;
}

function wholeSides(mirror: Answered, baseline: Baseline, mostBytes: number): SidesToCompare {
  return {
    exchange: packExchange(exchangeWithin(mirror.copy.original, mostBytes)),
    mirror: packSide(mirror, mostBytes),
    baseline: typeof baseline === 'object' ? packSide(baseline, mostBytes) : baseline,
  };
}

function namedSides(mirror: Answered, baseline: Baseline): SidesToCompare {
  return {
    exchange: undefined,
    mirror: nameOrPack(mirror),
    baseline: typeof baseline === 'object' ? nameOrPack(baseline) : baseline,
  };
}

/** A baseline follows sessions when any of its mirrors does, so the other side may have no ticket. */
function nameOrPack(side: Answered): SideName | PackedSide {
  const { compared, ticket } = side;
  return ticket === undefined ? packSide(side, LIMITS.comparedBodyBytes) : { output: compared.output, ticket };
}

function packSide({ compared, copy, result, timing, ticket }: Answered, mostBytes: number): PackedSide {
  const sent = pack(copy.exchange.request);
  return { output: compared.output, ticket, sent, result: packResult(resultWithin(result, mostBytes)), timing };
}
