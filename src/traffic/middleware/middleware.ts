import { messageOf } from '../../core/errors.ts';
import { within } from '../../core/helpers/time.ts';
import { fromWireText, type Request } from '../../core/http/message.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Gap } from '../../core/observe/gaps.ts';
import type { Log } from '../../core/observe/log.ts';
import { Admission, type Intake, type Receipt, type Recipient } from '../../core/pipeline/admission.ts';
import { type Exchange, exchangeWeight } from '../../core/pipeline/exchange.ts';
import type { FanOut } from '../../core/pipeline/fan-out.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import type { Environment } from '../../proxy/process/environment.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import { SupervisedCommand } from '../../proxy/process/supervised-command.ts';
import { parseLoneRecord } from '../formats/gor/lone-record.ts';
import {
  encodeExchange,
  type GorRecord,
  loneRecord,
  OUTPUT_RESPONSE,
  REQUEST,
  withResponse,
} from '../formats/gor/record.ts';
import { Pairing } from '../inputs/pairing.ts';

export interface MiddlewareOptions {
  readonly command: string;
  readonly environment: Environment;
  readonly next: FanOut;
  readonly wantsResponse: boolean;
  readonly maxBodyBytes: number;
  readonly shareBytes: number;
  readonly source: SourceMode;
  readonly guard: Guard;
  readonly log: Log;
}

/** A request that the program has been given, and has not printed. */
interface Pending {
  readonly number: number;
  readonly since: number;
  readonly hasResponse: boolean;
  readonly lap: number | undefined;
  readonly receipt: Receipt | undefined;
}

const SWEEP_MS = 250;
const LAST_RESPONSES_MS = 500;
const REPLAY_BACKLOG_BYTES = 256 * KB;
// A replay waits for this many restarts in a row. After them, the program counts as broken.
const AWAITED_RESTARTS = 3;

/** Stands before the rules, and lets through only what the user's program prints. */
export class Middleware implements Intake, Recipient {
  readonly wantsResponse: boolean;
  readonly #options: MiddlewareOptions;
  readonly #program: SupervisedCommand;
  readonly #pairing: Pairing;
  readonly #waiters = new Waiters();
  /** By id, oldest first. */
  readonly #pending = new Map<string, Pending>();
  /** The exchanges whose output responses it has been given, without their bodies. */
  readonly #answered = new Map<string, Exchange>();
  /** Requests that were counted as lost, and so must not count again if they are printed after all. */
  readonly #writtenOff = new Set<string>();
  #given = 0;
  #highestPrinted = 0;
  #lastPrintedAt = 0;
  #sweeper: NodeJS.Timeout | undefined;

