import type { Timing } from '../../analysis/diff/responses/answered-copy.ts';
import { weightOf } from '../../core/http/message.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import { isMirrorsFailure, type Loss } from '../../core/observe/counters.ts';
import { toMilliseconds } from '../../core/pipeline/exchange.ts';
import type { Answer, Copy, Output } from '../../core/pipeline/output.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import { WriteLog } from '../../core/pipeline/write-log.ts';
import { type Job, type PackedSide, pack, packExchange, packResult } from '../messages.ts';
import { exchangeWithin, resultWeight, resultWithin } from './answer-size.ts';
import type { GapCounter } from './gap-counter.ts';
import { type JoinedAnswer, type JoinedSide, SideJoin } from './side-join.ts';
import type { OnDone, Supervisor } from './supervisor.ts';

export interface CompareQueueOptions {
  readonly supervisor: Supervisor;
  readonly shareBytes: number;
  readonly source: SourceMode;
  /** Live sessions are followed. */
  readonly hasBacklog: boolean;
  readonly gapCounter: GapCounter | undefined;
}

export interface Compared extends JoinedSide {
  /** False for a baseline, and for an output that only follows sessions. */
  readonly isReported: boolean;
  /** It has a baseline, or is one. */
  readonly isJoined: boolean;
  readonly timeoutMs: number;
  readonly connections: number;
}

/** What came of one copy. */
interface Answered extends JoinedAnswer {
  readonly side: Compared;
  readonly timing: Timing;
  readonly ticket: number | undefined;
}

// How far past its share the queue may go for heads alone.
const HEADS_FACTOR = 1.5;
// Live followed copies bring the room that their outputs had for them, and the backlog keeps the sum within bounds.
const FOLLOWED_FACTOR = 6;

/** The relay's side of comparing: it only hands answers to the copy process, within its share of memory. */
export class CompareQueue {
  readonly writes = new WriteLog();
  readonly #options: CompareQueueOptions;
  readonly #waiters = new Waiters();
  readonly #join: SideJoin<Answered>;
  #heldBytes = 0;
  #runStart = Number.POSITIVE_INFINITY;

  constructor(options: CompareQueueOptions) {
    this.#options = options;
    const shareBytes = options.shareBytes * (options.hasBacklog ? FOLLOWED_FACTOR : 1);
    this.#join = new SideJoin({
      ...options,
      shareBytes,
      compare: (mirror, baselines) => this.#compare(mirror, baselines),
    });
  }

  /** The output to stand first on a compared output's branch. */
  before(next: Output, compared: Compared): Output {
    return compared.isJoined ? this.#join.before(next, compared) : next;
  }

  add(compared: Compared, copy: Copy, result: Answer | Loss): void {
    if (this.#isOurTimeOut(compared, result)) return this.#leaveOut(compared, copy);
    this.#pass({ side: compared, copy, result, timing: this.#timingOf(copy), ticket: undefined });
  }

  /** For a followed copy, whose exchange the copy process has already. Its head is never left out, as others wait for it. */
  addAnswered(compared: Compared, ticket: number, copy: Copy, answer: Answer | Loss, mirrorMs: number): void {
    const { source, shareBytes } = this.#options;
    const isOurTimeOut = this.#isOurTimeOut(compared, answer);
    if (isOurTimeOut) this.#leaveOut(compared, copy);
    const isFull = source.dropsWhenFull && this.#heldBytes > shareBytes * FOLLOWED_FACTOR;
    const result = isOurTimeOut ? 'dropped_queue' : resultWithin(answer, isFull ? 4 * KB : LIMITS.comparedBodyBytes);
    const answered = { side: compared, copy, result, timing: this.#timingOf(copy), ticket };
    const { output, isJoined: isComparedLater } = compared;
    const job: Job = {
      type: 'answered',
      output,
      ticket,
      isComparedLater,
      result: packResult(result),
      timing: answered.timing,
      mirrorMs,
    };
    this.#run(job, weightOf(copy.original.request) + resultWeight(result), (outcome, hasFailed) => {
      if (isComparedLater || isOurLoss(result)) return;
      if (hasFailed) this.#leaveOut(compared, copy);
      else if (outcome === 'unknown ticket' && compared.isReported) this.#compare(answered, []);
    });
    if (isComparedLater) this.#pass(answered);
  }

  /** The share of the room for followed copies that is in use. */
  get fill(): number {
    return (this.#heldBytes + this.#join.heldBytes) / (FOLLOWED_FACTOR * this.#options.shareBytes);
  }

  /** Resolves when the copy process has room for more of a replay's answers. */
  room(): Promise<void> | undefined {
    const { source, shareBytes } = this.#options;
    return this.#waiters.until(() => source.dropsWhenFull || this.#heldBytes < shareBytes);
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes) ?? this.#join.ready();
  }

  #pass(answered: Answered): void {
    if (isOurLoss(answered.result)) return;
    if (answered.side.isJoined) this.#join.add(answered);
    else if (answered.side.isReported) this.#compare(answered, []);
  }

  #compare(mirror: Answered, baselines: readonly (Answered | undefined)[]): void {
    const { source } = this.#options;
    const { side: compared, copy, ticket } = mirror;
    const shareBytes = this.#options.shareBytes * (ticket === undefined ? 1 : FOLLOWED_FACTOR);
    const sides = [mirror, ...baselines.filter((baseline) => baseline !== undefined)];
    const { request, response } = copy.original;
    const answers = [
      response?.message,
      ...sides.map(({ result }) => (typeof result === 'string' ? undefined : result.response)),
    ];
    const weightWithin = (most: number): number =>
      answers.reduce(
        (sum, answer) => sum + (answer ? weightOf(answer) - (answer.body.length > most ? answer.body.length : 0) : 0),
        weightOf(request),
      );

    let mostBytes: number = LIMITS.comparedBodyBytes;
    if (source.dropsWhenFull && this.#heldBytes > 0 && this.#heldBytes + weightWithin(mostBytes) > shareBytes) {
      // A wrong status costs little to judge, and must not be lost in a rush.
      mostBytes = 0;
      if (hasAppsStatus(mirror) || this.#heldBytes + weightWithin(0) > shareBytes * HEADS_FACTOR)
        return this.#leaveOut(compared, copy);
    }
    const job: Job = {
      type: 'compare',
      output: compared.output,
      exchange: packExchange(exchangeWithin(copy.original, mostBytes)),
      mirror: packSide(mirror, mostBytes),
      baselines: baselines.map((baseline) => (baseline ? packSide(baseline, mostBytes) : 'missing')),
    };
    this.#run(job, weightWithin(mostBytes), (_, hasFailed) => hasFailed && this.#leaveOut(compared, copy));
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
    const { source, supervisor } = this.#options;
    const hasTimedOut =
      typeof result === 'string' ? result === 'failed_timeout' : result.body === 'cut' && result.ms >= timeoutMs;
    return hasTimedOut && source.dropsWhenFull && supervisor.wasLateWithin(2 * timeoutMs, output);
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
  return (original.response?.message ?? result.response).status === result.response.status;
}

function packSide({ side, copy, result, timing, ticket }: Answered, mostBytes: number): PackedSide {
  const sent = pack(copy.exchange.request);
  return { output: side.output, ticket, sent, result: packResult(resultWithin(result, mostBytes)), timing };
}
