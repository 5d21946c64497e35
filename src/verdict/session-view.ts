import type { Change } from '../diff/changes.ts';
import type { Place } from '../diff/difference.ts';

/** What following sessions knows about the app's values and one other side's. */
export interface KnownPairs {
  /** About how many characters it holds. */
  readonly weight: number;
  /** That side's ids for one of the app's, and the other way round. */
  pairsOf(id: string): readonly string[];
  appIdsOf(id: string): readonly string[];
  /** True for an id that a write created, and for a token that a client has sent back. */
  excuses(change: Change, place: Place): boolean;
  /** Says whether a client could yet send this value back. If one does, `onSentBack` is called. */
  watch(change: Change, place: Place, onSentBack: () => void): boolean;
}

/** What following sessions adds to the verdict on one answer. */
export interface SessionView {
  readonly pairs: KnownPairs | undefined;
  /** Both sides' tokens, which no example may show. */
  secrets(): readonly string[];
  /** Set when the request was turned away: its session began before the run, or we lost its login. */
  readonly lacksSession: 'began before' | 'lost' | undefined;
  /** Set when a difference in this answer may be our doing. */
  readonly doubt: 'no_session' | 'out_of_order' | undefined;
}
