import type { KnownPairs } from './excuses/rules.ts';

/** What following sessions adds to comparing. */
export interface SessionView {
  readonly pairs: KnownPairs | undefined;
  /** Both sides' tokens, which no example may show. */
  secrets(): readonly string[];
  /** Asked when the answers differ. Gives a reason where that may be our doing, and not the mirror's. */
  blameSetUp(): 'no_session' | 'out_of_order' | undefined;
}
