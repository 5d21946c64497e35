import { fieldValue, isEventStream, isSafeMethod } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import { type Exchange, toMilliseconds } from './exchange.ts';
import { type Copy, type Output, passingOn } from './output.ts';
import { Queue } from './queue.ts';

/**
 * `writes alone`: a write overlaps nothing, and the reads between two writes stay concurrent.
 * `one at a time`: all sides get one request at once. `in turn`: they get it one after another, in random order.
 */
export type ReplayOrder = 'concurrent' | 'writes alone' | 'one at a time' | 'in turn';

interface Turn {
  readonly copy: Copy;
  readonly next: Output;
}

/** Gives several outputs their copies in one order, so that no race can end differently on two of them. */
export class Turns {
  readonly #order: ReplayOrder;
  readonly #whenQuiet: () => Promise<void>;
  /** The turns of the first exchange that waits, in the order in which they will go. */
  #due: Turn[] = [];
  readonly #waiting = new Queue<Turn>();
  /** Each with when it was sent. */
  readonly #underWay = new Map<Turn, number>();
  #timer: NodeJS.Timeout | undefined;
  #isAdvancing = false;

  /** In turn, a copy waits for `whenQuiet`, so that our own work does not slow its side down. */
  constructor(order: ReplayOrder, whenQuiet = async (): Promise<void> => {}) {
    this.#order = order;
    this.#whenQuiet = whenQuiet;
  }

  /** The output to stand before `next`. */
  before(next: Output): Output {
    if (this.#order === 'concurrent') return next;
    return {
      ...passingOn(next),
      missed: (exchange, clone) => next.missed?.(exchange, clone),
      send: (copy) => {
        this.#waiting.push({ copy, next });
        this.#advanceSoon();
      },
      close: () => {
        for (const { copy } of [...this.#due.splice(0), ...this.#waiting.takeAll()]) copy.end('dropped_shutdown');
        return next.close();
      },
    };
  }

  #advanceSoon(): void {
    if (this.#order === 'in turn') void this.#whenQuiet().then(() => this.#advance());
    else this.#advance();
  }

  #advance(): void {
    // A copy may end as it is sent.
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    try {
      while (this.#mayGo(this.#first())) this.#send(this.#due.shift() as Turn);
    } finally {
      this.#isAdvancing = false;
    }
  }

  #first(): Turn | undefined {
    if (this.#due.length > 0) return this.#due[0];
    const original = this.#waiting.first?.copy.original;
    while (original && this.#waiting.first?.copy.original === original) this.#due.push(this.#waiting.shift() as Turn);
    if (this.#order === 'in turn') this.#due = withSidesShuffled(this.#due);
    return this.#due[0];
  }

  #mayGo(turn: Turn | undefined): boolean {
    clearTimeout(this.#timer);
    if (!turn) return false;
    const { original } = turn.copy;
    let waitMs = 0;
    for (const [other, sentAt] of this.#underWay) {
      const earlier = other.copy.original;
      const goesWithIt = earlier === original && other.next !== turn.next && this.#order !== 'in turn';
      if (goesWithIt || !(this.#goesAlone(original) || this.#goesAlone(earlier)) || isStream(earlier)) continue;
      if (!mayBeLongPoll(earlier) || hadEndedBefore(earlier, original)) return false;
      // It may only have been slow, so it must stay open here too.
      waitMs = Math.max(waitMs, sentAt + LIMITS.longPollWaitMs - Date.now());
    }
    if (waitMs > 0) this.#timer = setTimeout(() => this.#advance(), waitMs);
    return waitMs <= 0;
  }

  #goesAlone({ request }: Exchange): boolean {
    return this.#order !== 'writes alone' || !isSafeMethod(request.method);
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
        if (this.#underWay.delete(turn)) this.#advanceSoon();
      },
    });
  }
}

/** A side's clones keep their order. */
function withSidesShuffled(turns: readonly Turn[]): Turn[] {
  const draws = new Map(turns.map(({ next }) => [next, Math.random()]));
  return turns.toSorted((a, b) => (draws.get(a.next) ?? 0) - (draws.get(b.next) ?? 0));
}

export function isStream({ request, response }: Exchange): boolean {
  const head = response?.message;
  return head ? isEventStream(head) : fieldValue(request, 'accept')?.includes('text/event-stream') === true;
}

export function mayBeLongPoll({ request, latencyMs = 0 }: Exchange): boolean {
  return latencyMs >= (isSafeMethod(request.method) ? LIMITS.longPollMs : LIMITS.longPollingWriteMs);
}

/** Otherwise the `later` request may be the very one to end a long poll. */
function hadEndedBefore({ nanoseconds, latencyMs = 0 }: Exchange, later: Exchange): boolean {
  return toMilliseconds(later.nanoseconds - nanoseconds) >= latencyMs;
}
