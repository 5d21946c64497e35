import type { Difference } from '../diff/difference.ts';
import type { Change } from '../diff/words/change.ts';
import type { PendingExcuse } from './evidence.ts';
import type { Reason } from './reason.ts';

export const FINDING = undefined;

/** On one word, item or header: noise for a reason, noise if the evidence bears it out, or a finding. */
export type Ruling = Reason | PendingExcuse | typeof FINDING;

export interface WordRuling {
  readonly change: Change;
  readonly ruling: Ruling;
}

/** One way to judge differences: with a baseline, or without. */
export interface JudgingMethod {
  /** For the words in which two values differ. */
  judgeWords(difference: Difference, values: readonly [string, string], changes: readonly Change[]): WordRuling[];
  /** For what is missing, added, out of order or of another type, and for the status. */
  judgeStructure(difference: Difference): Ruling;
}

/** The verdict on one difference so far. With neither a reason nor pending excuses, it is a finding. */
export interface Judgement {
  readonly reason?: Reason | undefined;
  readonly pending?: readonly PendingExcuse[] | undefined;
  /** The words that are not simply noise, the likeliest finding first. */
  readonly words?: readonly Change[] | undefined;
  /** Those of them that are not even presumed to be noise. */
  readonly suspects?: readonly Change[] | undefined;
  /** The changed words that are noise, or presumed to be. */
  readonly excused?: readonly Change[] | undefined;
}
