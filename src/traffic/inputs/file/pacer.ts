import { SECOND } from '../../../core/limits.ts';
import { toMilliseconds } from '../../../core/pipeline/exchange.ts';

export interface Pace {
  /** Requests a second, in place of the recorded times. */
  readonly rate: number | undefined;
  readonly speed: number;
  readonly mostPerSecond: number | undefined;
  readonly longestPauseMs: number | undefined;
}

// After waiting for a slow target, the replay goes on from there rather than flood it to catch up.
const MOST_CATCH_UP_MS = 100;

/** Says when each request is due. */
export class Pacer {
  /** How much later than its pace the replay has come to be. */
  behindMs = 0;
  readonly #pace: Pace;
  #due: number | undefined;
  #latest: bigint | undefined;

  constructor(pace: Pace) {
    this.#pace = pace;
  }

  /** The milliseconds to wait before a request that was recorded at this time. */
  waitFor(nanoseconds: bigint): number {
    const { rate, speed, mostPerSecond, longestPauseMs } = this.#pace;
    if (rate === Number.POSITIVE_INFINITY && mostPerSecond === undefined) return 0;
    const recordedMs = Math.max(0, toMilliseconds(nanoseconds - (this.#latest ?? nanoseconds)));
    if (this.#latest === undefined || nanoseconds > this.#latest) this.#latest = nanoseconds;
    const pauseMs = rate ? SECOND / rate : Math.min(recordedMs / speed, longestPauseMs || Number.POSITIVE_INFINITY);
    const now = performance.now();
    const next =
      this.#due === undefined ? now : this.#due + Math.max(pauseMs, mostPerSecond ? SECOND / mostPerSecond : 0);
    this.#due = Math.max(next, now - MOST_CATCH_UP_MS);
    this.behindMs += this.#due - next;
    return this.#due - now;
  }

  /** The recording starts again. */
  rewind(): void {
    this.#latest = undefined;
  }
}
