import { createHash } from 'node:crypto';
import { SECOND } from '../../../core/limits.ts';
import { Queue } from '../../../core/pipeline/queue.ts';
import { type Limit, mostCopies } from '../../../core/rules/limit.ts';

/** Decides which sessions an output gets, each as a whole and when it begins. */
export class SessionShare {
  readonly #limit: Limit | undefined;
  /** When each copy of the last second was admitted. */
  readonly #recent = new Queue<number>();

  constructor(limit: Limit | undefined) {
    this.#limit = limit;
  }

  /** The same `name` always gets the same answer, so a baseline takes the sessions that its mirror does. */
  admits(name: string, clone: number): boolean {
    const limit = this.#limit;
    if (!limit) return true;
    // 250% takes the first two clones of every session, and the third of half of them.
    if ('percent' in limit) return ((clone % mostCopies(limit)) + drawFor(name)) * 100 < limit.percent;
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

/** From 0 to 1, and evenly spread even for names that differ only in a counter. */
function drawFor(name: string): number {
  return createHash('md5').update(name).digest().readUInt32BE() / 2 ** 32;
}
