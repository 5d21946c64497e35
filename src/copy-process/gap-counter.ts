import type { Request, Response } from '../http/message.ts';
import { NO_BYTES, weightOf } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import type { Gap } from '../observe/gaps.ts';
import { addCounts } from '../observe/latency.ts';
import { UNCOMPARED } from '../observe/uncompared.ts';
import { Waiters } from '../pipeline/waiters.ts';
import type { ExchangeClass } from '../report/exchange-class.ts';
import { classOf } from '../report/exchange-class.ts';
import type { Tally } from '../report/tally.ts';
import { emptyRoute, emptyTally, outcomeKey, UNKNOWN_ROUTE } from '../report/tally.ts';
import { pack } from './messages.ts';
import type { Supervisor } from './supervisor.ts';

/** As much as is known of an exchange that was not compared. */
export interface Missed {
  readonly request?: Request | undefined;
  readonly response?: Response | undefined;
}

const FLUSH_MS = 100;

/** The relay's side of coverage. The copy process finds a lost copy's route; when it is behind, the copy is only counted. */
export class GapCounter {
  readonly #supervisor: Supervisor;
  readonly #onTally: (more: Tally) => void;
  readonly #waiters = new Waiters();
  #heldBytes = 0;
  #unsent: Tally | undefined;

  constructor(supervisor: Supervisor, onTally: (more: Tally) => void) {
    this.#supervisor = supervisor;
    this.#onTally = onTally;
  }

  add(output: string, gap: Gap, { request, response }: Missed): void {
    const exchangeClass = request ? classOf(request, response) : 'dynamic';
    if (!request || gap === 'too_many' || this.#heldBytes >= LIMITS.missedHeadBytes)
      return this.#countWithoutRoute(output, gap, exchangeClass);
    const head = { ...request, body: NO_BYTES };
    const bytes = weightOf(head);
    this.#heldBytes += bytes;
    this.#supervisor.run(
      { type: 'missed', output, gap, request: pack(head), class: exchangeClass },
      bytes,
      (_, hasFailed) => {
        this.#heldBytes -= bytes;
        if (hasFailed) this.#countWithoutRoute(output, gap, exchangeClass);
        this.#waiters.recheck();
      },
    );
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < LIMITS.missedHeadBytes / 2);
  }

  flush(): void {
    const tally = this.#unsent;
    this.#unsent = undefined;
    if (tally) this.#onTally(tally);
  }

  /** This is what an overloaded relay does for each request, so the counts go out in batches. */
  #countWithoutRoute(output: string, gap: Gap, exchangeClass: ExchangeClass): void {
    if (!this.#unsent) setTimeout(() => this.flush(), FLUSH_MS);
    this.#unsent ??= emptyTally();
    const { routes, uncompared } = this.#unsent;
    if (gap in UNCOMPARED) addCounts(uncompared, { [`${gap} ${output}`]: 1 });
    const key = `${output} ${UNKNOWN_ROUTE}`;
    routes[key] ??= { ...emptyRoute(output, UNKNOWN_ROUTE), outcomes: {} };
    addCounts(routes[key].outcomes ?? {}, { [outcomeKey(exchangeClass, gap)]: 1 });
  }
}
