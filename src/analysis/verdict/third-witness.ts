import { LIMITS } from '../../core/limits.ts';
import type { Difference } from '../diff/difference.ts';
import type { Change } from '../diff/words/change.ts';
import { isLongToken, unescaped } from '../diff/words/changes.ts';
import type { Agreement } from './evidence.ts';
import { ListChanges } from './list-changes.ts';
import { isNumber } from './sort.ts';

/** Some words in which the mirror differs from the baseline, with what the third witness has there. */
export interface WitnessedWords {
  readonly change: Change;
  readonly agreement: Agreement;
  /** Undefined where the agreement is unknown. */
  readonly third: string | undefined;
}

/** A stretch of the baseline's value, with the changes that lead from it to the mirror's and to the third witness's. */
interface Stretch {
  readonly start: number;
  end: number;
  readonly toMirror: Change[];
  readonly toThird: Change[];
}

// Where the third witness has a whole other passage, it says nothing about one word in the baseline's.
const LEAST_SHARE_OF_PASSAGE = 1 / 3;
const NEIGHBOURS_APART = 2;

/** A second baseline's answer or the app's, as it differs from the baseline's. Both alignments begin from the baseline, so their locations match. */
export class ThirdWitness {
  readonly lists = new ListChanges();
  /** The locations of the short lists that it has not sorted by its own ids as the baseline has. */
  readonly unsorted = new Set<string | undefined>();
  readonly #differences = new Map<string, Difference>();
  /** The locations under which it has nothing to say. */
  readonly #blind = new Set<string>();
  /** By path: how many of its items differ in structure from the baseline's that they stand in place of. */
  readonly #reshaped = new Map<string, number>();

  /** Takes one difference from the baseline. */
  add(difference: Difference): void {
    const { kind, place } = difference;
    if (this.#differences.size >= LIMITS.heldDifferences) return this.disregard('');
    this.lists.add(difference);
    this.#differences.set(place.location, difference);
    if (kind !== 'reordered') this.#blind.add(place.location);
    if (place.replaced && !difference.values) this.#reshaped.set(place.path, this.reshapedAt(place.path) + 1);
  }

  reshapedAt(path: string): number {
    return this.#reshaped.get(path) ?? 0;
  }

  disregard(location: string): void {
    this.#blind.add(location);
  }

  /** How it differs right there, if it does. */
  at(location: string): Difference | undefined {
    return this.#differences.get(location);
  }

  /** False inside something that it lacks, or has in another form. */
  reaches(location: string): boolean {
    for (let at = location.indexOf('/'); at >= 0; at = location.indexOf('/', at + 1))
      if (this.#blind.has(location.slice(0, at))) return false;
    return true;
  }
}

/** Says who agrees on each change from the baseline's value to the mirror's. `toThird` leads from the same value to the third witness's. */
export function witnessWords(
  baseline: string,
  toMirror: readonly Change[],
  toThird: readonly Change[],
): WitnessedWords[] {
  const text = unescaped(baseline);
  return joinPassages(text, stretchesOf(toMirror, toThird)).flatMap((stretch): WitnessedWords[] => {
    const [first] = stretch.toMirror;
    if (!first) return [];
    if (stretch.toThird.length === 0)
      return stretch.toMirror.map((change) => ({ change, agreement: 'app and baseline', third: change.old }));

    const own = text.slice(stretch.start, stretch.end);
    const changed = stretch.toMirror.reduce((sum, change) => sum + change.old.length, 0);
    if (/\s/.test(own) && changed < own.length * LEAST_SHARE_OF_PASSAGE)
      return stretch.toMirror.map((change) => ({ change, agreement: 'unknown', third: undefined }));

    const mirror = applied(text, stretch, stretch.toMirror);
    const third = applied(text, stretch, stretch.toThird);
    const isOneToken = stretch.toMirror.length === 1 && (first.old === own || first.type === 'time');
    const change: Change = isOneToken
      ? first
      : { ...first, old: own, copy: mirror, type: /\s/.test(own) ? 'other' : first.type };
    return [{ change, agreement: third === mirror ? 'app and mirror' : 'nobody', third }];
  });
}

/** Changes that overlap make one stretch. So do those that touch, where one only inserts. */
function stretchesOf(toMirror: readonly Change[], toThird: readonly Change[]): Stretch[] {
  const ofMirror = new Set(toMirror);
  const stretches: Stretch[] = [];
  for (const change of [...toMirror, ...toThird].sort((a, b) => a.start - b.start)) {
    const { start } = change;
    const end = start + change.old.length;
    let last = stretches.at(-1);
    if (!last || start > last.end || (start === last.end && start < end && last.start < last.end)) {
      last = { start, end, toMirror: [], toThird: [] };
      stretches.push(last);
    }
    last.end = Math.max(last.end, end);
    (ofMirror.has(change) ? last.toMirror : last.toThird).push(change);
  }
  return stretches;
}

/** Where all three have another number of words, neighbours have no places of their own, and are judged as one. A number or a token always has. */
function joinPassages(text: string, stretches: readonly Stretch[]): Stretch[] {
  const changesOf = ({ toMirror, toThird }: Stretch): Change[] => [...toMirror, ...toThird];
  const isLoose = (stretch: Stretch): boolean =>
    changesOf(stretch).every(
      ({ type, old }) => type === 'other' || (type === 'word' && !isNumber(old) && !isLongToken(old)),
    );
  const chains: Stretch[][] = [];
  for (const stretch of stretches) {
    const last = chains.at(-1)?.at(-1);
    const isNeighbour = last && isNoWord(text.slice(last.end, stretch.start)) && isLoose(last) && isLoose(stretch);
    if (isNeighbour) chains.at(-1)?.push(stretch);
    else chains.push([stretch]);
  }
  return chains.flatMap((chain) => {
    const toMirror = chain.flatMap((each) => each.toMirror);
    const toThird = chain.flatMap((each) => each.toThird);
    const isPassage =
      toMirror.length > 0 && toThird.length > 0 && [...toMirror, ...toThird].some(({ type }) => type === 'other');
    return isPassage ? [{ start: chain[0]?.start ?? 0, end: chain.at(-1)?.end ?? 0, toMirror, toThird }] : chain;
  });
}

/** Spaces and punctuation can match by chance, as they do in a picture that is drawn in text. */
function isNoWord(gap: string): boolean {
  return gap.length <= NEIGHBOURS_APART || !/[\p{L}\p{N}]/u.test(gap);
}

function applied(text: string, { start, end }: Stretch, changes: readonly Change[]): string {
  let result = '';
  let done = start;
  for (const change of changes) {
    result += text.slice(done, change.start) + change.copy;
    done = change.start + change.old.length;
  }
  return result + text.slice(done, end);
}
