// With one baseline, the app is the third witness. But it answered at another time, on other data, and perhaps with older
// code. That is drift, and it looks like noise. These rules guess which is which, and none is needed beside two baselines.

import { cacheOf } from '../../core/helpers/cache.ts';
import { fnv1a } from '../../core/helpers/fnv.ts';
import { addToGroup } from '../../core/helpers/groups.ts';
import { isError } from '../../core/http/status.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Dispute } from './dispute.ts';
import { countOf, type Observed } from './evidence.ts';
import type { ExchangeContext } from './exchange-context.ts';
import type { ExchangeEvidence } from './exchange-evidence.ts';
import { columnOf } from './place-keys.ts';
import { TIMES_ODD } from './sign-test.ts';

/** The values that the baseline and the mirror gave for the last identical requests, and for how many in a row. */
interface Streak {
  readonly general: string;
  readonly values: number;
  length: number;
}

/** A place at which the mirror has never been seen to agree with the baseline. */
interface Suspect {
  readonly column: string;
  /** Equal values are shown to an observer there, so they can be counted. */
  readonly isCountable: boolean;
  looksLeft: number;
}

const REPEATS_TO_HOLD = 3;
const STREAKS_PER_TARGET = 16;
/** After so many exchanges with no agreement, none is waited for. */
const MOST_LOOKS = 50;

/** The app may have lacked a record that the baseline serves, so its own refusal excuses none. */
export function isRefusedAnew(baseline: number, mirror: number, { hasSecond }: ExchangeContext): boolean {
  return !hasSecond && isError(mirror) && !isError(baseline);
}

/** True when the app differs from the baseline at this place by drift, so that it excuses nothing there. */
export function hasOnlyDrifted(placeKey: string, route: Observed): boolean {
  const eachHoldsItsOwn = countOf(route, 'held', placeKey) > countOf(route, 'unheld', placeKey);
  const haveNeverAgreed =
    countOf(route, 'never agreed', placeKey) >= TIMES_ODD && countOf(route, 'mirror agreed', placeKey) === 0;
  return eachHoldsItsOwn || haveNeverAgreed;
}

/** True when something counts as noise only because the app and the baseline disagree. */
export function needsSecondBaseline({ disputes }: ExchangeEvidence): boolean {
  return disputes.some(({ agreement, isData }) => isData && agreement !== 'app and baseline');
}

/** Gathers the evidence for `hasOnlyDrifted`, for one mirror. */
export class DriftWatch {
  /** By target, and then by place. */
  readonly #streaks = cacheOf<number, Map<string, Streak>>(LIMITS.watchedTargets);
  /** By route, and then by the place's key. */
  readonly #suspects = cacheOf<string, Map<string, Suspect>>(LIMITS.comparedRoutes);

  /** Noise does not repeat itself for three identical requests. */
  seeRepeats(route: string, identity: () => string, evidence: ExchangeEvidence): void {
    const disputes = evidence.disputes.filter(({ isData, agreement }) => isData && agreement !== 'app and baseline');
    if (disputes.length === 0 && this.#streaks.size === 0) return;
    const target = fnv1a(route + identity());
    const before = this.#streaks.get(target);
    const now = new Map<string, Streak>();
    for (const { keys, values } of disputes) {
      if (now.size >= STREAKS_PER_TARGET || now.has(keys.specific)) continue;
      const streak = { general: keys.general, values: fnv1a(values.join('\n')), length: 0 };
      const known = before?.get(keys.specific);
      const own = known?.values === streak.values ? known : streak;
      now.set(keys.specific, own);
      if (++own.length === REPEATS_TO_HOLD) evidence.count('held', own.general);
    }
    for (const [key, streak] of before ?? [])
      if (now.get(key) !== streak && streak.length < REPEATS_TO_HOLD) evidence.count('unheld', streak.general);
    if (now.size > 0) this.#streaks.set(target, now);
    else this.#streaks.delete(target);
  }

  /** Noise makes each side the odd one out at times. `countValues` says how many values the two answers have at each column. */
  seeAgreements(route: string, evidence: ExchangeEvidence, countValues: () => ReadonlyMap<string, number>): void {
    const suspects = this.#suspects.get(route) ?? new Map<string, Suspect>();
    const byKey = new Map<string, Dispute[]>();
    for (const dispute of evidence.disputes) {
      const { keys, place, agreement, isOfList } = dispute;
      addToGroup(byKey, keys.general, dispute);
      const isNew = agreement === 'app and baseline' && !isOfList && !suspects.has(keys.general);
      if (!isNew || suspects.size >= LIMITS.pathsPerRoute) continue;
      const suspect = { column: columnOf(place), isCountable: isCountable(dispute), looksLeft: MOST_LOOKS };
      this.#suspects.set(route, suspects.set(keys.general, suspect));
    }

    let counts: ReadonlyMap<string, number> | undefined;
    for (const [key, suspect] of suspects) {
      if (suspect.looksLeft === 0) continue;
      if (suspect.isCountable) counts ??= countValues();
      const disputes = byKey.get(key) ?? [];
      const values = suspect.isCountable ? (counts?.get(suspect.column) ?? 0) : 1;
      const hasAgreed = values > disputes.length;
      suspect.looksLeft = hasAgreed ? 0 : suspect.looksLeft - 1;
      if (hasAgreed) evidence.count('mirror agreed', key);
      else
        evidence.count(
          'never agreed',
          key,
          disputes.filter(({ agreement }) => agreement === 'app and baseline').length,
        );
    }
  }
}

function isCountable({ place: { within, outer, path }, oldSorts }: Dispute): boolean {
  const isWord = oldSorts.length > 0;
  return isWord && !outer && /^(?:json|text|attribute|control)$/.test(within) && !path.includes(' $');
}
