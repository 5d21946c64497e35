import type { Uncompared } from '../../core/observe/uncompared.ts';
import type { Place } from '../diff/difference.ts';
import type { AnswerPair } from '../diff/responses/answer-pair.ts';
import type { AnsweredCopy } from '../diff/responses/answered-copy.ts';
import type { Change } from '../diff/words/change.ts';

/** Waits for a pair to be proven. */
export interface PairWatcher {
  /** Two watchers of one place are alike. */
  readonly place: string;
  onProven(): void;
}

/** What following sessions knows about the app's values and one other side's. */
export interface KnownPairs {
  /** About how many characters it holds. */
  readonly weight: number;
  /** That side's ids for one of the app's, and the other way round. */
  pairsOf(id: string): readonly string[];
  appIdsOf(id: string): readonly string[];
  /** True for an id that a write created or used, and for a token that a client has sent back. */
  excuses(change: Change, place: Place): boolean;
  /** Says whether a client could yet prove that this change is a pair. If one does, the watcher is told. */
  watch(change: Change, place: Place, watcher: PairWatcher): boolean;
}

/** What following sessions adds to the verdict on one answer. */
export interface SessionView {
  readonly pairs: KnownPairs | undefined;
  /** Both sides' tokens, which no example may show. */
  secrets(): readonly string[];
  /** The segments of the request's path that are known to be long ids. */
  readonly pathIds?: readonly string[];
  /** Set when the request was turned away: its session began before the run, or we lost its login. */
  readonly lacksSession: 'began before' | 'lost' | undefined;
  /** Set when a difference in this answer may be our doing. */
  readonly doubt: 'no_session' | 'out_of_order' | 'too_many' | undefined;
}

/** What came of one exchange at the mirror, or at the baseline. */
export interface Side {
  readonly copy: AnsweredCopy;
  readonly baseUrl: string;
  readonly session?: SessionView | undefined;
  /** Its answer beside the app's, if that has been decoded already. */
  readonly pair?: AnswerPair | Uncompared | undefined;
}
