import { LRUCache } from 'lru-cache';
import type { SessionView } from '../../analysis/verdict/session-view.ts';
import { KB, LIMITS } from '../../core/limits.ts';

// With no pairs left, a side's own ids and tokens would be findings.
const LOST_SESSION: SessionView = { pairs: undefined, secrets: () => [], lacksSession: undefined, doubt: 'too_many' };

/** What following has learned from each answer that waits, in the wrapper, for another side's. */
export class WaitingSessions {
  readonly #sessions = new LRUCache<string, SessionView>({
    maxSize: LIMITS.waitingSessionBytes,
    sizeCalculation: ({ pairs }) => 2 * KB + 2 * (pairs?.weight ?? 0),
  });

  keep(output: string, ticket: number, session: SessionView): void {
    this.#sessions.set(`${ticket} ${output}`, session);
  }

  /** A ticket is unknown when an earlier copy process has taken its pairs with it. */
  get(output: string, ticket: number): SessionView {
    return this.#sessions.get(`${ticket} ${output}`) ?? LOST_SESSION;
  }

  forget(output: string, ticket: number): void {
    this.#sessions.delete(`${ticket} ${output}`);
  }
}
