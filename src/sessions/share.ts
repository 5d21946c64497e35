import { fnv1a } from '../fnv.ts';
import { SECOND } from '../limits.ts';
import { Queue } from '../pipeline/queue.ts';
import type { Limit } from '../rules/limit.ts';

/** Decides which sessions an output gets, each as a whole and when it begins. */
export class SessionShare {
  readonly #limit: Limit | undefined;
  /** When each copy of the last second was admitted. */
  readonly #recent = new Queue<number>();

  constructor(limit: Limit | undefined) {
    this.#limit = limit;
  }

  /** `stranger` stands for a session that has begun already, so that all its exchanges get one answer. */
  admits(stranger: string | undefined): boolean {
    const limit = this.#limit;
    if (!limit) return true;
    if ('percent' in limit)
      return (stranger === undefined ? Math.random() : fnv1a(stranger) / 2 ** 32) * 100 < limit.percent;
    this.#forgetOld();
    return this.#recent.length < limit.perSecond;
  }

  noteCopy(): void {
    if (!this.#limit || 'percent' in this.#limit) return;
    this.#forgetOld();
    this.#recent.push(performance.now());
  }

  #forgetOld(): void {
    while ((this.#recent.first as number) < performance.now() - SECOND) this.#recent.shift();
  }
}
