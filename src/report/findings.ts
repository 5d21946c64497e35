import type { ReportOptions } from './build-report.ts';
import { buildReport } from './build-report.ts';
import { addTally } from './merge.ts';
import type { Report } from './report.ts';
import type { Tally } from './tally.ts';
import { emptyTally } from './tally.ts';

/** All that has been found so far. */
export class Findings {
  #tally: Tally = emptyTally();
  readonly #options: ReportOptions;
  /** Kept until the tally changes. */
  #report: Promise<Report> | undefined;

  constructor(options: ReportOptions = {}) {
    this.#options = options;
  }

  add(more: Tally): void {
    addTally(this.#tally, more);
    this.#report = undefined;
  }

  /** Judges by the noise that a whole group has learned, our own part included. */
  adoptNoise({ variations }: Tally): void {
    this.#tally.variations = variations;
    this.#report = undefined;
  }

  /** Shows all of a group's findings, in place of those so far. */
  replace(group: Tally): void {
    this.#tally = group;
    this.#report = undefined;
  }

  /** Gives the same object for as long as nothing has changed. */
  report(): Promise<Report> {
    this.#report ??= buildReport(this.#tally, this.#options);
    return this.#report;
  }
}
