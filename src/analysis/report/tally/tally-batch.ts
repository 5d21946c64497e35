import { LIMITS } from '../../../core/limits.ts';
import { addRoute } from './merge.ts';
import { emptyTally, type RouteTally, type Tally } from './tally.ts';

/** What the copy process has found since it last reported. */
export class TallyBatch {
  readonly #tallies: Tally[] = [];
  #variants = 0;

  get open(): Tally {
    if (this.#tallies.length === 0) this.#begin();
    return this.#tallies.at(-1) as Tally;
  }

  /** Only the whole tally has the evidence to judge what does not fit, so no part is ever filled to its limits. */
  add(one: RouteTally): void {
    const variants = Object.keys(one.findings).length;
    if (this.#variants + variants > LIMITS.findingVariants) this.#begin();
    if (variants > LIMITS.findingVariants) this.open.routes[`${one.output} ${one.route}`] = one;
    else addRoute(this.open, one);
    this.#variants += variants;
  }

  take(): Tally[] {
    return this.#tallies.splice(0);
  }

  #begin(): void {
    this.#tallies.push(emptyTally());
    this.#variants = 0;
  }
}
