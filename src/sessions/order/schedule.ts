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

/** Lets each copy go when those that came before it at the app have been answered. Everything else stays concurrent. */
export class Schedule {
  /** In the order of their arrival, each with whether it has gone. */
  readonly #slots = new Map<SendSlot, boolean>();
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Number.POSITIVE_INFINITY;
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

  /** One pass, which keeps the earliest end among the slots before: of all, of the writes, and of each session. */
  advance(): void {
    const now = performance.now();
    const sessionEnds = new Map<string, number>();
    let [anyEnd, writeEnd, deadline] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
    for (const [slot, hasGone] of this.#slots) {
      const { start, end, isWrite, sessions, needs, othersDeadline, ownDeadline } = slot;
      // In a replay, all that began after an unanswered write had ended must wait, and so must those behind them.
      if (!hasGone && writeEnd <= start && othersDeadline === Number.POSITIVE_INFINITY) break;
      if (!hasGone) {
        let waitsForOwn = false;
        for (const id of sessions) waitsForOwn ||= (sessionEnds.get(id) as number) <= start;
        for (const other of needs) waitsForOwn ||= this.#slots.has(other);
        const waitsForOthers = (isWrite ? anyEnd : writeEnd) <= start;
        const until = waitsForOwn ? ownDeadline : waitsForOthers ? othersDeadline : now;
        if (until > now) deadline = Math.min(deadline, until);
        else {
          this.#slots.set(slot, true);
          const overtaken = waitsForOwn || waitsForOthers ? this.#awaitedBy(slot) : [];
          // Or a chain of slots would keep every earlier one alive.
          slot.needs = [];
          slot.go(overtaken);
          if (!this.#slots.has(slot)) continue;
        }
      }
      anyEnd = Math.min(anyEnd, end);
      if (isWrite) writeEnd = Math.min(writeEnd, end);
      for (const id of sessions) if (!((sessionEnds.get(id) as number) <= end)) sessionEnds.set(id, end);
    }
    if (deadline >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = deadline;
    this.#timer = setTimeout(
      () => {
        this.#timerAt = Number.POSITIVE_INFINITY;
        this.#onDeadline();
      },
      Math.ceil(deadline - now),
    );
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
