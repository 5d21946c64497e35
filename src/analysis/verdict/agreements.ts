// Works out who agrees on each difference between the baseline and the mirror.

import { looksRandom } from '../../core/content/randomness.ts';
import type { Difference, List, Place } from '../diff/difference.ts';
import type { Change } from '../diff/words/change.ts';
import { wordChanges } from '../diff/words/changes.ts';
import type { Dispute } from './dispute.ts';
import type { Agreement } from './evidence.ts';
import type { ExchangeEvidence } from './exchange-evidence.ts';
import type { ListChanges } from './list-changes.ts';
import { keysAt, structureKeys, wordKeys } from './place-keys.ts';
import { FINDING, type Ruling } from './ruling.ts';
import { judgeShape } from './samples.ts';
import { isNumber, isPlainText, sortOf, sortOfSize } from './sort.ts';
import { type ThirdWitness, type WitnessedWords, witnessWords } from './third-witness.ts';

export interface AgreementOptions {
  readonly third: ThirdWitness;
  /** How the mirror's lists differ from the baseline's. */
  readonly lists: ListChanges;
  readonly evidence: ExchangeEvidence;
  readonly hosts: readonly string[];
  /** Takes out the text that the user ignores. */
  readonly strip: (value: string) => string;
}

/** Two tokens of this length never agree by chance. */
const SHORTEST_TOKEN = 8;

export class Agreements {
  readonly #options: AgreementOptions;

  constructor(options: AgreementOptions) {
    this.#options = options;
  }

  onWords(place: Place, baseline: string, changes: readonly Change[]): WitnessedWords[] {
    const { third, hosts, strip } = this.#options;
    const all = (agreement: Agreement): WitnessedWords[] =>
      changes.map((change) => ({ change, agreement, third: change.old }));
    const { replaced } = place;
    const theirs = third.at(place.location);
    const isSampled = replaced !== undefined && this.#isSampled(replaced.list, replaced.place);
    if (!third.reaches(place.location)) return all(isSampled ? 'nobody' : 'unknown');
    if (!theirs) {
      const hasSameItem = replaced && !third.lists.of(replaced.list).lacks.has(replaced.place.location);
      return all(isSampled && hasSameItem ? 'nobody' : 'app and baseline');
    }
    const [own, thirdValue] = theirs.isBuilt ? [] : (theirs.values?.map(strip) ?? []);
    if (own !== baseline || thirdValue === undefined) return all('unknown');

    const witnessed = witnessWords(baseline, changes, wordChanges(own, thirdValue, hosts));
    if (replaced || !theirs.place.replaced) return witnessed;
    // The third witness has another record there, whose data says nothing about this one's.
    const isOthersData = ({ change, agreement }: WitnessedWords): boolean =>
      agreement === 'nobody' && change.type !== 'time' && isPlain(change.old);
    return witnessed.map((words) => (isOthersData(words) ? { ...words, agreement: 'unknown' } : words));
  }

  disputeOf({ change, agreement, third = '' }: WitnessedWords & Pick<Dispute, 'agreement'>, place: Place): Dispute {
    const values = [change.old, change.copy] as const;
    const list = place.replaced && listKey(place.replaced.place);
    const isToken = looksRandom(change.old, SHORTEST_TOKEN);
    const isSteady = agreement === 'app and baseline';
    // Where the mirror gives just what the third witness gave, anything short of a token is data.
    const isData = agreement === 'nobody' ? values.every(isPlain) : !isToken && change.type !== 'time';
    return {
      agreement,
      place,
      keys: wordKeys(change, place),
      values,
      oldSorts: (isSteady ? [change.old] : [third, change.old]).map(sortOf),
      mirrorSort: sortOf(change.copy),
      mayBeChance: isSteady ? list !== undefined || isData : !isToken,
      isData,
      list,
    };
  }

