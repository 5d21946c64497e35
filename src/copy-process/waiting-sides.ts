import { LRUCache } from 'lru-cache';
import type { AnsweredCopy } from '../diff/answered-copy.ts';
import { weightOf, withOwnBody } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import { exchangeWeight } from '../pipeline/exchange.ts';
import type { SessionView } from '../verdict/session-view.ts';
import { exchangeWithin, resultWeight } from './answer-size.ts';
import type { SideName } from './messages.ts';

// With no pairs left, a side's own ids and tokens would be findings.
const LOST_SESSION: SessionView = { pairs: undefined, secrets: () => [], lacksSession: undefined, doubt: 'no_session' };

/**
 * Each followed answer that waits for another side's, and what following has learned from it. The two have limits of
 * their own, since the wrapper can send an answer again, and nothing can bring its pairs back.
 */
export class WaitingSides {
  readonly #copies = new LRUCache<string, AnsweredCopy>({
    maxSize: LIMITS.waitingAnswerBytes,
    sizeCalculation: ({ exchange, sent, result }) => exchangeWeight(exchange) + weightOf(sent) + resultWeight(result),
  });
  readonly #sessions = new LRUCache<string, SessionView>({
    maxSize: LIMITS.waitingSessionBytes,
    sizeCalculation: ({ pairs }) => 2 * KB + 2 * (pairs?.weight ?? 0),
  });

  keep(name: SideName, copy: AnsweredCopy, session: SessionView): void {
    this.#copies.set(keyOf(name), withOwnBodies(copy));
    this.#sessions.set(keyOf(name), session);
  }

  copyOf(name: SideName): AnsweredCopy | undefined {
    return this.#copies.get(keyOf(name));
  }

  /** A ticket is unknown when an earlier copy process has taken its pairs with it. */
  sessionOf(name: SideName): SessionView {
    return this.#sessions.get(keyOf(name)) ?? LOST_SESSION;
  }

  forget(name: SideName): void {
    this.#copies.delete(keyOf(name));
    this.#sessions.delete(keyOf(name));
  }
}

function keyOf({ ticket, output }: SideName): string {
  return `${ticket} ${output}`;
}

/** A body as it arrives would keep its whole batch alive. */
function withOwnBodies(copy: AnsweredCopy): AnsweredCopy {
  const { sent, result } = copy;
  const exchange = exchangeWithin(copy.exchange, LIMITS.comparedBodyBytes);
  const { request, response } = exchange;
  return {
    ...copy,
    exchange: { ...exchange, request: withOwnBody(request), response: response && withOwnBody(response) },
    sent: withOwnBody(sent),
    result: typeof result === 'string' ? result : { ...result, response: withOwnBody(result.response) },
  };
}
