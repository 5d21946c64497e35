import type { Request } from '../../core/http/message.ts';
import type { NameTest } from '../../core/rules/names.ts';
import type { Origin } from '../diff/words/origins.ts';
import type { Builds } from './excuses/build.ts';
import type { RequestTimes } from './excuses/request-times.ts';
import type { RunClock } from './excuses/timestamp.ts';
import type { KnownPairs, PairWatcher } from './session-view.ts';

/** What is known around the two answers that are compared. The old side is the baseline where one answered, or else the app. */
export interface ExchangeContext {
  /** As the old side got it. */
  readonly request: Request;
  readonly origins: { readonly app: Origin; readonly old: Origin; readonly mirror: Origin };
  /** Each name that any side goes by. */
  readonly hosts: readonly string[];
  /** Of the old side and the mirror. */
  readonly times: RequestTimes;
  /** A second baseline is the third witness. */
  readonly hasSecond: boolean;
  /** How much later than the third witness the old side had this request. */
  readonly oldLagMs: number;
  readonly clock: RunClock;
  readonly builds: Builds;
  /** The answer is a script, or a framework's own format. */
  readonly isCode: boolean;
  /** The old side is a recording, in which no cookie has been seen so far. */
  readonly mayLackCookies: boolean;
  /** The copy went without the client's cookies, so those that it gets mean nothing. */
  readonly areCookiesRedacted: boolean;
  readonly pairs: KnownPairs | undefined;
  readonly baselinePairs: KnownPairs | undefined;
  readonly isRedacted: NameTest;
  /** Gives what notes it when a client sends back a value from this place. */
  readonly watcherOf: (key: string) => PairWatcher;
}
