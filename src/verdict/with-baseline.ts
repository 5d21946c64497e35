// The mirror is compared with the baseline, and the app's answer is the third witness. Where the mirror and the
// baseline agree there is no difference, so nothing comes here. The rest is judged by who agrees.

import { looksRandom } from '../content/randomness.ts';
import type { Change } from '../diff/change.ts';
import { wordChanges } from '../diff/changes.ts';
import type { Difference, List, Place } from '../diff/difference.ts';
import { STATUS } from '../diff/difference.ts';
import { findOrigins } from '../diff/origins.ts';
import { isServerError } from '../http/status.ts';
import type { Agreement, PendingExcuse } from './evidence.ts';
import type { ExchangeContext } from './exchange-context.ts';
import type { ExchangeEvidence } from './exchange-evidence.ts';
import { isOwnOrigin } from './excuses/origin.ts';
import { awaitsPairing, hasItsPair, isPaired } from './excuses/paired.ts';
import { followsTheClock, isTick } from './excuses/timestamp.ts';
import type { ListChanges } from './list-changes.ts';
import type { PlaceKeys } from './place-keys.ts';
import { keysAt, structureKeys, wordKeys } from './place-keys.ts';
import type { Rules, Ruling, WordRuling } from './ruling.ts';
import { FINDING } from './ruling.ts';
import type { Sort } from './sort.ts';
import { addSorts, isNumber, isOfSameSort, isPlainText, sortOf, sortOfSize } from './sort.ts';
import type { ThirdWitness, WitnessedWords } from './third-witness.ts';
import { witnessWords } from './third-witness.ts';

export interface BaselineRules {
  readonly context: ExchangeContext;
  readonly evidence: ExchangeEvidence;
  readonly app: ThirdWitness;
  /** How the mirror's lists differ from the baseline's. */
  readonly lists: ListChanges;
  /** For the places of which the app's answer says nothing. */
  readonly twoWitnesses: Rules;
  /** Takes out the text that the user ignores. */
  readonly strip: (value: string) => string;
}

/** Two tokens of this length never agree by chance. */
const SHORTEST_TOKEN = 8;

export class WithBaseline implements Rules {
  readonly #rules: BaselineRules;

  constructor(rules: BaselineRules) {
    this.#rules = rules;
  }

  judgeWords(difference: Difference, values: readonly [string, string], changes: readonly Change[]): WordRuling[] {
    const { place } = difference;
    // The baseline cannot know the mirror's own address, or its build.
    const own = changes.map((change) => ({ change, ruling: this.#excuseOwn(change, place) }));
    const others = own.filter(({ ruling }) => ruling === FINDING).map(({ change }) => change);
    const judged = this.#witness(place, values[0], others).map((words) => ({
      change: words.change,
      ruling: this.#judgeWitnessed(words, difference, values),
    }));
    return [...own.filter(({ ruling }) => ruling !== FINDING), ...judged];
  }