  /** Gives a ruling where no table is needed. */
  onStructure(difference: Difference): Dispute | Ruling | 'unknown' {
    const { third, evidence } = this.#options;
    const { place, list, kind } = difference;
    if (place.replaced && this.#isSampled(place.replaced.list, place.replaced.place))
      return judgeShape(difference, third, evidence);
    if (!third.reaches(place.location)) return 'unknown';
    if (list) return kind === 'reordered' ? this.#onOrder(difference, list) : this.#onItem(difference, list);

    const theirs = third.at(place.location);
    if (!theirs) return structureDispute('app and baseline', difference);
    const isAlike = theirs.kind === kind && theirs.copyType === difference.copyType;
    return isAlike && (kind !== 'changed' || theirs.copy === difference.copy)
      ? structureDispute('app and mirror', difference)
      : FINDING;
  }

  #onOrder(difference: Difference, list: List): Dispute | Ruling {
    const { third, lists } = this.#options;
    const { place, copyState } = difference;
    // Where no item is the same on both sides, each has its own ids, and their order still counts.
    if (this.#isSampled(list, place) && lists.of(list).lacks.size < list.length) return 'learned';
    if (!third.lists.of(list).isReordered) return this.#listDispute('app and baseline', difference, list);
    const isAlike = third.at(place.location)?.copyState === copyState;
    return this.#listDispute(isAlike ? 'app and mirror' : 'nobody', difference, list);
  }

  #onItem(difference: Difference, list: List): Dispute {
    const { kind, place, copy = '' } = difference;
    const mirror = this.#options.lists.of(list);
    const third = this.#options.third.lists.of(list);
    const isThirdsToo = kind === 'missing' ? third.lacks.has(place.location) : third.gains.has(copy);
    const thirdDiffers = kind === 'missing' ? isThirdsToo : third.length + third.lacks.size > list.length;
    const isSampled = this.#isSampled(list, place);

    let agreement: Dispute['agreement'] = thirdDiffers || isSampled ? 'nobody' : 'app and baseline';
    if (isThirdsToo && third.length === mirror.length) agreement = 'app and mirror';
    const oldSorts = (agreement === 'app and baseline' ? [list] : [list, third]).map(({ length }) =>
      sortOfSize(length),
    );
    return { ...this.#listDispute(agreement, difference, list), oldSorts, mirrorSort: sortOfSize(mirror.length) };
  }

  #listDispute(agreement: Dispute['agreement'], difference: Difference, list: List): Dispute {
    const { place, kind, old = '', copyState } = difference;
    const mirror = this.#options.lists.of(list);
    return {
      ...structureDispute(agreement, difference),
      values: [kind === 'reordered' ? old : `${list.length} ${old}`, String([...mirror.lacks, copyState])],
      isOfList: true,
      list: mirror.length === list.length && mirror.lacks.size > 0 ? listKey(place) : undefined,
    };
  }

  /** True for a list for which each side has picked other items, such as ten recommendations out of a hundred. */
  #isSampled(list: List, itemPlace: Place): boolean {
    const mirror = this.#options.lists.of(list);
    const third = this.#options.third.lists.of(list);
    if (mirror.lacks.size === 0 || mirror.gains.size === 0 || third.lacks.size === 0 || third.gains.size === 0)
      return false;
    if (Math.min(mirror.lacks.size, third.lacks.size) * 2 >= list.length) return true;
    const sharesAnItem = [...mirror.gains].some((label) => third.gains.has(label));
    if (sharesAnItem) this.#options.evidence.note('sampled', listKey(itemPlace));
    return sharesAnItem;
  }
}

function structureDispute(agreement: Dispute['agreement'], difference: Difference): Dispute {
  const { place, kind, old = '', copy = '' } = difference;
  // What one side lacks may hold a token, and is the same lack each time.
  const values = kind === 'changed' ? ([old, copy] as const) : ([kind, difference.copyType ?? ''] as const);
  return { agreement, place, keys: structureKeys(difference), values, oldSorts: [], mayBeChance: true, isData: true };
}

function isPlain(word: string): boolean {
  return isNumber(word) || isPlainText(word);
}

function listKey(itemPlace: Place): string {
  return keysAt(itemPlace, 'sampled').general;
}
