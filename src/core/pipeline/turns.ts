import { fieldValue, isEventStream, isSafeMethod } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import { type Exchange, toMilliseconds } from './exchange.ts';
import { type Copy, type Output, passingOn } from './output.ts';
import { Queue } from './queue.ts';

/** `writes alone`: a write overlaps nothing, and the reads between two writes stay concurrent. */
export type ReplayOrder = 'concurrent' | 'writes alone' | 'one at a time';

interface Turn {
  readonly copy: Copy;
  readonly next: Output;
}

/** Gives several outputs their copies in one order, so that no race can end differently on two of them. */
export class Turns {
  readonly #order: ReplayOrder;
  readonly #waiting = new Queue<Turn>();
  /** Each with when it was sent. */
  readonly #underWay = new Map<Turn, number>();
  #timer: NodeJS.Timeout | undefined;
  #isAdvancing = false;

  constructor(order: ReplayOrder) {
    this.#order = order;
  }

  /** The output to stand before `next`. */
  before(next: Output): Output {
    if (this.#order === 'concurrent') return next;
    return {
      ...passingOn(next),
      missed: (exchange, clone) => next.missed?.(exchange, clone),
      send: (copy) => {
        this.#waiting.push({ copy, next });
        this.#advance();
      },
      close: () => {
        for (const { copy } of this.#waiting.takeAll()) copy.end('dropped_shutdown');
        return next.close();
      },
    };
  }

  #advance(): void {
    // A copy may end as it is sent.
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    try {
      while (this.#waiting.first && this.#mayGo(this.#waiting.first)) this.#send(this.#waiting.shift() as Turn);
    } finally {
      this.#isAdvancing = false;
    }
  }

  #mayGo({ copy: { original }, next }: Turn): boolean {
    clearTimeout(this.#timer);
    let waitMs = 0;
    for (const [other, sentAt] of this.#underWay) {
      const earlier = other.copy.original;
      const isOtherSides = earlier === original && other.next !== next;
      if (isOtherSides || !(this.#goesAlone(original) || this.#goesAlone(earlier)) || isStream(earlier)) continue;
      if (!mayBeLongPoll(earlier, original)) return false;
      // It may only have been slow, so it must stay open here too.
      waitMs = Math.max(waitMs, sentAt + LIMITS.longPollWaitMs - Date.now());
    }
    if (waitMs > 0) this.#timer = setTimeout(() => this.#advance(), waitMs);
    return waitMs <= 0;
  }

  #goesAlone({ request }: Exchange): boolean {
    return this.#order === 'one at a time' || !isSafeMethod(request.method);
  }

  #send(turn: Turn): void {
    const { copy, next } = turn;
    this.#underWay.set(turn, Date.now());
    next.send({
      exchange: copy.exchange,
      original: copy.original,
      clone: copy.clone,
      begin: () => copy.begin(),
      end: (loss) => {
        copy.end(loss);
        if (this.#underWay.delete(turn)) this.#advance();
      },
    });
  }
}

function isStream({ request, response }: Exchange): boolean {
  const head = response?.message;
  return head ? isEventStream(head) : fieldValue(request, 'accept')?.includes('text/event-stream') === true;
}

/** The `later` request may be the very one to end a long poll. */
function mayBeLongPoll({ request, nanoseconds, latencyMs }: Exchange, later: Exchange): boolean {
  const longMs = isSafeMethod(request.method) ? LIMITS.longPollMs : LIMITS.longPollingWriteMs;
  return latencyMs !== undefined && latencyMs >= longMs && toMilliseconds(later.nanoseconds - nanoseconds) < latencyMs;
}
