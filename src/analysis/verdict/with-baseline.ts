// The mirror is compared with the baseline. The third witness is a second baseline, or else the app.
//
//   Who agrees                     Verdict
//   the mirror and the baseline    no difference, so nothing comes here
//   the mirror and the third       noise
//   the baseline and the third     a finding, whatever it looks like
//   nobody                         noise, if the mirror's value is of the same sort
//
// Beside the table stand the mirror's own origin, its build, its pairs and its clock, which no old side can know.

import { isServerError } from '../../core/http/status.ts';
import { type Difference, type Place, STATUS } from '../diff/difference.ts';
import type { Change } from '../diff/words/change.ts';
import { findOrigins } from '../diff/words/origins.ts';
import type { Agreements } from './agreements.ts';
import type { Dispute } from './dispute.ts';
import type { PendingExcuse } from './evidence.ts';
import type { ExchangeContext } from './exchange-context.ts';
import type { ExchangeEvidence } from './exchange-evidence.ts';
import { isOwnOrigin } from './excuses/origin.ts';
import { awaitsPairing, hasItsPair, isPaired } from './excuses/paired.ts';
import { followsTheClock, isTick } from './excuses/timestamp.ts';
import { guessTiming } from './excuses/timing.ts';
import { isRefusedAnew } from './one-baseline.ts';
import { baselineIsOdd, mirrorIsOdd, nobodyAgrees } from './outcomes.ts';
import { type PlaceKeys, wordKeys } from './place-keys.ts';
import { FINDING, type JudgingMethod, type Ruling, type WordRuling } from './ruling.ts';
import type { WitnessedWords } from './third-witness.ts';

export interface BaselineOptions {
  readonly context: ExchangeContext;
  readonly evidence: ExchangeEvidence;
  readonly agreements: Agreements;
  /** For the places of which the third witness says nothing. */
  readonly twoWitnesses: JudgingMethod;
}

export class WithBaseline implements JudgingMethod {
  readonly #options: BaselineOptions;

  constructor(options: BaselineOptions) {
    this.#options = options;
  }

  #byTable(dispute: Dispute): PendingExcuse {
    const { evidence } = this.#options;
    switch (dispute.agreement) {
      case 'app and mirror':
        return baselineIsOdd(dispute, evidence);
      case 'app and baseline':
        return mirrorIsOdd(dispute, evidence);
      case 'nobody':
        return nobodyAgrees(dispute, evidence);
    }
  }

  judgeStructure(difference: Difference): Ruling {
    const { agreements, twoWitnesses, context } = this.#options;
    if (difference.place.path === STATUS) {
      const [old, mirror] = [Number(difference.old), Number(difference.copy)];
      const otherBuild = context.builds.excuseStatus(context.request, old, mirror);
      if (otherBuild) return otherBuild;
      if (isServerError(mirror) || isRefusedAnew(old, mirror, context)) return FINDING;
    }
    const found = agreements.onStructure(difference);
    if (found === 'unknown') return asUnknown(twoWitnesses.judgeStructure(difference));
    return typeof found === 'object' && 'keys' in found ? this.#byTable(found) : found;
  }

  judgeWords(difference: Difference, values: readonly [string, string], changes: readonly Change[]): WordRuling[] {
    const { place } = difference;
    const own = changes.map((change) => ({ change, ruling: this.#excuseOwn(change, place) }));
    const others = own.filter(({ ruling }) => ruling === FINDING).map(({ change }) => change);
    const judged = this.#options.agreements.onWords(place, values[0], others).map((words) => ({
      change: words.change,
      ruling: this.#judgeWord(words, difference, values),
    }));
    return [...own.filter(({ ruling }) => ruling !== FINDING), ...judged];
  }

  #judgeWord(words: WitnessedWords, difference: Difference, values: readonly [string, string]): Ruling {
    const { agreements, twoWitnesses } = this.#options;
    const { change, agreement } = words;
    const { place } = difference;
    if (agreement === 'unknown') return asUnknown(twoWitnesses.judgeWords(difference, values, [change])[0]?.ruling);
    const dispute = agreements.disputeOf({ ...words, agreement }, place);
    if (agreement === 'app and mirror') return this.#byTable(dispute);
    return agreement === 'nobody'
      ? this.#judgeVarying(words, place, dispute)
      : this.#judgeSteady(change, place, dispute);
  }

  #judgeSteady(change: Change, place: Place, dispute: Dispute): Ruling {
    const { context } = this.#options;
    const app = context.hasSecond ? undefined : change.old;
    if (isTick(change, place, context)) return 'timestamp';
    if (isPaired(change, place, context, app)) return 'paired';
    const guess = this.#guess(change, place);
    if (guess) return guess;
    const isAwaited = awaitsPairing(change, place, context, dispute.keys.general, app);
    if (dispute.mayBeChance) return this.#byTable(dispute);
    return isAwaited ? { placeKey: dispute.keys.general } : FINDING;
  }

  #judgeVarying({ change, third = '' }: WitnessedWords, place: Place, dispute: Dispute): Ruling {
    const { context } = this.#options;
    const app = context.hasSecond ? undefined : third;
    if (isPaired(change, place, context, app)) return 'paired';
    const hasPair = hasItsPair(change, place, context, app);
    if (hasPair !== undefined) return hasPair ? 'paired' : FINDING;
    if (followsTheClock(change, place, third, context))
      return context.clock.isWithinSlack(change, place, context.times) ? 'timestamp' : FINDING;
    // The baseline names itself there, and the mirror does not.
    if (findOrigins(change.old, context.origins.old.hosts).length > 0) return FINDING;
    const guess = this.#guess(change, place);
    if (guess === FINDING) awaitsPairing(change, place, context, dispute.keys.general, app);
    return { ...this.#byTable(dispute), ...guess };
  }

  #excuseOwn(change: Change, place: Place): Ruling {
    const { origins, builds, isCode } = this.#options.context;
    if (isOwnOrigin(change, origins)) return 'origin';
    return builds.excuse(change, place, isCode) === 'build' ? 'build' : FINDING;
  }

  /** A build's id, or the time that the page took to make. Either is withdrawn if it behaves like data. */
  #guess(change: Change, place: Place): PendingExcuse | typeof FINDING {
    const { context, evidence } = this.#options;
    const isBuildId = context.builds.excuse(change, place, context.isCode) !== undefined;
    const provisional = isBuildId ? 'build id' : guessTiming(change, place);
    if (!provisional) return FINDING;
    const keys: PlaceKeys = wordKeys(change, place);
    evidence.watch(keys, change.old, change.copy, isBuildId ? 'token' : 'timing');
    return { placeKey: keys.general, provisional };
  }
}

/** What other exchanges show of its place counts for it too. */
function asUnknown(ruling: Ruling): Ruling {
  return typeof ruling === 'object' ? { ...ruling, agreement: 'unknown' } : ruling;
}