  #judgeWitnessed(
    { change, agreement, app = '' }: WitnessedWords,
    difference: Difference,
    values: readonly [string, string],
  ): Ruling {
    const { place } = difference;
    switch (agreement) {
      case 'app and mirror':
        return this.#baselineIsOdd(wordKeys(change, place), [sortOf(app), sortOf(change.app)]);
      case 'app and baseline':
        return this.#judgeSteadyWord(change, place);
      case 'nobody':
        return this.#judgeVaryingWord(change, place, app);
      case 'unknown':
        return asUnknown(this.#rules.twoWitnesses.judgeWords(difference, values, [change])[0]?.ruling);
    }
  }

  /** A finding, whatever it looks like, unless the baseline cannot have known better, or agreed by chance. */
  #judgeSteadyWord(change: Change, place: Place): Ruling {
    const { context } = this.#rules;
    if (isTick(change, place, context)) return 'timestamp';
    if (isPaired(change, place, context, change.app)) return 'paired';
    const keys = wordKeys(change, place);
    const guess = this.#guessBuildId(change, place, keys);
    if (guess) return guess;
    const isAwaited = awaitsPairing(change, place, context, keys.general, change.app);
    const list = place.replaced && listKey(place.replaced.place);
    const mayBeChance = list !== undefined || (change.type !== 'time' && !looksRandom(change.app, SHORTEST_TOKEN));
    if (!mayBeChance) return isAwaited ? { aspect: keys.general } : FINDING;
    return { ...this.#mirrorIsOdd(keys, sortOf(change.app), sortOf(change.copy)), list };
  }

  /** Noise, if the mirror's word is of the same sort. */
  #judgeVaryingWord(change: Change, place: Place, app: string): Ruling {
    const { context } = this.#rules;
    if (isPaired(change, place, context, app)) return 'paired';
    const hasPair = hasItsPair(change, place, context, app);
    if (hasPair !== undefined) return hasPair ? 'paired' : FINDING;
    if (followsTheClock(change, place, app, context))
      return context.clock.isWithinSlack(change, place, context.times) ? 'timestamp' : FINDING;
    // The baseline names itself there, and the mirror does not.
    if (findOrigins(change.app, context.origins.old.hosts).length > 0) return FINDING;

    const keys = wordKeys(change, place);
    const guess = this.#guessBuildId(change, place, keys);
    if (guess === FINDING) awaitsPairing(change, place, context, keys.general, app);
    const isData = [change.app, change.copy].every((word) => isNumber(word) || isPlainText(word));
    this.#rules.evidence.watch(keys, change.app, change.copy, isData ? 'data' : 'token');
    const sorts = [sortOf(app), sortOf(change.app)];
    return {
      ...this.#nobodyAgrees(keys, sorts, sortOf(change.copy), looksRandom(change.app, SHORTEST_TOKEN)),
      ...guess,
    };
  }

  judgeStructure(difference: Difference): Ruling {
    const { app, twoWitnesses, context } = this.#rules;
    const { place, list } = difference;
    if (place.path === STATUS) {
      const otherBuild = context.builds.excuseStatus(context.request, Number(difference.app), Number(difference.copy));
      if (otherBuild || isServerError(Number(difference.copy))) return otherBuild;
    }
    const keys = structureKeys(difference);
    // Two different records have other fields, and other lists.
    if (place.replaced && this.#isSampled(place.replaced.list, place.replaced.place)) return 'learned';
    if (!app.reaches(place.location)) return asUnknown(twoWitnesses.judgeStructure(difference));
    if (list) return this.#judgeItem(difference, list, keys);

    const theirs = app.at(place.location);
    if (!theirs) return this.#mirrorIsOdd(keys);
    const isAlike = theirs.kind === difference.kind && theirs.copyType === difference.copyType;
    return isAlike && (difference.kind !== 'changed' || theirs.copy === difference.copy)
      ? this.#baselineIsOdd(keys)
      : FINDING;
  }

  #judgeItem(difference: Difference, list: List, keys: PlaceKeys): Ruling {
    const { kind, place, copy = '' } = difference;
    const mirror = this.#rules.lists.of(list);
    const app = this.#rules.app.lists.of(list);
    const sizes = [sortOfSize(list.length), sortOfSize(app.length)];
    const isSampled = this.#isSampled(list, place);
    const inList = { list: mirror.length === list.length && mirror.lacks.size > 0 ? listKey(place) : undefined };
    const state = String([...mirror.lacks, difference.copyState]);

    if (kind === 'reordered') {
      // Where no item is the same on both sides, each has its own ids, and their order still counts.
      if (isSampled && mirror.lacks.size < list.length) return 'learned';
      if (!app.isReordered) return { ...this.#mirrorIsOdd(keys), ...inList };
      if (this.#rules.app.at(place.location)?.copyState === difference.copyState) return this.#baselineIsOdd(keys);
      this.#rules.evidence.watch(keys, difference.app ?? '', state, 'data');
      return this.#nobodyAgrees(keys, []);
    }
    const isAppsToo = kind === 'missing' ? app.lacks.has(place.location) : app.gains.has(copy);
    if (isAppsToo && app.length === mirror.length) return this.#baselineIsOdd(keys, sizes);
    const appDiffers = kind === 'missing' ? isAppsToo : app.length + app.lacks.size > list.length;
    if (!appDiffers && !isSampled)
      return { ...this.#mirrorIsOdd(keys, sizes[0], sortOfSize(mirror.length)), ...inList };
    this.#rules.evidence.watch(keys, `${list.length} ${difference.app}`, state, 'data');
    return this.#nobodyAgrees(keys, sizes, sortOfSize(mirror.length));
  }

  #witness(place: Place, baseline: string, changes: readonly Change[]): WitnessedWords[] {
    const { app, context, strip } = this.#rules;
    const all = (agreement: Agreement): WitnessedWords[] =>
      changes.map((change) => ({ change, agreement, app: change.app }));
    const { replaced } = place;
    const theirs = app.at(place.location);
    const isSampled = replaced !== undefined && this.#isSampled(replaced.list, replaced.place);
    if (!app.reaches(place.location)) return all(isSampled ? 'nobody' : 'unknown');
    if (!theirs) {
      const hasSameItem = replaced && !app.lists.of(replaced.list).lacks.has(replaced.place.location);
      return all(isSampled && hasSameItem ? 'nobody' : 'app and baseline');
    }
    const [own, appValue] = theirs.isBuilt ? [] : (theirs.values?.map(strip) ?? []);
    if (own !== baseline || appValue === undefined) return all('unknown');

    const witnessed = witnessWords(baseline, changes, wordChanges(own, appValue, context.hosts));
    if (replaced || !theirs.place.replaced) return witnessed;
    // The app has another record there, whose data says nothing about this one's.
    const isData = ({ change, agreement }: WitnessedWords): boolean =>
      agreement === 'nobody' && change.type !== 'time' && (isNumber(change.app) || isPlainText(change.app));
    return witnessed.map((words) => (isData(words) ? { ...words, agreement: 'unknown' } : words));
  }

  /** True for a list for which each side has picked other items, such as ten recommendations out of a hundred. */
  #isSampled(list: List, itemPlace: Place): boolean {
    const mirror = this.#rules.lists.of(list);
    const app = this.#rules.app.lists.of(list);
    if (mirror.lacks.size === 0 || mirror.gains.size === 0 || app.lacks.size === 0 || app.gains.size === 0)
      return false;
    if (Math.min(mirror.lacks.size, app.lacks.size) * 2 >= list.length) return true;
    const sharesAnItem = [...mirror.gains].some((label) => app.gains.has(label));
    if (sharesAnItem) this.#rules.evidence.note('sampled', listKey(itemPlace));
    return sharesAnItem;
  }

  #excuseOwn(change: Change, place: Place): Ruling {
    const { origins, builds, isCode } = this.#rules.context;
    if (isOwnOrigin(change, origins)) return 'origin';
    return builds.excuse(change, place, isCode) === 'build' ? 'build' : FINDING;
  }

  #guessBuildId(change: Change, place: Place, keys: PlaceKeys): PendingExcuse | typeof FINDING {
    const { context, evidence } = this.#rules;
    if (context.builds.excuse(change, place, context.isCode) === undefined) return FINDING;
    evidence.watch(keys, change.app, change.copy, 'token');
    return { aspect: keys.general, provisional: 'build id' };
  }

  #baselineIsOdd(keys: PlaceKeys, old: readonly Sort[] = []): Ruling {
    const { evidence } = this.#rules;
    evidence.noteOutcome('baseline odd', keys);
    for (const sort of old) evidence.noteSort(keys, sort);
    // So that this target is known to vary.
    evidence.watch(keys, '', '', 'varied');
    return 'learned';
  }

  #mirrorIsOdd(keys: PlaceKeys, old?: Sort, mirror?: Sort): PendingExcuse {
    const { evidence } = this.#rules;
    evidence.noteOutcome('mirror odd', keys);
    evidence.watch(keys, '', '', 'odd');
    if (old) evidence.noteSort(keys, old);
    const sort = mirror && !isOfSameSort(mirror, old) ? mirror : undefined;
    return {
      aspect: keys.general,
      agreement: 'app and baseline',
      item: evidence.itemKey(keys),
      shared: keys.shared,
      sort,
    };
  }

  #nobodyAgrees(keys: PlaceKeys, old: readonly Sort[], mirror?: Sort, isToken = false): PendingExcuse {
    const { evidence } = this.#rules;
    evidence.noteOutcome('nobody', keys, isToken);
    const both = old.reduce<Sort | undefined>(addSorts, undefined);
    if (both) evidence.noteSort(keys, both);
    const pending: PendingExcuse = { aspect: keys.general, agreement: 'nobody' };
    return !mirror || isOfSameSort(mirror, both) ? pending : { ...pending, sort: mirror, shared: keys.shared };
  }
}

function listKey(itemPlace: Place): string {
  return keysAt(itemPlace, 'sampled').general;
}

/** What other exchanges show of its place counts for it too. */
function asUnknown(ruling: Ruling): Ruling {
  return typeof ruling === 'object' ? { ...ruling, agreement: 'unknown' } : ruling;
}
