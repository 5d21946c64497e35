import type { Request } from '../../../core/http/message.ts';
import type { Records } from '../records/records.ts';
import type { Owners, Pairs } from './pairs.ts';
import type { Words } from './words.ts';

/** All that is known of which values go together, for one mirror. */
export interface PairMemory {
  readonly pairs: Pairs;
  readonly records: Records;
  readonly words: Words;
}

/** The exchange whose answers are being read for pairs. */
export interface AnswerContext extends PairMemory {
  readonly request: Request;
  /** The request's resource path. */
  readonly path: string;
  /** Set for a read. */
  readonly route: string | undefined;
  readonly owners: Owners;
  /** The app's. */
  readonly status: number;
  /** When the request began, and when the write did that it is or that redirected to it. */
  readonly start: number;
  readonly writeStart: number | undefined;
  /** When the app's answer ended. */
  readonly end: number;
  /** The random words that the app's answer is the first to show. */
  readonly newWords: ReadonlySet<number>;
  readonly hosts: readonly string[];
  /** The mirror's cookies were kept, so its tokens will fit. */
  readonly keepsTokens: boolean;
}
