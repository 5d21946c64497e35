import type { Change } from '../diff/change.ts';
import { unescaped } from '../diff/changes.ts';
import type { Difference } from '../diff/difference.ts';
import { LIMITS } from '../limits.ts';
import type { Agreement } from './evidence.ts';
import { ListChanges } from './list-changes.ts';
import { isNumber } from './sort.ts';

/** Some words in which the mirror differs from the baseline, with what the app has there. */
export interface WitnessedWords {
  readonly change: Change;
  readonly agreement: Agreement;
  /** Undefined where the agreement is unknown. */
  readonly app: string | undefined;
}

/** A stretch of the baseline's value, with the changes that lead from it to the mirror's and to the app's. */
interface Stretch {
  readonly start: number;
  end: number;
  readonly toMirror: Change[];
  readonly toApp: Change[];
}

// Where the app has a whole other passage, it says nothing about one word in the baseline's.
const LEAST_SHARE_OF_PASSAGE = 1 / 3;
const NEIGHBOURS_APART = 2;

/** The app's answer, as it differs from the baseline's. Both alignments begin from the baseline, so their locations match. */
export class ThirdWitness {
  readonly lists = new ListChanges();
  readonly #differences = new Map<string, Difference>();
  /** The locations under which the app has nothing to say. */
  readonly #blind = new Set<string>();

  /** Takes one difference between the baseline and the app. */
  add(difference: Difference): void {
    const { kind, place } = difference;
    if (this.#differences.size >= LIMITS.heldDifferences) return this.disregard('');
    this.lists.add(difference);
    this.#differences.set(place.location, difference);
    if (kind !== 'reordered') this.#blind.add(place.location);
  }

  disregard(location: string): void {
    this.#blind.add(location);
  }

  /** How the app differs right there, if it does. */
  at(location: string): Difference | undefined {
    return this.#differences.get(location);
  }

  /** False inside something that the app's answer lacks, or has in another form. */
  reaches(location: string): boolean {
    for (let at = location.indexOf('/'); at >= 0; at = location.indexOf('/', at + 1))
      if (this.#blind.has(location.slice(0, at))) return false;
    return true;
  }
}

/** Says who agrees on each change from the baseline's value to the mirror's. `toApp` leads from the same value to the app's. */
export function witnessWords(
  baseline: string,
  toMirror: readonly Change[],
  toApp: readonly Change[],
): WitnessedWords[] {
  const text = unescaped(baseline);
  return joinPassages(text, stretchesOf(toMirror, toApp)).flatMap((stretch): WitnessedWords[] => {
    const [first] = stretch.toMirror;
    if (!first) return [];
    if (stretch.toApp.length === 0)
      return stretch.toMirror.map((change) => ({ change, agreement: 'app and baseline', app: change.app }));

    const own = text.slice(stretch.start, stretch.end);
    const changed = stretch.toMirror.reduce((sum, change) => sum + change.app.length, 0);
    if (/\s/.test(own) && changed < own.length * LEAST_SHARE_OF_PASSAGE)
      return stretch.toMirror.map((change) => ({ change, agreement: 'unknown', app: undefined }));

    const mirror = applied(text, stretch, stretch.toMirror);
    const app = applied(text, stretch, stretch.toApp);
    const isOneToken = stretch.toMirror.length === 1 && (first.app === own || first.type === 'time');
    const change: Change = isOneToken
      ? first
      : { ...first, app: own, copy: mirror, type: /\s/.test(own) ? 'other' : first.type };
    return [{ change, agreement: app === mirror ? 'app and mirror' : 'nobody', app }];
  });
}

/** Changes that overlap make one stretch. So do those that touch, where one only inserts. */
function stretchesOf(toMirror: readonly Change[], toApp: readonly Change[]): Stretch[] {
  const ofMirror = new Set(toMirror);
  const stretches: Stretch[] = [];
  for (const change of [...toMirror, ...toApp].sort((a, b) => a.start - b.start)) {
    const { start } = change;
    const end = start + change.app.length;
    let last = stretches.at(-1);
    if (!last || start > last.end || (start === last.end && start < end && last.start < last.end)) {
      last = { start, end, toMirror: [], toApp: [] };
      stretches.push(last);
    }
    last.end = Math.max(last.end, end);
    (ofMirror.has(change) ? last.toMirror : last.toApp).push(change);
  }
  return stretches;
}

/** Where all three have another number of words, neighbours have no places of their own, and are judged as one. A number always has. */
function joinPassages(text: string, stretches: readonly Stretch[]): Stretch[] {
  const changesOf = ({ toMirror, toApp }: Stretch): Change[] => [...toMirror, ...toApp];
  const isLoose = (stretch: Stretch): boolean =>
    changesOf(stretch).every(({ type, app }) => type === 'other' || (type === 'word' && !isNumber(app)));
  const chains: Stretch[][] = [];
  for (const stretch of stretches) {
    const last = chains.at(-1)?.at(-1);
    const isNeighbour = last && isNoWord(text.slice(last.end, stretch.start)) && isLoose(last) && isLoose(stretch);
    if (isNeighbour) chains.at(-1)?.push(stretch);
    else chains.push([stretch]);
  }
  return chains.flatMap((chain) => {
    const toMirror = chain.flatMap((each) => each.toMirror);
    const toApp = chain.flatMap((each) => each.toApp);
    const isPassage =
      toMirror.length > 0 && toApp.length > 0 && [...toMirror, ...toApp].some(({ type }) => type === 'other');
    return isPassage ? [{ start: chain[0]?.start ?? 0, end: chain.at(-1)?.end ?? 0, toMirror, toApp }] : chain;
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
    done = change.start + change.app.length;
  }
  return result + text.slice(done, end);
}
