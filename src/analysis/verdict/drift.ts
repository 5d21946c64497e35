import type { TimeLimit } from '../../core/content/time-limit.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Pattern } from '../../core/rules/pattern.ts';
import { pairOf } from '../diff/responses/answer-pair.ts';
import { Ignores, parseIgnore } from './ignore.ts';
import { type Asked, type Comparison, MirrorJudge } from './mirror-judge.ts';
import type { KnownPairs, Side } from './session-view.ts';
import type { CompareSettings } from './settings.ts';

/**
 * Tells whether a baseline gave what was recorded. Where it did not, the two versions were tested on other data than
 * production's, and may agree only because the path that has changed was never taken.
 */
export class DriftJudge {
  readonly #judge: MirrorJudge;
  readonly #withinTime: TimeLimit;

  constructor(settings: CompareSettings, ignoredTexts: readonly Pattern[], withinTime: TimeLimit) {
    // Production's headers are partly its router's.
    this.#judge = new MirrorJudge(
      settings,
      new Ignores([...settings.ignores, 'header:*'].map(parseIgnore), ignoredTexts),
    );
    this.#withinTime = withinTime;
  }

  /** A place where the mirror differs from the baseline too is noise or a finding, and so is passed over. */
  hasDrifted(baseline: Side, { differing }: Comparison, asked: Asked): boolean {
    const pair = baseline.pair ?? pairOf(baseline.copy, this.#withinTime);
    if (typeof pair === 'string' || typeof pair.copy === 'string') return false;
    const { old, copy, digests } = pair;
    if (old.response.status !== copy.response.status) return true;
    if (digests) return digests[0] !== digests[1];
    if (old.bytes.equals(copy.bytes)) return false;

    const session = baseline.session && { ...baseline.session, pairs: unwatched(baseline.session.pairs) };
    const comparison = this.#judge.begin({ mirror: { ...baseline, session }, pair }, asked, NO_WATCHER);
    this.#withinTime([old.plain, copy.plain], () => {
      this.#judge.align(comparison, false, differing);
      comparison.judge.finish();
    });
    return !comparison.judge.isAllNoise;
  }
}

const NO_WATCHER = (): { place: string; onProven: () => void } => ({ place: '', onProven: ignore });

/** Nothing here waits for a client to prove a pair. */
function unwatched(pairs: KnownPairs | undefined): KnownPairs | undefined {
  return (
    pairs && {
      weight: pairs.weight,
      pairsOf: (id) => pairs.pairsOf(id),
      appIdsOf: (id) => pairs.appIdsOf(id),
      excuses: (change, place) => pairs.excuses(change, place),
      watch: () => false,
    }
  );
}
