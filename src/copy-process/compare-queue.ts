import { NO_BYTES, weightOf } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import type { Loss } from '../observe/counters.ts';
import { isMirrorsFailure } from '../observe/counters.ts';
import { exchangeWeight, toMilliseconds } from '../pipeline/exchange.ts';
import type { Answer, Copy } from '../pipeline/output.ts';
import { Waiters } from '../pipeline/waiters.ts';
import { WriteLog } from '../pipeline/write-log.ts';
import type { Circumstances, Trial } from '../verdict/settings.ts';
import type { GapCounter } from './gap-counter.ts';
import type { Job } from './messages.ts';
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
  readonly timeoutMs: number;
}

type Answers = Pick<Trial, 'exchange' | 'result'>;

/** The relay's side of comparing: it only hands answers to the copy process, within its share of memory. */
export class CompareQueue {
  readonly writes = new WriteLog();
  readonly #options: CompareQueueOptions;
  readonly #waiters = new Waiters();
  #heldBytes = 0;
  #runStart = Number.POSITIVE_INFINITY;

  constructor(options: CompareQueueOptions) {
    this.#options = options;
  }

  add(compared: Compared, copy: Copy, result: Answer | Loss, isOrphan = false): void {
    const { sourceWaits, shareBytes } = this.#options;
    if (typeof result === 'string' && !isMirrorsFailure(result)) return;
    if (this.#isOurTimeOut(compared, result)) return this.#leaveOut(compared, copy);
    let answers = withinSize({ exchange: copy.original, result }, LIMITS.comparedBodyBytes);
    if (!sourceWaits && this.#heldBytes > 0 && this.#heldBytes + weightOfBoth(answers) > shareBytes) {
      // A wrong status costs little to judge, and must not be lost in a rush.
      answers = withinSize(answers, 0);
      if (hasSameStatus(answers) || this.#heldBytes + weightOfBoth(answers) > shareBytes * 1.5)
        return this.#leaveOut(compared, copy);
    }
    const job: Job = {
      type: 'compare',
      output: compared.output,
      exchange: packExchange(answers.exchange),
      sent: pack(copy.exchange.request),
      isOrphan,
      result: packResult(answers.result),
      circumstances: this.#circumstancesOf(copy),
    };
    this.#run(job, weightOfBoth(answers), (_, hasFailed) => hasFailed && this.#leaveOut(compared, copy));
  }

  /** For a followed copy, whose exchange the copy process has already. Its head is never left out, as others wait for it. */
  addAnswered(compared: Compared, ticket: number, copy: Copy, answer: Answer | Loss): void {
    const { sourceWaits, shareBytes } = this.#options;
    const isOurTimeOut = this.#isOurTimeOut(compared, answer);
    if (isOurTimeOut) this.#leaveOut(compared, copy);
    const isFull = this.#heldBytes > shareBytes * (sourceWaits ? 4 : 1.5);
    const kept = withinSize(
      { exchange: { ...copy.original, response: undefined }, result: isOurTimeOut ? 'dropped_queue' : answer },
      isFull ? 4 * KB : LIMITS.comparedBodyBytes,
    );
    const { result } = kept;
    const job: Job = {
      type: 'answered',
      output: compared.output,
      ticket,
      result: packResult(result),
      circumstances: this.#circumstancesOf(copy),
    };
    this.#run(job, weightOfBoth(kept), (loss, hasFailed) => {
      if (hasFailed && (typeof result !== 'string' || isMirrorsFailure(result))) this.#leaveOut(compared, copy);
      else if (loss && compared.isReported) this.add(compared, copy, result, true);
    });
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

  #circumstancesOf({ original }: Copy): Circumstances {
    this.#runStart = Math.min(this.#runStart, toMilliseconds(original.nanoseconds));
    return { answeredAt: Date.now(), runStart: this.#runStart, writes: this.writes.countAt(original.request) };
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes);
  }
}

function weightOfBoth({ exchange, result }: Answers): number {
  return exchangeWeight(exchange) + (typeof result === 'string' ? 0 : weightOf(result.response));
}

function hasSameStatus({ exchange: { response, responseHead }, result }: Answers): boolean {
  return typeof result !== 'string' && (response ?? responseHead ?? result.response).status === result.response.status;
}

/** Leaves out both bodies when one is over `mostBytes`. */
function withinSize(answers: Answers, mostBytes: number): Answers {
  const { exchange, result } = answers;
  const { response } = exchange;
  if (Math.max(response?.body.length ?? 0, typeof result === 'string' ? 0 : result.response.body.length) <= mostBytes)
    return answers;
  return {
    ...answers,
    exchange: response
      ? { ...exchange, response: undefined, responseHead: { ...response, body: NO_BYTES }, isResponseTooLarge: true }
      : exchange,
    result:
      typeof result === 'string'
        ? result
        : { ...result, response: { ...result.response, body: NO_BYTES }, body: 'unkept' },
  };
}
