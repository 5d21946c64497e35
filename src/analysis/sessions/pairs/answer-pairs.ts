import { areBothRandom } from '../../../core/content/randomness.ts';
import { detached, escapeRegExp } from '../../../core/helpers/text.ts';
import { LIMITS } from '../../../core/limits.ts';
import { wordsOf } from '../../../core/rules/names.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import type { KnownPairs, PairWatcher } from '../../verdict/session-view.ts';
import { areFarApart, idReadings } from '../records/id-readings.ts';
import type { IdPair } from '../records/row.ts';
import { isAmountName, valueClassOf } from '../records/scopes.ts';
import { isUnguessable } from '../users/credentials.ts';
import type { AnswerContext, PairMemory } from './answer-context.ts';
import { nameAt } from './offers.ts';
import { newPair, type Pair } from './pairs.ts';

/** A pair, as it stood in the two answers. */
interface Found {
  /** Of its place. */
  readonly name: string;
  readonly app: string;
  readonly pair: Pair;
}

const SHORTEST_TOKEN = 4;
/** Two values of this length are not found inside another pair by chance. */
const SHORTEST_UNIQUE = 8;
const REVISION_NAME = /(?:^| )(?:version|revision|rev|etag)$/;
/** As after the 7 in `7,50`. */
const CENTS = /^,\d\d(?!\d)/;
const FOUND_BYTES = 40;

/** Tells the verdict which differences of one exchange are pairs. It may wait for a baseline, so it keeps no answer alive. */
export class AnswerPairs implements KnownPairs {
  /** Both sides' tokens. */
  readonly secrets: string[] = [];
  weight = 0;
  readonly #memory: PairMemory;
  readonly #path: string;
  readonly #found: Found[] = [];

  constructor({ pairs, records, words, path }: PairMemory & Pick<AnswerContext, 'path'>) {
    this.#memory = { pairs, records, words };
    this.#path = detached(path);
  }

  add({ name }: Place, app: string, pair: Pair): void {
    this.#found.push({ name: detached(name), app: detached(app), pair });
    this.weight += FOUND_BYTES + app.length;
  }

  /** An id of several words may differ in any of them. One of a single word is found again by itself. */
  addCreated(place: Place, app: string, mirror: string): void {
    if (/^\w+$/.test(app + mirror) || this.#found.length >= LIMITS.pairsPerExchange) return;
    this.add(place, app, { ...newPair({ mirror, isId: true, firstShownBy: 'write' }), isProven: true });
  }

  addSecrets(app: string, mirror: string): void {
    this.secrets.push(detached(app), detached(mirror));
  }

  pairsOf(id: string): readonly string[] {
    return this.#memory.records.index.mirrorsOf(id);
  }

  appIdsOf(id: string): readonly string[] {
    return this.#memory.records.index.appIdsOf(id);
  }

  excuses(change: Change, place: Place): boolean {
    return this.#isCreatedId(change, place) || this.#pairsAround(change, place).some(({ isProven }) => isProven);
  }

  watch(change: Change, place: Place, watcher: PairWatcher): boolean {
    const pairs = this.#pairsAround(change, place);
    for (const pair of pairs) this.#memory.pairs.watch(pair, watcher);
    return pairs.length > 0;
  }

  #isCreatedId(change: Change, place: Place): boolean {
    const word = /([a-z]+)[^a-z\d]{1,3}$/i.exec(change.before)?.[1]?.toLowerCase() ?? '';
    const mayBePrice = place.within === 'text' && CENTS.test(change.after);
    return idReadings(change, place, this.#path).some(
      ({ app, copy, context, mayBeAmount }) =>
        (!mayBeAmount || context?.as === 'id' || (!mayBePrice && areFarApart(app, copy))) &&
        this.#arePaired(app, copy, context?.scope, word),
    );
  }

  /** `scope` is unknown in running text, and `word` stands before the two ids. */
  #arePaired(app: string, mirror: string, scope: string | undefined, word: string): boolean {
    const { records } = this.#memory;
    const all = records.index.holding(app);
    const own = all.find((pair) => pair.scope === scope);
    if (own) return own.mirror === mirror;
    // Another resource's record of the same number, if that is the older one.
    const fits = (pair: IdPair): boolean =>
      areFarApart(app, mirror) ||
      word.startsWith(pair.scope) ||
      (scope !== undefined && !records.wasSeenBefore(scope, app, pair.at));
    const isOtherResources = all.some((pair) => pair.mirror === mirror && fits(pair));
    return isOtherResources || records.index.hashPairOf(app, mirror) !== undefined;
  }

  /** The pairs that a change is part of, and that could excuse it. */
  #pairsAround(change: Change, place: Place): Pair[] {
    const { old: app, copy } = change;
    if (this.#found.length === 0 || app === '' || copy === '') return [];
    const around = this.#found.filter((found) => holdsWord(found.app, app) && holdsWord(found.pair.mirror, copy));
    if (around.length === 0 || this.#memory.words.forbidPair(app, copy)) return [];
    const isUnique = app.length >= SHORTEST_UNIQUE;
    const isToken = mayBeToken(change, nameAt(change, place));
    const isLoneId = areFarApart(app, copy) && idReadings(change, place, this.#path).length > 0;
    const fits = (found: Found): boolean => {
      const isItsPlace = isUnique || found.name === place.name;
      if (found.pair.isId) return mayBeProven(found.pair) && (isItsPlace || (isLoneId && found.app === app));
      return isToken && isItsPlace;
    };
    return around.filter(fits).map(({ pair }) => pair);
  }
}

/** An id that the app had shown before is some older record's. */
function mayBeProven({ firstShownBy }: Pair): boolean {
  return firstShownBy !== 'earlier';
}

/** True for a token, a cursor or a revision. A price or a word is data, even when it comes back. */
function mayBeToken({ old: app, copy, words, type }: Change, name: string): boolean {
  const nameClass = valueClassOf(name);
  if (nameClass === 'cursor' || name === 'etag') return true;
  if (REVISION_NAME.test(wordsOf(name)) && type === 'word' && !words[0].includes('.')) return true;
  if (isAmountName(name)) return false;
  const both = app + copy;
  const areRandom = areBothRandom(app, copy, SHORTEST_TOKEN) && /\D/.test(both) && /\d|[a-z][A-Z]/.test(both);
  return nameClass === 'token' || areRandom || isUnguessable(app);
}

function holdsWord(text: string, word: string): boolean {
  const at = text.indexOf(word);
  if (at < 0 || word.length >= SHORTEST_UNIQUE) return at >= 0;
  return new RegExp(`(?<![a-z\\d])${escapeRegExp(word)}(?![a-z\\d])`, 'i').test(text);
}
