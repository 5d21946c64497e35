import { cacheOf } from '../../core/helpers/cache.ts';
import { fnv1a } from '../../core/helpers/fnv.ts';
import type { Response } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import { otherHeadersOf } from '../diff/responses/headers.ts';

/** One header of one target: the hash of its last value, and how many times in a row it has come. */
interface Repeats {
  readonly hash: number;
  readonly count: number;
}

const TIMES_TO_BE_STEADY = 3;

/** With no baseline, a header that no client is known to act on is compared once the app is seen to keep it steady. */
export class SteadyHeaders {
  readonly #repeats = cacheOf<number, Repeats>(LIMITS.watchedValues);
  /** By route and header: how many more times it has stayed than it has changed. */
  readonly #leads = cacheOf<number, number>(LIMITS.watchedValues);

  /** Takes one more answer of the app's, and gives those of its headers that are steady on this route. */
  see(route: string, identity: () => string, response: Response): string[] {
    const steady: string[] = [];
    for (const [key, value] of otherHeadersOf(response)) {
      const onRoute = fnv1a(route + key);
      const lead = (this.#leads.get(onRoute) ?? 0) + this.#evidenceOf(fnv1a(identity() + key), fnv1a(value));
      this.#leads.set(onRoute, lead);
      if (lead > 0) steady.push(key);
    }
    return steady;
  }

  /** 1 for a value that identical requests keep getting, -1 for one that has changed, and otherwise 0. */
  #evidenceOf(onTarget: number, hash: number): number {
    const before = this.#repeats.get(onTarget);
    const count = before?.hash === hash ? before.count + 1 : 1;
    this.#repeats.set(onTarget, { hash, count });
    if (count >= TIMES_TO_BE_STEADY) return 1;
    // A value that was steady, and then changes, is data.
    return before && count === 1 && before.count < TIMES_TO_BE_STEADY ? -1 : 0;
  }
}
