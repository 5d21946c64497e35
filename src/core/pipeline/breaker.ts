import { LIMITS } from '../limits.ts';
import type { Loss } from '../observe/counters.ts';
import { type Answer, type Output, passingOn } from './output.ts';

/** Leaves a target alone for a while when it has stopped answering, so that a replay need not sit out each time-out. */
export class Breaker {
  readonly #timeoutMs: number;
  #timeouts = 0;
  #answeredAt = Number.NEGATIVE_INFINITY;
  #pausedUntil = 0;

  constructor(timeoutMs: number) {
    this.#timeoutMs = timeoutMs;
  }

  note(result: Answer | Loss): void {
    const now = performance.now();
    if (typeof result !== 'string') {
      this.#answeredAt = now;
      this.#timeouts = 0;
      this.#pausedUntil = 0;
    }
    // While other requests are answered, it is one route that hangs, and not the target.
    const isSilent = result === 'failed_timeout' && now - this.#answeredAt >= this.#timeoutMs;
    if (isSilent && ++this.#timeouts >= LIMITS.baselineTimeouts) this.#pausedUntil = now + LIMITS.baselinePauseMs;
  }

  before(next: Output): Output {
    return {
      ...passingOn(next),
      send: (copy) => (performance.now() < this.#pausedUntil ? copy.end('dropped_down') : next.send(copy)),
    };
  }
}
