import { NEVER } from '../records/row.ts';

/** One copy's place in the order. Its times are the app's, in milliseconds since 1970. */
export interface SendSlot {
  readonly start: number;
  readonly end: number;
  readonly isWrite: boolean;
  readonly sessions: readonly string[];
  readonly path: string;
  /** It went before an earlier slot had ended, or a later write went before it had. */
  isOutOfOrder: boolean;
  /** The digests of what it carries, and of what its answer will give. */
  readonly needs: readonly number[];
  readonly gives: readonly number[];
  /** By the clock that `advance` is given: when it stops waiting for other sessions, and for its own. */
  readonly othersDeadline: number;
  readonly ownDeadline: number;
  /** Called once, with the earlier slots that it no longer waits for. */
  go(overtaken: readonly SendSlot[]): void;
}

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
  /** In the order of their arrival. One that has not gone yet has the earlier slots that give what it needs. */
  readonly #slots = new Map<SendSlot, readonly SendSlot[] | 'gone'>();
  readonly #givers = new Map<number, Set<SendSlot>>();

  add(slot: SendSlot): void {
    this.#slots.set(slot, [...new Set(slot.needs.flatMap((key) => [...(this.#givers.get(key) ?? [])]))]);
    for (const key of slot.gives) this.#givers.set(key, (this.#givers.get(key) ?? new Set()).add(slot));
  }

  finish(slot: SendSlot): void {
    this.#slots.delete(slot);
    for (const key of slot.gives) {
      const givers = this.#givers.get(key);
      if (givers?.delete(slot) && givers.size === 0) this.#givers.delete(key);
    }
  }

  /** One pass over the slots, in which each that waits is held against those before it. */
  advance(now: number): void {
    const earlier = new EarliestEnds();
    for (const [slot, givers] of this.#slots) {
      if (givers !== 'gone') {
        // In a replay, all that began after an unanswered write had ended must wait, and so must those behind them.
        if (earlier.ofWrites <= slot.start && slot.othersDeadline === NEVER) break;
        const until = this.#waitsUntil(slot, givers, earlier);
        if (until === undefined || until <= now) {
          this.#slots.set(slot, 'gone');
          slot.go(until === undefined ? [] : this.#awaitedBy(slot, givers));
        }
      }
      // One that could not be sent has finished already.
      if (givers === 'gone' || this.#slots.has(slot)) earlier.add(slot);
    }
  }

  /** Undefined when it has nothing to wait for. */
  #waitsUntil(slot: SendSlot, givers: readonly SendSlot[], earlier: EarliestEnds): number | undefined {
    const { start, isWrite, sessions } = slot;
    const followsItsSession = sessions.some((id) => earlier.ofSession(id) <= start);
    if (followsItsSession || givers.some((other) => this.#slots.has(other))) return slot.ownDeadline;
    return (isWrite ? earlier.ofAll : earlier.ofWrites) <= start ? slot.othersDeadline : undefined;
  }

  #awaitedBy(slot: SendSlot, givers: readonly SendSlot[]): SendSlot[] {
    const awaited = givers.filter((other) => this.#slots.has(other));
    for (const other of this.#slots.keys()) {
      if (other === slot) break;
      if (other.end > slot.start) continue;
      if (slot.isWrite || other.isWrite || other.sessions.some((id) => slot.sessions.includes(id))) awaited.push(other);
    }
    return awaited;
  }
}
