import type { Exchange } from '../../pipeline/exchange.ts';
import { toMilliseconds } from '../../pipeline/exchange.ts';

/** Less than the time between the starts of a request and of one that uses its answer. */
export const INSTANT_MS = 0.001;

/** Says when each exchange began. Those with one stamp, as in a file of whole milliseconds, began in the order given. */
export class StartTimes {
  #lastStamp: bigint | undefined;
  #ties = 0;

  next({ nanoseconds }: Exchange): number {
    this.#ties = nanoseconds === this.#lastStamp ? this.#ties + 1 : 0;
    this.#lastStamp = nanoseconds;
    // Two instants apart, so that the instant before each start still lies after the previous start.
    return toMilliseconds(nanoseconds) + this.#ties * 2 * INSTANT_MS;
  }
}
