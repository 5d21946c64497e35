import { LRUCache } from 'lru-cache';
import { KB, LIMITS } from '../limits.ts';
import type { SessionView } from '../verdict/session-view.ts';

// With no pairs left, a side's own ids and tokens would be findings.
const LOST_SESSION: SessionView = { pairs: undefined, secrets: () => [], lacksSession: undefined, doubt: 'no_session' };

/** What following has learned from each answer that waits for another side's, before the two are compared. */
export class WaitingSessions {
  readonly #views = new LRUCache<string, SessionView>({
    maxSize: LIMITS.waitingSessionBytes,
    sizeCalculation: ({ pairs }) => 2 * KB + 2 * (pairs?.weight ?? 0),
  });

  keep(output: string, ticket: number, view: SessionView): void {
    this.#views.set(`${ticket} ${output}`, view);
  }

  /** A ticket is unknown when an earlier copy process has taken its pairs with it. */
  take(output: string, ticket: number, isNeededAgain: boolean): SessionView {
    const view = this.#views.get(`${ticket} ${output}`);
    if (!isNeededAgain) this.#views.delete(`${ticket} ${output}`);
    return view ?? LOST_SESSION;
  }
}
