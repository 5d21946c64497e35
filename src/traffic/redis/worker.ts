import { messageOf } from '../../core/errors.ts';
import { pause, within } from '../../core/helpers/time.ts';
import { isSafeMethod } from '../../core/http/message.ts';
import { SECOND } from '../../core/limits.ts';
import type { Log } from '../../core/observe/log.ts';
import { type Intake, Receipt } from '../../core/pipeline/admission.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import type { Gate } from '../../core/pipeline/output.ts';
import { explainRedisError } from './client.ts';
import { decodeEntry, type Entry } from './entry.ts';
import type { Group } from './group.ts';
import type { Lease } from './lease.ts';
import { type Acknowledge, UnackedEntries } from './unacked-entries.ts';

export interface WorkerOptions {
  readonly group: Group;
  /** For entries whose copies have all ended. */
  readonly acknowledge: Acknowledge;
  /** The group had to be made, so Redis may have lost more. */
  readonly onGroupMade: () => void;
  /** The most entries to hold. */
  readonly window: number;
  /** An output is limited to so many copies a second. */
  readonly hasRate: boolean;
  readonly claimAfterMs: number;
  readonly resendsAll: boolean;
  /** It reads only as far as the stream reached at its first read. */
  readonly exitsAtEnd: boolean;
  /** Set when only one worker may read at a time. */
  readonly lease: Lease | undefined;
  readonly log: Log;
}

const POLL_MS = 50;
const RETRY_MS = 200;
const FIRST_CURSOR = '0-0';
// A little over the even spacing, so that timers' jitter cannot put one copy too many into a second.
const SPACING_MARGIN = 1.02;

/** Feeds the pipeline from a consumer group, and outlasts any absence of Redis. */
export class StreamWorker {
  readonly figures = { lag: 0, held: 0, read: 0, reclaimed: 0, not_resent: 0, trimmed: 0, malformed: 0 };
  readonly #options: WorkerOptions;
  readonly #unacked: UnackedEntries;
  #ready: Promise<void> | undefined;
  readonly #untried: string[] = [];
  #hasGroup = false;
  #isTakingOver = false;
  #newestId = FIRST_CURSOR;
  #claimCursor = FIRST_CURSOR;
  #nextClaimAt = 0;
  /** With `exitsAtEnd`: how many entries are left to read. */
  #left: number | undefined;

