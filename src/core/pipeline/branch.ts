import { messageOf } from '../errors.ts';
import type { Request } from '../http/message.ts';
import { type Counters, countLoss, type Loss } from '../observe/counters.ts';
import { type Gap, isGap } from '../observe/gaps.ts';
import type { Log } from '../observe/log.ts';
import type { Limiter } from '../rules/limit.ts';
import type { Receipt, Recipient } from './admission.ts';
import { type Exchange, exchangeWeight } from './exchange.ts';
import type { Copy, Output } from './output.ts';
import type { SourceMode } from './source-mode.ts';
import { Waiters } from './waiters.ts';

/** Hears how each exchange that was meant for a compared mirror has ended. */
export interface GapListener {
  /** The output never got it. */
  refused(gap: Gap, request: Request | undefined): void;
  /** The output had its copy. With no loss, that was sent. */
  ended(loss: Loss | undefined, exchange: Exchange | undefined): void;
}

export interface BranchOptions {
  readonly output: Output;
  readonly counters: Counters;
  /** Decides on the head alone. It may let through what the output then leaves out. */
  readonly accepts: (request: Request) => boolean;
  readonly limiter: Limiter;
  /** Set where sessions are followed: how many clones of each it gets in a lap. */
  readonly clones?: number | undefined;
  /** Its random share is drawn together with the others', so that a mirror and its baseline get the same requests. */
  readonly sharesDraw: boolean;
  readonly wantsResponse: boolean;
  /** The output writes records, so other outputs' responses can go there too. */
  readonly isRecorder: boolean;
  /** Branches with the same group take turns. */
  readonly splitGroup: string | undefined;
  readonly maxBodyBytes: number;
  /** This output's share of the memory limit. */
  readonly shareBytes: number;
  readonly maxCopies: number;
  readonly source: SourceMode;
  readonly gaps?: GapListener | undefined;
  readonly log: Log;
}

const RESUME_SHARE = 3 / 4;

/** One output's part of the pipeline: its rules, its limit, its share of memory and its account. */
export class Branch implements Recipient {
  readonly wantsResponse: boolean;
  readonly options: BranchOptions;
  readonly #waiters = new Waiters();
  #heldCopies = 0;
  /** Those of them that are further clones. */
  #heldClones = 0;
  #heldBytes = 0;
  #isClosed = false;

  constructor(options: BranchOptions) {
    this.options = options;
    this.wantsResponse = options.wantsResponse;
  }

  /** The share of its room that is in use. */
  get fill(): number {
    return Math.max(this.#heldCopies / this.options.maxCopies, this.#heldBytes / this.options.shareBytes);
  }

  /** What takes the copy of this number, among those of one request. */
  recipient(number: number): Recipient {
    if (number === 0 || this.options.clones === undefined) return this;
    return {
      wantsResponse: this.wantsResponse,
      take: (exchange, receipt) => this.take(exchange, receipt, number),
      lose: (loss, request) => this.lose(loss, request, number),
    };
  }

  take(original: Exchange, receipt: Receipt | undefined, number = 0): void {
    const { output, maxBodyBytes, log, counters, clones } = this.options;
    const clone = clones === undefined ? 0 : (original.lap ?? 0) * clones + number;
    if (this.#isClosed) {
      this.lose('dropped_shutdown', original.request, clone);
      return receipt?.cutShort();
    }
    const weight = exchangeWeight(original);
    const lack = output.leavesOut?.(original, clone) ? 'dropped_queue' : this.#overflow(weight);
    const refusal = original.request.body.length > maxBodyBytes ? 'skipped_large' : lack;
    if (refusal) {
      output.missed?.(original, clone);
      return this.lose(refusal, original.request, clone);
    }
    this.#heldCopies++;
    if (clone > 0) this.#heldClones++;
    this.#heldBytes += weight;
    receipt?.hold();
    const copy = new HeldCopy(this, original, clone, weight, receipt);
    try {
      output.send(copy);
    } catch (error) {
      log.once(`${counters.output} fault`, 'copy-fault', { output: counters.output, error: messageOf(error) });
      copy.end('failed_internal');
    }
  }

  lose(loss: Loss, request: Request, clone = 0): void {
    countLoss(this.options.counters, loss);
    if (isGap(loss) && clone === 0) this.options.gaps?.refused(loss, request);
  }

  /** Counts a request that this output will not get. */
  refuse(loss: Loss): void {
    this.options.counters.seen++;
    countLoss(this.options.counters, loss);
  }

  release({ original, clone }: Copy, weight: number, loss: Loss | undefined): void {
    this.#heldCopies--;
    if (clone) this.#heldClones--;
    this.#heldBytes -= weight;
    if (!this.#isClosed) {
      const { counters, gaps } = this.options;
      if (loss) countLoss(counters, loss);
      else counters.sent++;
      if (!clone) gaps?.ended(loss, original);
    }
    this.#waiters.recheck();
  }

  ready(): Promise<void> | undefined {
    // Once full, it waits for room for several, and so is not woken for each one.
    return this.#isWithin(1) ? undefined : this.#waiters.until(() => this.#isWithin(RESUME_SHARE));
  }

  async drained(): Promise<void> {
    await this.#waiters.until(() => this.#heldCopies === 0);
  }

  /** Closes the account too: what has not ended by now is dropped, whatever becomes of it. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    // First, since the output ends what it can as it closes. A copy whose answer has begun was sent.
    const closed = this.options.output.close();
    this.#isClosed = true;
    // Only what is really held: a copy that went astray must show as pending, and not hide among these.
    if (this.#heldCopies > 0) countLoss(this.options.counters, 'dropped_shutdown', this.#heldCopies);
    for (let copy = this.#heldClones; copy < this.#heldCopies; copy++)
      this.options.gaps?.ended('dropped_shutdown', undefined);
    await closed;
  }

  #isWithin(share: number): boolean {
    return this.#heldCopies < this.options.maxCopies * share && this.#heldBytes < this.options.shareBytes * share;
  }

  #overflow(weight: number): Loss | undefined {
    // One copy always fits, or many outputs would leave none of them a share as large as an upload.
    if (!this.options.source.dropsWhenFull || this.#heldCopies === 0) return undefined;
    if (this.#heldCopies >= this.options.maxCopies) return 'dropped_queue';
    return this.#heldBytes + weight > this.options.shareBytes ? 'dropped_memory' : undefined;
  }
}

class HeldCopy implements Copy {
  exchange: Exchange;
  readonly original: Exchange;
  readonly clone: number;
  #branch: Branch | undefined;
  readonly #weight: number;
  readonly #receipt: Receipt | undefined;

  constructor(branch: Branch, original: Exchange, clone: number, weight: number, receipt: Receipt | undefined) {
    this.exchange = original;
    this.original = original;
    this.clone = clone;
    this.#branch = branch;
    this.#weight = weight;
    this.#receipt = receipt;
  }

  begin(): void {
    this.#receipt?.markTried();
  }

  end(loss?: Loss): void {
    const branch = this.#branch;
    if (!branch) return;
    this.#branch = undefined;
    branch.release(this, this.#weight, loss);
    this.#receipt?.release(loss);
  }
}
