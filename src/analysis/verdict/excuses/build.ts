import { areBothRandom, looksRandom } from '../../../core/content/randomness.ts';
import { cacheOf } from '../../../core/helpers/cache.ts';
import { detached } from '../../../core/helpers/text.ts';
import { isSafeMethod, type Request } from '../../../core/http/message.ts';
import { splitTarget } from '../../../core/http/query.ts';
import { isError, NOT_FOUND } from '../../../core/http/status.ts';
import { LIMITS } from '../../../core/limits.ts';
import { wordsOf } from '../../../core/rules/names.ts';
import { assetUrlsIn, isCodeUrl, isFingerprinted, isSameAsset } from '../../diff/code/assets.ts';
import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import type { PendingExcuse } from '../evidence.ts';
import { keyOf } from '../place-keys.ts';
import { isNamed } from './random.ts';

/** Names are cut into words first, as in `build id` or `git sha`. */
const BUILD_NAME =
  /(?:^| )(?:build|revision|rev|release|deploy(?:ment)?|dpl|commit|git|version)(?: (?:id|hash|sha|number))?$/;
/** As in `chunk id` or `modules`. */
const PART_OF_BUILD = /(?:^| )(?:chunk|module|action)s?(?: (?:id|hash)s?)?$/;
/** React names a form's server action in hidden inputs, such as `$ACTION_ID_60e3be…` and `$ACTION_1:0`. */
const ACTION_INPUT = '$ACTION_';
const SHORTEST_BUILD_ID = 7;

/** Knows each side's build by the URLs of the scripts and styles in its pages. */
export class Builds {
  readonly #known = cacheOf<string, true>(LIMITS.assetUrls);
  /** The URLs that have been seen to say nothing of a build, such as most images'. */
  readonly #plain = new Set<string>();

  /** Gives the keys of the assets that the page names for the first time, and that may be another build's. */
  note(side: 'old' | 'copy', page: string): string[] {
    const named: string[] = [];
    for (const url of assetUrlsIn(page)) {
      if (this.#plain.has(url)) continue;
      const path = splitTarget(url).path.replace(/^(?:https?:)?\/\/[^/]*/, '');
      const isNew = !this.#known.get(`${side} ${path}`);
      const isCode = isCodeUrl(url);
      if (isNew && (isCode || isFingerprinted(path))) {
        this.#known.set(detached(`${side} ${path}`), true);
        named.push(assetKey(path));
      } else if (isNew) this.#notePlain(url);
      if (isCode && (isNew || url.includes('?'))) this.#noteBuildIds(side, url);
    }
    return named;
  }

  /** A build's id may hold a dash itself, so the URL is cut both ways. */
  #noteBuildIds(side: 'old' | 'copy', url: string): void {
    for (const piece of [...url.split(/[/.?=&]/), ...url.split(/[/.?=&_-]/)])
      if (looksRandom(piece, SHORTEST_BUILD_ID)) this.#known.set(detached(`${side} ${piece}`), true);
  }

  #notePlain(url: string): void {
    if (this.#plain.size >= LIMITS.assetUrls) this.#plain.clear();
    this.#plain.add(detached(url));
  }

  /** `build` is certain. The others are guesses. `isCode` says that the whole answer is a script or the like. */
  excuse(change: Change, place: Place, isCode: boolean): 'build' | 'build id' | 'literal' | undefined {
    const { old, copy, words, type } = change;
    if (type === 'asset') return isSameAsset(old, copy) ? 'build' : undefined;
    if (type !== 'word') return undefined;
    const isRandom = areBothRandom(old, copy, SHORTEST_BUILD_ID) && /\D/.test(old + copy);
    const namesAPart = (isCode || place.within === 'literal') && PART_OF_BUILD.test(wordsOf(place.name));
    if (namesAPart && (isRandom || /^\d+$/.test(old + copy))) return 'build id';
    if (!isRandom) return undefined;
    if (namesAnAction(change, place)) return 'build';
    const isInUrls = ([ours, theirs]: readonly [string, string]): boolean =>
      this.#known.has(`old ${ours}`) && this.#known.has(`copy ${theirs}`);
    if (isNamed(BUILD_NAME, change, place) || isInUrls([old, copy]) || isInUrls(words)) return 'build id';
    const isNamelessLiteral = place.within === 'literal' && place.name === '' && change.before + change.after === '';
    return isNamelessLiteral ? 'literal' : undefined;
  }

  /** The mirror may lack a file of the old build. One that its own pages name, sooner or later, is really missing. */
  excuseStatus({ method, target }: Request, oldStatus: number, mirrorStatus: number): PendingExcuse | undefined {
    const { path } = splitTarget(target);
    if (mirrorStatus !== NOT_FOUND || isError(oldStatus) || !isSafeMethod(method) || this.#known.has(`copy ${path}`))
      return undefined;
    const isOldBuilds = (segment: string): boolean =>
      this.#known.has(`old ${segment}`) && !this.#known.has(`copy ${segment}`);
    const isBuilt = isFingerprinted(path) || path.split('/').some(isOldBuilds);
    return isBuilt ? { placeKey: assetKey(path), provisional: 'other build' } : undefined;
  }
}

function namesAnAction({ before }: Change, place: Place): boolean {
  return before.includes(ACTION_INPUT) || (place.outer?.place ?? place).name.startsWith(ACTION_INPUT);
}

/** By its name alone, since a page may name it by a relative URL. */
function assetKey(path: string): string {
  return keyOf(isFingerprinted(path.replace(/.*\//, '/assets/')) ? path.replace(/.*\//, '') : path);
}