  constructor(options: WorkerOptions) {
    this.#options = options;
    this.#unacked = new UnackedEntries(options.group, options.acknowledge, options.claimAfterMs, (error) =>
      this.#troubled(error),
    );
  }

  async run(intake: Intake, signal: AbortSignal): Promise<void> {
    while (!signal.aborted && !(this.#left === 0 && this.#claimCursor === FIRST_CURSOR)) {
      try {
        if (!(await this.#step(intake, signal))) await pause(POLL_MS, signal);
      } catch (error) {
        this.#hasGroup = false;
        this.#troubled(error);
        await pause(RETRY_MS, signal);
      }
    }
  }

  /** Makes a limit hold for the whole group. Copies wait for their turn, and none is refused. */
  gate(output: string, perSecond: number): Gate {
    return async () => {
      for (;;) {
        try {
          await pause(await this.#options.group.bookTurn(output, (SECOND * SPACING_MARGIN) / perSecond));
          return true;
        } catch (error) {
          this.#troubled(error);
          await pause(RETRY_MS);
        }
      }
    };
  }

  /** For after the pipeline has closed. */
  async close(): Promise<void> {
    await this.#unacked.close();
    this.figures.held = this.#unacked.size;
    const { group } = this.#options;
    await Promise.all([group.giveBack(this.#untried), group.leave()]).catch((error) => this.#troubled(error));
    await this.#options.lease?.release().catch((error) => this.#troubled(error));
  }

  /** Says whether there may be more to do at once. */
  async #step(intake: Intake, signal: AbortSignal): Promise<boolean> {
    const { group, window, claimAfterMs } = this.#options;
    const evicted = this.#hasGroup ? undefined : await group.create();
    if (evicted !== undefined) {
      this.#newestId = FIRST_CURSOR;
      this.#options.onGroupMade();
      this.#noteTrimmed(evicted, intake, this.figures.read === 0);
    }
    this.#hasGroup = true;
    const lease = await this.#options.lease?.check();
    if (lease === 'not held') return false;
    // What the last holder left comes before anything newer.
    this.#isTakingOver ||= lease === 'taken';
    // While the outputs are busy, reading nothing now and then keeps the lag fresh.
    this.#ready ??= this.#waitForCapacity(intake);
    const hasCapacity = await within(SECOND / 2, this.#ready);
    if (hasCapacity) this.#ready = undefined;
    if (signal.aborted) return true;

    if (this.#isTakingOver) {
      if (hasCapacity) await this.#claim(intake, 0);
      this.#isTakingOver = !hasCapacity || this.#claimCursor !== FIRST_CURSOR;
      return true;
    }
    const count = await this.#read(intake, hasCapacity ? window - this.#unacked.busy : 0);
    if (hasCapacity && performance.now() >= this.#nextClaimAt) await this.#claim(intake, claimAfterMs);
    this.figures.held = this.#unacked.size;
    return count > 0 || !hasCapacity || this.#claimCursor !== FIRST_CURSOR;
  }

  /** Gives the number of entries that it took. */
  async #read(intake: Intake, most: number): Promise<number> {
    const { group, claimAfterMs } = this.#options;
    const askedAt = performance.now();
    const { entries, missed, lag, isFirstRead } = await group.read(most);
    if (performance.now() - askedAt > claimAfterMs / 2) this.#holdOffClaims();
    this.#noteTrimmed(missed, intake, isFirstRead && this.figures.read === 0);
    this.figures.lag = lag;
    if (this.#options.exitsAtEnd)
      this.#left = Math.min(lag, Math.max(0, (this.#left ?? Number.POSITIVE_INFINITY) - entries.length - missed));
    this.figures.read += entries.length;
    for (const entry of entries) {
      // A Redis that restarts from an old snapshot hands out entries for the second time.
      const isRepeat = !isLater(entry.id, this.#newestId);
      if (!isRepeat) this.#newestId = entry.id;
      this.#take(entry, intake, isRepeat);
    }
    return entries.length;
  }

  async #waitForCapacity(intake: Intake): Promise<void> {
    await this.#unacked.fewerThan(Math.ceil(this.#options.window / 2));
    await intake.ready();
  }

  async #claim(intake: Intake, idleMs: number): Promise<void> {
    const { group, claimAfterMs } = this.#options;
    const { entries, missed, cursor } = await group.claim(idleMs, this.#claimCursor);
    this.#claimCursor = cursor;
    if (cursor === FIRST_CURSOR) this.#nextClaimAt = performance.now() + Math.min(SECOND, claimAfterMs / 4);
    this.#noteTrimmed(missed, intake);
    for (const entry of entries) this.#take(entry, intake, entry.isRepeat);
  }

  #noteTrimmed(count: number, intake: Intake, isBeforeTheGroup = false): void {
    this.figures.trimmed += count;
    // What went before the group began, or what a rate leaves behind, was never meant to be tested.
    if (isBeforeTheGroup || this.#options.hasRate) return;
    for (let entry = 0; entry < count; entry++) intake.noteUnusable('trimmed');
  }

  #take(entry: Entry, intake: Intake, mayHaveBeenSent: boolean): void {
    if (!this.#unacked.add(entry.id)) return;
    let exchange: Exchange;
    try {
      exchange = decodeEntry(entry);
    } catch (error) {
      intake.noteUnusable('damaged');
      return void this.#setAside(entry, messageOf(error));
    }
    const receipt = new Receipt((delivery) => {
      if (delivery === 'done') this.#unacked.finish(entry.id);
      else if (delivery === 'untried' && !mayHaveBeenSent) this.#untried.push(entry.id);
    });
    if (mayHaveBeenSent) this.figures.reclaimed++;
    if (mayHaveBeenSent && !this.#options.resendsAll && !isSafeMethod(exchange.request.method)) {
      this.figures.not_resent++;
      intake.refuse('skipped_reclaimed', exchange.request);
    } else {
      intake.admit(exchange.request, receipt)?.deliver(exchange);
    }
    receipt.release();
  }

  async #setAside(entry: Entry, problem: string): Promise<void> {
    this.figures.malformed++;
    this.#options.log.once('redis-malformed', 'malformed-entry', { entry: entry.id, problem });
    await this.#options.group.setAside(entry, problem).catch((error) => this.#troubled(error));
    this.#unacked.finish(entry.id);
  }

  #troubled(error: unknown): void {
    this.#holdOffClaims();
    this.#options.log.once(`redis ${messageOf(error)}`, 'redis-trouble', { error: explainRedisError(error) });
  }

  /** While Redis was away, live workers could not renew their holds either. */
  #holdOffClaims(): void {
    this.#nextClaimAt = performance.now() + this.#options.claimAfterMs / 2;
  }
}

function isLater(id: string, other: string): boolean {
  const [ms = 0, sequence = 0] = id.split('-').map(Number);
  const [otherMs = 0, otherSequence = 0] = other.split('-').map(Number);
  return ms > otherMs || (ms === otherMs && sequence > otherSequence);
}
