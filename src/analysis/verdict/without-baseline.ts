// With two witnesses, a value's name and looks guess that it is noise, and the old side's answers to identical requests
// are the evidence for or against.

import { isServerError } from '../../core/http/status.ts';
import { LIMITS } from '../../core/limits.ts';
import { BODY, type Difference, type Place, STATUS } from '../diff/difference.ts';
import type { Change } from '../diff/words/change.ts';
import type { PendingExcuse } from './evidence.ts';
import type { ExchangeContext } from './exchange-context.ts';
import type { ExchangeEvidence } from './exchange-evidence.ts';
import { isOwnOrigin } from './excuses/origin.ts';
import { awaitsPairing, isPaired } from './excuses/paired.ts';
import { allowsUnnamed, guessRandom, holdsRandomWord } from './excuses/random.ts';
import { isTime } from './excuses/timestamp.ts';
import { guessTiming } from './excuses/timing.ts';
import { isMostlyChanged } from './learner.ts';
import type { ListChanges } from './list-changes.ts';
import { keyOf, keysAt, type PlaceKeys, picksKey, structureKeys } from './place-keys.ts';
import { FINDING, type JudgingMethod, type Ruling, type WordRuling } from './ruling.ts';
import { isOfSameSort, type Sort, sortOf, sortOfSize } from './sort.ts';

/** The key under which it is noted that a recording has cookies. */
export const ANY_COOKIE: string = keyOf('cookies');

/** The value that a word stands in. */
interface Value {
  readonly place: Place;
  readonly values: readonly [old: string, mirror: string];
  readonly isLearnable: boolean;
  /** So much of it differs that no word has a fixed place. */
  readonly isPassage: boolean;
  /** What all the words of a passage then wait for. */
  asPassage?: PendingExcuse;
}

export class WithoutBaseline implements JudgingMethod {
  readonly #context: ExchangeContext;
  readonly #evidence: ExchangeEvidence;
  readonly #lists: ListChanges;
  readonly #identity: () => string;

  constructor(context: ExchangeContext, evidence: ExchangeEvidence, lists: ListChanges, identity: () => string) {
    this.#context = context;
    this.#evidence = evidence;
    this.#lists = lists;
    this.#identity = identity;
  }

