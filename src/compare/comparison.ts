import { messageOf } from '../errors.ts';
import { weightOf } from '../http/message.ts';
import { KB } from '../limits.ts';
import { LOSSES, type Loss } from '../observe/counters.ts';
import { addCounts } from '../observe/latency.ts';
import type { Log } from '../observe/log.ts';
import type { Answer } from '../outputs/http/connection.ts';
import { exchangeWeight, toMilliseconds } from '../pipeline/exchange.ts';
import type { Copy } from '../pipeline/output.ts';
import { Thread } from '../pipeline/thread.ts';
import { Waiters } from '../pipeline/waiters.ts';
import type { Pair, Subject } from './job.ts';
import { emptyTally, type Tally, type Uncompared } from './tally.ts';

export interface ComparisonOptions {
  readonly shareBytes: number;
  readonly sourceWaits: boolean;
  /** Gets what each batch adds. */
  readonly onTally: (more: Tally) => void;
  readonly log: Log;
}

// Handing a batch to the thread holds up the relay, so batches are small.
const BATCH_PAIRS = 16;
const BATCH_BYTES = 256 * KB;
const LINGER_MS = 20;

/** The relay's side of comparing: it only hands pairs of answers to the thread, within its share of memory. */
export class Comparison {
  readonly #options: ComparisonOptions;
  readonly #thread = new Thread<readonly Pair[], Tally>('compare-worker');
  readonly #waiters = new Waiters();
  readonly #away = new Set<readonly Pair[]>();
  #batch: Pair[] = [];
  #batchBytes = 0;
  #heldBytes = 0;
  #uncompared: Record<string, number> = {};
  #timer: NodeJS.Timeout | undefined;

  constructor(options: ComparisonOptions) {
    this.#options = options;
  }

  add(subject: Subject, { original, exchange }: Copy, result: Answer | Loss): void {
    this.#timer ??= setTimeout(() => this.#flush(), LINGER_MS);
    const { id, request, response: app } = original;
    if (!app) return this.#leaveOut(subject, original.isResponseTooLarge ? 'too_large' : 'no_response');
    const answer = typeof result === 'string' ? undefined : result;
    if (answer?.body === 'unkept') return this.#leaveOut(subject, 'too_large');
    const bytes = exchangeWeight(original) + (answer ? weightOf(answer.response) : 0);
    const { sourceWaits, shareBytes } = this.#options;
    if (!sourceWaits && this.#heldBytes > 0 && this.#heldBytes + bytes > shareBytes)
      return this.#leaveOut(subject, 'too_many');

    this.#batch.push({
      subject,
      id,
      request,
      sent: exchange.request,
      app,
      appMs: original.latencyMs ?? 0,
      copy:
        answer?.body === 'whole'
          ? answer.response
          : `No answer: ${answer ? 'it was cut short' : LOSSES[result as Loss]}`,
      copyMs: answer?.ms,
      moments: { app: toMilliseconds(original.nanoseconds), copy: Date.now() },
    });
    this.#heldBytes += bytes;
    this.#batchBytes += bytes;
    if (this.#batch.length >= BATCH_PAIRS || this.#batchBytes >= BATCH_BYTES) this.#flush();
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes);
  }

  async drained(): Promise<void> {
    this.#flush();
    await this.#waiters.until(() => this.#away.size === 0);
  }

  async close(): Promise<void> {
    for (const batch of [this.#batch.splice(0), ...this.#away]) this.#giveUp(batch);
    this.#away.clear();
    this.#flush();
    await this.#thread.close();
  }

  #leaveOut({ output, isBaseline }: Subject, reason: Uncompared): void {
    if (!isBaseline) addCounts(this.#uncompared, { [`${reason} ${output}`]: 1 });
  }

  #giveUp(batch: readonly Pair[]): void {
    for (const { subject } of batch) this.#leaveOut(subject, 'too_many');
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (Object.keys(this.#uncompared).length > 0)
      this.#options.onTally({ ...emptyTally(), uncompared: this.#uncompared });
    this.#uncompared = {};
    if (this.#batch.length > 0) void this.#compare(this.#batch, this.#batchBytes);
    this.#batch = [];
    this.#batchBytes = 0;
  }

  async #compare(batch: readonly Pair[], bytes: number): Promise<void> {
    this.#away.add(batch);
    try {
      const more = await this.#thread.run(batch);
      if (this.#away.delete(batch)) this.#options.onTally(more);
    } catch (error) {
      if (!this.#away.delete(batch)) return;
      this.#options.log.once('compare', 'compare-fault', { error: messageOf(error) });
      this.#giveUp(batch);
      this.#flush();
    }
    this.#heldBytes -= bytes;
    this.#waiters.recheck();
  }
}