  constructor(options: MiddlewareOptions) {
    this.#options = options;
    this.wantsResponse = options.wantsResponse;
    this.#pairing = new Pairing(options.next, options.shareBytes / 2);
    this.#program = new SupervisedCommand({
      ...options,
      longestLine: 2 * (options.maxBodyBytes + 2 * LIMITS.headBytes),
      onLine: (line) => this.#read(line),
      onErrorLine: (line) => options.log.event('middleware', { message: line && fromWireText(line) }),
      onCrash: (status) =>
        options.log.once('middleware-exit', 'middleware-ended', {
          status,
          message: 'it is restarted; copies are dropped meanwhile',
        }),
      onProgress: () => this.#waiters.recheck(),
      onExit: (isOrderly) => this.#loseAll(isOrderly ? 'skipped_middleware' : 'dropped_middleware'),
    });
  }

  admit(request: Request, receipt?: Receipt): Admission {
    return new Admission([this], request, receipt);
  }

  refuse(loss: Loss, request?: Request): void {
    this.#options.next.refuse(loss, request);
  }

  noteUnusable(gap: Gap, request?: Request): void {
    this.#options.next.noteUnusable(gap, request);
  }

  lose(loss: Loss, request?: Request): void {
    this.refuse(loss, request);
  }

  ready(): Promise<void> | undefined {
    const program = this.#program;
    const hasCapacity = (): boolean =>
      program.isRunning
        ? program.backlogBytes < REPLAY_BACKLOG_BYTES && this.#pending.size < LIMITS.middlewarePending
        : program.failures > AWAITED_RESTARTS;
    return (this.#waiters.until(hasCapacity) ?? this.#options.next.ready())?.then(() => this.ready());
  }

  take(exchange: Exchange, receipt: Receipt | undefined): void {
    if (this.#pending.size >= LIMITS.middlewarePending || !this.#give(exchange))
      return this.lose('dropped_middleware', exchange.request);
    // A looped recording repeats its ids.
    this.#losePending(exchange.id, 'skipped_middleware');
    this.#writtenOff.delete(exchange.id);
    receipt?.hold();
    const hasResponse = exchange.response?.kind === 'whole';
    this.#pending.set(exchange.id, {
      number: ++this.#given,
      since: performance.now(),
      hasResponse,
      lap: exchange.lap,
      receipt,
    });
    this.#sweeper ??= setInterval(() => this.#sweep(), SWEEP_MS);
  }

  recordOutputResponse(exchange: Exchange): void {
    if (!this.#give(exchange)) return;
    const { id, nanoseconds, request } = exchange;
    this.#answered.set(id, { id, nanoseconds, request: { ...request, body: Buffer.alloc(0) }, isOutputResponse: true });
    if (this.#answered.size > LIMITS.awaitedResponses * 4)
      this.#answered.delete(this.#answered.keys().next().value as string);
  }

  /** `answered` resolves when the outputs have answered all that they were given. Without it, no more responses will come. */
  async drained(answered?: () => Promise<void>): Promise<void> {
    if (answered) {
      await this.#caughtUp();
      await answered();
    }
    // A program that has printed everything need not end for its copies to go on.
    const exited = this.#program.end();
    await Promise.race([exited, this.#waiters.until(() => this.#pending.size === 0)]);
    let backlog: number;
    do backlog = this.#program.backlogBytes;
    while (
      !(await within(answered ? LIMITS.middlewareReplyMs : LAST_RESPONSES_MS, exited)) &&
      this.#program.backlogBytes < backlog
    );
    this.#pairing.flush();
  }

  /** Waits for the requests that the program holds. One that has fallen silent may be waiting for the end of its input. */
  async #caughtUp(): Promise<void> {
    const isDone = (): boolean => this.#pending.size === 0 && this.#pairing.isEmpty;
    const silenceMs = this.#options.source.dropsWhenFull ? LAST_RESPONSES_MS : LIMITS.middlewareReplyMs;
    let printedAt: number;
    do printedAt = this.#lastPrintedAt;
    while (!(await within(silenceMs, this.#waiters.until(isDone))) && this.#lastPrintedAt > printedAt);
  }

  async close(): Promise<void> {
    this.#loseAll('dropped_middleware');
    this.#pairing.flush();
    await this.#program.kill();
  }

  #give(exchange: Exchange): boolean {
    const { shareBytes, source } = this.#options;
    const { backlogBytes, isRunning } = this.#program;
    const isFull =
      source.dropsWhenFull && backlogBytes > 0 && backlogBytes + 2 * exchangeWeight(exchange) > shareBytes / 2;
    if (isFull || !isRunning) return false;
    for (const record of encodeExchange(exchange)) this.#program.write(`${loneRecord(record).toString('hex')}\n`);
    return true;
  }

  #read(line: string | undefined): void {
    this.#lastPrintedAt = performance.now();
    try {
      if (line === undefined) throw new Error('a line is longer than --copy-buffer-size allows');
      const hex = line.trim();
      const bytes = Buffer.from(hex, 'hex');
      if (bytes.length * 2 !== hex.length) throw new Error('a line is not hex; messages belong on standard error');
      this.#accept(parseLoneRecord(bytes));
    } catch (error) {
      this.#options.log.once('middleware-line', 'middleware-garbage', { error: messageOf(error) });
    }
  }

  #accept(record: GorRecord): void {
    if (record.type === OUTPUT_RESPONSE) {
      const exchange = this.#answered.get(record.id);
      if (exchange) this.#options.next.recordOutputResponse(withResponse(exchange, record));
      return;
    }
    if (this.#writtenOff.has(record.id)) return;
    const pending = record.type === REQUEST ? this.#pending.get(record.id) : undefined;
    this.#pairing.add(record, pending?.receipt, pending?.hasResponse ?? false, pending?.lap);
    if (!pending) return this.#waiters.recheck();
    this.#pending.delete(record.id);
    this.#highestPrinted = Math.max(this.#highestPrinted, pending.number);
    pending.receipt?.release();
    this.#waiters.recheck();
  }

  /** The protocol has no "no", so a record counts as left out once the program has moved past it, or fallen silent. */
  #sweep(): void {
    const longAgo = performance.now() - LIMITS.middlewareReplyMs;
    const isBusy = this.#program.backlogBytes > 0;
    for (const [id, { number, since }] of this.#pending) {
      if (since > longAgo) return;
      if (number < this.#highestPrinted) this.#losePending(id, 'skipped_middleware');
      else if (isBusy || this.#lastPrintedAt > longAgo) return;
      else this.#losePending(id, this.#highestPrinted > 0 ? 'skipped_middleware' : 'dropped_middleware');
    }
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #loseAll(loss: Loss): void {
    for (const [id, { number }] of this.#pending)
      this.#losePending(id, number < this.#highestPrinted ? 'skipped_middleware' : loss);
    this.#waiters.recheck();
  }

  #losePending(id: string, loss: Loss): void {
    const pending = this.#pending.get(id);
    if (!pending) return;
    this.#pending.delete(id);
    this.#writtenOff.add(id);
    if (this.#writtenOff.size > LIMITS.middlewarePending)
      this.#writtenOff.delete(this.#writtenOff.values().next().value as string);
    this.lose(loss);
    pending.receipt?.release(loss);
    this.#waiters.recheck();
  }
}
