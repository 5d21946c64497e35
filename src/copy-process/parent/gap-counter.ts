import { classOf, type ExchangeClass } from '../../analysis/report/gate/exchange-class.ts';
import { emptyRoute, emptyTally, outcomeKey, type Tally, UNKNOWN_ROUTE } from '../../analysis/report/tally/tally.ts';
import { NO_BYTES, weightOf } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Gap } from '../../core/observe/gaps.ts';
import { addCounts } from '../../core/observe/latency.ts';
import { UNCOMPARED } from '../../core/observe/uncompared.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import { pack } from '../messages.ts';
import type { Supervisor } from './supervisor.ts';

/** As much as is known of an exchange that was not compared. */
export type Missed = Partial<Pick<Exchange, 'request' | 'response'>>;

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

  /** `onUnwanted`: a filter that only the copy process can apply would have left it out anyway. */
  add(output: string, gap: Gap, { request, response }: Missed, onUnwanted?: () => void): void {
    const exchangeClass = request ? classOf(request, response?.message) : 'dynamic';
    if (!request || gap === 'too_many' || this.#heldBytes >= LIMITS.missedHeadBytes)
      return this.#countWithoutRoute(output, gap, exchangeClass);
    const head = { ...request, body: NO_BYTES };
    const bytes = weightOf(head);
    this.#heldBytes += bytes;
    this.#supervisor.run(
      { type: 'missed', output, gap, request: pack(head), class: exchangeClass },
      bytes,
      (result, hasFailed) => {
        this.#heldBytes -= bytes;
        if (result === 'skipped_rule') onUnwanted?.();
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
