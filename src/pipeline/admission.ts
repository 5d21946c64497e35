import type { Request } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import type { Exchange } from './exchange.ts';

/** Tells an input when every copy of one of its exchanges has ended. */
export class Receipt {
  readonly #onDone: (wasCutShort: boolean) => void;
  #open = 1;
  #wasCutShort = false;

  /** Starts with one hold, the input's own. */
  constructor(onDone: (wasCutShort: boolean) => void) {
    this.#onDone = onDone;
  }

  hold(): void {
    this.#open++;
  }

  cutShort(): void {
    this.#wasCutShort = true;
  }

  release(loss?: Loss): void {
    if (loss === 'dropped_shutdown') this.cutShort();
    if (--this.#open === 0) this.#onDone(this.#wasCutShort);
  }
}

/** Something that has asked for a request. It gets exactly one call: `take` or `lose`. */
export interface Taker {
  readonly wantsResponse: boolean;
  take(exchange: Exchange, receipt: Receipt | undefined): void;
  lose(loss: Loss): void;
}

/** What the tap and the inputs feed. */
export interface Intake {
  /** Decides on the head alone, so that a request which nothing wants is never buffered. */
  admit(request: Request, receipt?: Receipt): Admission | undefined;
  /** Counts, for every output, a request that cannot be copied at all. */
  refuse(loss: Loss): void;
  /** Resolves when a replayed source may go on. Undefined when it need not wait. */
  room(): Promise<void> | undefined;
}

/** The takers that still wait for one exchange. */
export class Admission {
  #takers: readonly Taker[];
  readonly #receipt: Receipt | undefined;

  constructor(takers: readonly Taker[], receipt: Receipt | undefined) {
    this.#takers = takers;
    this.#receipt = receipt;
  }

  get wantsResponse(): boolean {
    return this.#takers.some((taker) => taker.wantsResponse);
  }

  /** The request is whole. Those that need no response get it now, and do not wait for the app. */
  deliverRequest(exchange: Exchange): void {
    const takers = this.#takers;
    this.#takers = takers.filter((taker) => taker.wantsResponse);
    for (const taker of takers) if (!taker.wantsResponse) taker.take(exchange, this.#receipt);
  }

  /** The exchange is as whole as it will ever be. */
  deliver(exchange: Exchange): void {
    const takers = this.#takers;
    this.#takers = [];
    for (const taker of takers) taker.take(exchange, this.#receipt);
  }

  forfeit(loss: Loss): void {
    for (const taker of this.#takers) taker.lose(loss);
    this.#takers = [];
  }
}
