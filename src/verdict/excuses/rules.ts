import type { Change } from '../../diff/changes.ts';
import type { Place, Reason } from '../../diff/difference.ts';
import type { NameTest } from '../../rules/names.ts';
import { REDACTED } from '../../rules/names.ts';
import type { Provisional } from '../evidence.ts';
import type { Builds } from './build.ts';
import type { Origin } from './origin.ts';
import { isEachOwnOrigin } from './origin.ts';
import { randomExcuse } from './random.ts';
import type { RequestTimes, RunClock } from './timestamp.ts';

/** An excuse that stands, or one that later evidence may withdraw. */
export type Excuse = Reason | Provisional;

/** What following sessions knows about the two sides' values. */
export interface KnownPairs {
  pairsOf(id: string): readonly string[];
  /** True for an id that a write created, and for a token that a client has sent back. */
  excuses(change: Change, place: Place): boolean;
  /** Says whether a client could yet send this value back. If one does, `onSentBack` is called. */
  watch(change: Change, place: Place, onSentBack: () => void): boolean;
}

/** One exchange, as the rules see it. */
export interface Scene {
  readonly isWrite: boolean;
  readonly app: Origin;
  readonly copy: Origin;
  readonly times: RequestTimes;
  readonly clock: RunClock;
  readonly builds: Builds;
  readonly pairs: KnownPairs | undefined;
  readonly isRedacted: NameTest;
}

type Rule = (change: Change, place: Place, scene: Scene) => Excuse | false | undefined;

/** Each rule looks at one change. The first that excuses it names the reason. */
const RULES: readonly Rule[] = [
  (change, _place, { app, copy }) => change.type === 'origin' && isEachOwnOrigin(change, app, copy) && 'origin',
  (change, place, { clock, times }) => clock.excuses(change, place, times) && 'timestamp',
  (change, place, { pairs }) => pairs?.excuses(change, place) && 'paired',
  (change, place, { builds }) => builds.excuse(change, place),
  (change, place, { isWrite }) => randomExcuse(change, place, isWrite),
  ({ app, copy, before }, _place, { isRedacted }) =>
    (app === REDACTED || copy === REDACTED || isRedacted(/([\w-]+)=$/.exec(before)?.[1] ?? '')) && 'ignored',
];

export function excuseFor(change: Change, place: Place, scene: Scene): Excuse | undefined {
  for (const rule of RULES) {
    const excuse = rule(change, place, scene);
    if (excuse) return excuse;
  }
  return undefined;
}
