import type { Request } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import type { Gap } from '../observe/gaps.ts';
import type { Exchange } from './exchange.ts';

/** `untried`: the stop came before any copy went out. `interrupted`: it came later, so one may have arrived. */
export type Delivery = 'done' | 'untried' | 'interrupted';

/** Tells an input when every copy of one of its exchanges has ended. */
export class Receipt {
  readonly #onDone: (delivery: Delivery) => void;
  #open = 1;
  #wasCutShort = false;
  #wasTried = false;

  /** Starts with one hold, the input's own. */
  constructor(onDone: (delivery: Delivery) => void) {
    this.#onDone = onDone;
  }

  hold(): void {
    this.#open++;
  }

  markTried(): void {
    this.#wasTried = true;
  }

  cutShort(): void {
    this.#wasCutShort = true;
  }

  release(loss?: Loss): void {
    if (loss === 'dropped_shutdown') this.cutShort();
    if (--this.#open > 0) return;
    if (this.#wasCutShort) this.#onDone(this.#wasTried ? 'interrupted' : 'untried');
    else this.#onDone('done');
  }
}

/** Something that has asked for a request. It gets exactly one call: `take` or `lose`. */
export interface Recipient {
  readonly wantsResponse: boolean;
  take(exchange: Exchange, receipt: Receipt | undefined): void;
  lose(loss: Loss, request: Request): void;
}

/** What the tap and the inputs feed. */
export interface Intake {
  /** Decides on the head alone, so that a request which nothing wants is never buffered. */
  admit(request: Request, receipt?: Receipt): Admission | undefined;
  /** Counts, for every output, a request that cannot be copied at all. */
  refuse(loss: Loss, request?: Request): void;
  /** Tells of a request that an input could not use. It counts against coverage, and in no output's account. */
  noteUnusable(gap: Gap, request?: Request): void;
  /** Resolves when a replayed source may go on. Undefined when it need not wait. */
  ready(): Promise<void> | undefined;
}

/** The recipients that still wait for one exchange. */
export class Admission {
  #recipients: readonly Recipient[];
  readonly #request: Request;
  readonly #receipt: Receipt | undefined;

  constructor(recipients: readonly Recipient[], request: Request, receipt: Receipt | undefined) {
    this.#request = request;
    this.#recipients = recipients;
    this.#receipt = receipt;
  }

  get wantsResponse(): boolean {
    return this.#recipients.some((recipient) => recipient.wantsResponse);
  }

  /** The request is whole. Those that need no response get it now, and do not wait for the app. */
  deliverRequest(exchange: Exchange): void {
    const recipients = this.#recipients;
    this.#recipients = recipients.filter((recipient) => recipient.wantsResponse);
    for (const recipient of recipients) if (!recipient.wantsResponse) recipient.take(exchange, this.#receipt);
  }

  /** The exchange is as whole as it will ever be. */
  deliver(exchange: Exchange): void {
    const recipients = this.#recipients;
    this.#recipients = [];
    for (const recipient of recipients) recipient.take(exchange, this.#receipt);
  }

  forfeit(loss: Loss): void {
    for (const recipient of this.#recipients) recipient.lose(loss, this.#request);
    this.#recipients = [];
  }
}