  /** A random value that both sides have is data, so others in its place are too. */
  noteAgreement(place: Place, value: string): void {
    if (allowsUnnamed(place, this.#context) && holdsRandomWord(value))
      this.#evidence.note('agreed', agreementKey(place));
  }

  judgeWords({ place }: Difference, values: readonly [string, string], changes: readonly Change[]): WordRuling[] {
    const hasLooseWords = changes.length > 1 || changes.some(({ type }) => type === 'other');
    const isPassage =
      place.within !== 'line' &&
      (changes.length > LIMITS.changedWords ||
        (hasLooseWords && /\s/.test(values[0]) && isMostlyChanged(values, changes)));
    const value = { place, values, isLearnable: isLearnable(place, values, changes), isPassage };
    return changes.map((change) => ({ change, ruling: this.#judgeWord(change, value) }));
  }

  judgeStructure(difference: Difference): Ruling {
    const { place, kind, list, old = '', copy = '' } = difference;
    if (place.path === STATUS) return this.#judgeStatus(difference);
    if (kind === 'added' && place.name === 'set-cookie' && this.#context.mayLackCookies)
      return { placeKey: ANY_COOKIE, provisional: 'no cookies' };
    if (isWhole(place) || place.within === 'line') return FINDING;
    const keys = structureKeys(difference);
    this.#evidence.watch(keys, old, difference.copyState ?? copy, 'learnable');
    const pending = { placeKey: keys.general, learned: [keys.general] };
    if (!list) return pending;
    const change = this.#lists.of(list);
    if (kind !== 'reordered')
      return { ...pending, sort: this.#unlessAlike(keys, sortOfSize(list.length), sortOfSize(change.length)) };
    // Random picks share an item too seldom for their order to be learned. With none shared, each side may have its own ids.
    const mayBePicks = change.lacks.size * 2 > list.length && change.lacks.size < list.length;
    return mayBePicks ? { ...pending, learned: [keys.general, picksKey(list)] } : pending;
  }

  #judgeWord(change: Change, value: Value): Ruling {
    const context = this.#context;
    const { place } = value;
    if (isOwnOrigin(change, context.origins)) return 'origin';
    if (context.clock.excuses(change, place, context.times)) return 'timestamp';
    if (isPaired(change, place, context)) return 'paired';
    const guess =
      context.builds.excuse(change, place, context.isCode) ??
      guessRandom(change, place, context) ??
      guessTiming(change, place);
    if (guess === 'build') return 'build';

    const keys = keysAt(place, change.slot);
    const isAwaited = guess !== 'token' && awaitsPairing(change, place, context, keys.general);
    // A time that the clock rejects is wrong, however much the app's times vary.
    const mayBeLearned = value.isLearnable && guess !== 'token' && !isTime(change, place, context.times);
    if (!guess && !isAwaited && !mayBeLearned) return FINDING;
    if (!guess && !isAwaited && value.isPassage) {
      value.asPassage ??= this.#asPassage(value);
      return value.asPassage;
    }

    const watched = guess || isAwaited ? 'guess' : 'learnable';
    this.#evidence.watch(keys, ...change.words, guess === 'timing' ? guess : watched);
    return {
      placeKey: keys.general,
      provisional: guess,
      agreed: guess === 'unnamed' ? agreementKey(place) : undefined,
      ...(mayBeLearned && this.#asLearned(keys, change, place)),
    };
  }

  #asLearned(keys: PlaceKeys, { old, copy }: Change, place: Place): Partial<PendingExcuse> {
    const all = place.within === 'line' ? [keys] : [keys, keysAt(place, 'whole')];
    const hasOwnKey = this.#evidence.itemKey(keys) !== undefined;
    const learned = all.flatMap(({ general, specific }) => (hasOwnKey ? [general, specific] : [general]));
    return { learned, sort: this.#unlessAlike(keys, sortOf(old), sortOf(copy)) };
  }

  #asPassage({ place, values }: Value): PendingExcuse {
    const keys = keysAt(place, 'whole');
    this.#evidence.watch(keys, ...values, 'learnable');
    const learned = [keys.general, this.#evidence.itemKey(keys)].filter((key) => key !== undefined);
    return { placeKey: keys.general, learned, sort: this.#unlessAlike(keys, sortOf(values[0]), sortOf(values[1])) };
  }

  /** Notes the old side's sort. Gives the mirror's, if more evidence must show that to be the same. */
  #unlessAlike(keys: PlaceKeys, old: Sort, mirror: Sort): Sort | undefined {
    this.#evidence.noteSort({ general: keys.general }, old);
    return isOfSameSort(mirror, old) ? undefined : mirror;
  }

  #judgeStatus(difference: Difference): Ruling {
    const old = Number(difference.old);
    const mirror = Number(difference.copy);
    const otherBuild = this.#context.builds.excuseStatus(this.#context.request, old, mirror);
    if (otherBuild) return otherBuild;
    if (isServerError(old) || isServerError(mirror)) return FINDING;
    const keys = structureKeys(difference);
    this.#evidence.watch(keys, String(old), String(mirror), 'learnable');
    return { placeKey: keys.general, learned: [keys.general], gave: keyOf(this.#identity(), mirror) };
  }
}

function agreementKey(place: Place): string {
  return keysAt(place, 'agreed').general;
}

function isWhole({ within, path }: Place): boolean {
  return within === 'whole' || path === '$' || path === BODY;
}

/** A whole body or a whole line is never learned, or one token would excuse everything around it. */
function isLearnable(place: Place, [old]: readonly [string, string], changes: readonly Change[]): boolean {
  if (place.within !== 'line') return !isWhole(place);
  const changed = changes.reduce((sum, change) => sum + change.old.length, 0);
  return old.trim().length > changed && changes.every((change) => change.type !== 'other');
}
