import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import type { Limit } from '../../core/rules/limit.ts';

/** How one output follows sessions. */
export interface FollowSettings {
  readonly baseUrl: string;
  readonly isBaseline: boolean;
  readonly isCompared: boolean;
  readonly limit: Limit | undefined;
  readonly variedFields: readonly string[];
  readonly source: SourceMode['kind'];
}

/** What the relay's side knows of a copy that it hands over. */
export interface Handover {
  /** The first clone of a session has the number 0. */
  readonly clone: number;
  /** There is no room for another session. */
  readonly isBehind: boolean;
  /** Reads have been left out lately, and this request may carry a value from one. */
  readonly followsLeftOutReads: boolean;
}
