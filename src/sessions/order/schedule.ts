/** One copy's place in the order. Its times are the app's, in milliseconds since 1970. */
export interface Turn {
  readonly start: number;
  readonly end: number;
  readonly isWrite: boolean;
  readonly sessions: readonly string[];
  readonly path: string;
  /** It went before an earlier turn had ended, or a later write went before it had. */
  isOutOfOrder: boolean;
  /** The turns whose answers give values that it carries. */
  needs: readonly Turn[];
  /** By `performance.now()`: when it stops waiting for other sessions, and for its own. */
  readonly othersDeadline: number;
  readonly ownDeadline: number;
  /** Called once, with the earlier turns that it no longer waits for. */
  go(overtaken: readonly Turn[]): void;
}

/** Lets each copy go when those that came before it at the app have been answered. Everything else stays concurrent. */
export class Schedule {
  /** In the order of their arrival, each with whether it has gone. */
  readonly #turns = new Map<Turn, boolean>();
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Number.POSITIVE_INFINITY;
  readonly #onDeadline: () => void;

  /** `onDeadline` must call `advance`. */
  constructor(onDeadline: () => void) {
    this.#onDeadline = onDeadline;
  }

  add(turn: Turn): void {
    this.#turns.set(turn, false);
  }

  finish(turn: Turn): void {
    this.#turns.delete(turn);
  }

  /** One pass, which keeps the earliest end among the turns before: of all, of the writes, and of each session. */
  advance(): void {
    const now = performance.now();
    const sessionEnds = new Map<string, number>();
    let [anyEnd, writeEnd, deadline] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
    for (const [turn, hasGone] of this.#turns) {
      const { start, end, isWrite, sessions, needs, othersDeadline, ownDeadline } = turn;
      // In a replay, all that began after an unanswered write had ended must wait, and so must those behind them.
      if (!hasGone && writeEnd <= start && othersDeadline === Number.POSITIVE_INFINITY) break;
      if (!hasGone) {
        let waitsForOwn = false;
        for (const id of sessions) waitsForOwn ||= (sessionEnds.get(id) as number) <= start;
        for (const other of needs) waitsForOwn ||= this.#turns.has(other);
        const waitsForOthers = (isWrite ? anyEnd : writeEnd) <= start;
        const until = waitsForOwn ? ownDeadline : waitsForOthers ? othersDeadline : now;
        if (until > now) deadline = Math.min(deadline, until);
        else {
          this.#turns.set(turn, true);
          const overtaken = waitsForOwn || waitsForOthers ? this.#awaitedBy(turn) : [];
          // Or a chain of turns would keep every earlier one alive.
          turn.needs = [];
          turn.go(overtaken);
          if (!this.#turns.has(turn)) continue;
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

  #awaitedBy(turn: Turn): Turn[] {
    const awaited = turn.needs.filter((other) => this.#turns.has(other));
    for (const other of this.#turns.keys()) {
      if (other === turn) break;
      if (other.end > turn.start) continue;
      if (turn.isWrite || other.isWrite || other.sessions.some((id) => turn.sessions.includes(id))) awaited.push(other);
    }
    return awaited;
  }
}
