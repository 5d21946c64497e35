import { buildReport, type Report } from './report.ts';
import { addTally, emptyTally, type Tally } from './tally.ts';

/** All that has been found so far. */
export class Findings {
  readonly #tally: Tally = emptyTally();

  add(more: Tally): void {
    addTally(this.#tally, more);
  }

  /** Judges by the noise that a whole group has learned, our own part included. */
  adoptNoise({ variations }: Tally): void {
    this.#tally.variations = variations;
  }

  report(): Report {
    return buildReport(this.#tally);
  }
}
