/** One copy's place in the order. Its times are the app's, in milliseconds since 1970. */
export interface SendSlot {
  readonly start: number;
  readonly end: number;
  readonly isWrite: boolean;
  readonly sessions: readonly string[];
  readonly path: string;
  /** It went before an earlier slot had ended, or a later write went before it had. */
  isOutOfOrder: boolean;
  /** The slots whose answers give values that it carries. */
  needs: readonly SendSlot[];
  /** By `performance.now()`: when it stops waiting for other sessions, and for its own. */
  readonly othersDeadline: number;
  readonly ownDeadline: number;
  /** Called once, with the earlier slots that it no longer waits for. */
  go(overtaken: readonly SendSlot[]): void;
}

export const NEVER = Number.POSITIVE_INFINITY;

/** When the first of some slots ended at the app. A slot that began after that comes after it. */
class EarliestEnds {
  ofAll = NEVER;
  ofWrites = NEVER;
  readonly #bySession = new Map<string, number>();

  ofSession(id: string): number {
    return this.#bySession.get(id) ?? NEVER;
  }

  add({ end, isWrite, sessions }: SendSlot): void {
    this.ofAll = Math.min(this.ofAll, end);
    if (isWrite) this.ofWrites = Math.min(this.ofWrites, end);
    for (const id of sessions) if (end < this.ofSession(id)) this.#bySession.set(id, end);
  }
}

/** Lets each copy go when those that came before it at the app have been answered. Everything else stays concurrent. */
export class Schedule {
  /** In the order of their arrival, each with whether it has gone. */
  readonly #slots = new Map<SendSlot, boolean>();
  #timer: NodeJS.Timeout | undefined;
  #timerAt = NEVER;
  readonly #onDeadline: () => void;

  /** `onDeadline` must call `advance`. */
  constructor(onDeadline: () => void) {
    this.#onDeadline = onDeadline;
  }

  add(slot: SendSlot): void {
    this.#slots.set(slot, false);
  }

  finish(slot: SendSlot): void {
    this.#slots.delete(slot);
  }

  /** One pass over the slots, in which each that waits is held against those before it. */
  advance(): void {
    const now = performance.now();
    const earlier = new EarliestEnds();
    let deadline = NEVER;
    for (const [slot, hasGone] of this.#slots) {
      if (!hasGone) {
        // In a replay, all that began after an unanswered write had ended must wait, and so must those behind them.
        if (earlier.ofWrites <= slot.start && slot.othersDeadline === NEVER) break;
        const until = this.#waitsUntil(slot, earlier);
        if (until !== undefined && until > now) deadline = Math.min(deadline, until);
        else this.#send(slot, until === undefined ? [] : this.#awaitedBy(slot));
      }
      // One that could not be sent has finished already.
      if (hasGone || this.#slots.has(slot)) earlier.add(slot);
    }
    this.#wakeAt(deadline, now);
  }

  /** Undefined when it has nothing to wait for. */
  #waitsUntil(slot: SendSlot, earlier: EarliestEnds): number | undefined {
    const { start, isWrite, sessions, needs } = slot;
    const followsItsSession = sessions.some((id) => earlier.ofSession(id) <= start);
    if (followsItsSession || needs.some((other) => this.#slots.has(other))) return slot.ownDeadline;
    return (isWrite ? earlier.ofAll : earlier.ofWrites) <= start ? slot.othersDeadline : undefined;
  }

  #send(slot: SendSlot, overtaken: readonly SendSlot[]): void {
    this.#slots.set(slot, true);
    // Or a chain of slots would keep every earlier one alive.
    slot.needs = [];
    slot.go(overtaken);
  }

  #wakeAt(deadline: number, now: number): void {
    if (deadline >= this.#timerAt) return;
    const wake = (): void => {
      this.#timerAt = NEVER;
      this.#onDeadline();
    };
    clearTimeout(this.#timer);
    this.#timerAt = deadline;
    this.#timer = setTimeout(wake, Math.ceil(deadline - now));
  }

  #awaitedBy(slot: SendSlot): SendSlot[] {
    const awaited = slot.needs.filter((other) => this.#slots.has(other));
    for (const other of this.#slots.keys()) {
      if (other === slot) break;
      if (other.end > slot.start) continue;
      if (slot.isWrite || other.isWrite || other.sessions.some((id) => slot.sessions.includes(id))) awaited.push(other);
    }
    return awaited;
  }
}
