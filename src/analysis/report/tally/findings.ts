import { type Account, buildReport, type ReportOptions } from '../build-report.ts';
import type { Report } from '../report.ts';
import { addTally } from './merge.ts';
import { emptyTally, type RouteTally, type Tally } from './tally.ts';

/** All that has been found so far. */
export class Findings {
  #tally: Tally = emptyTally();
  readonly #options: ReportOptions;
  /** Kept until the tally or the account changes. */
  #report: Promise<Report> | undefined;
  #account = '';

  constructor(options: ReportOptions = {}) {
    this.#options = options;
  }

  get routes(): RouteTally[] {
    return Object.values(this.#tally.routes);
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
  report(account: Account): Promise<Report> {
    const text = JSON.stringify(account);
    if (text !== this.#account) this.#report = undefined;
    this.#account = text;
    this.#report ??= buildReport(this.#tally, account, this.#options);
    return this.#report;
  }
}
