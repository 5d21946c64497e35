import { LRUCache } from 'lru-cache';
import { looksRandom } from '../../content/randomness.ts';
import { codeUrlsIn, isFingerprinted, isSameAsset } from '../../diff/assets.ts';
import type { Change } from '../../diff/changes.ts';
import type { Place } from '../../diff/difference.ts';
import type { Request } from '../../http/message.ts';
import { isSafeMethod } from '../../http/message.ts';
import { splitTarget } from '../../http/query.ts';
import { isError, NOT_FOUND } from '../../http/status.ts';
import { LIMITS } from '../../limits.ts';
import { detached } from '../../text.ts';
import { areBothRandom, isNamed } from './random.ts';

const BUILD_NAME =
  /(?:^| )(?:build|revision|rev|release|deploy(?:ment)?|dpl|commit|git|version|integrity)(?: (?:id|hash|sha|number))?$/;
const SHORTEST_BUILD_ID = 7;

/** Knows each side's build by the URLs of the scripts and styles in its pages. */
export class Builds {
  readonly #known = new LRUCache<string, true>({ max: LIMITS.assetUrls });

  note(side: 'app' | 'copy', page: string): void {
    for (const url of codeUrlsIn(page)) {
      const key = `${side} ${splitTarget(url).path.replace(/^(?:https?:)?\/\/[^/]*/, '')}`;
      if (this.#known.get(key) && !url.includes('?')) continue;
      this.#known.set(detached(key), true);
      const pieces = [...url.split(/[/.?=&]/), ...url.split(/[/.?=&_-]/)].filter((piece) =>
        looksRandom(piece, SHORTEST_BUILD_ID),
      );
      for (const piece of pieces) this.#known.set(detached(`${side} ${piece}`), true);
    }
  }

  /** `build` is certain. `build id` holds only while the value is constant on each side. */
  excuse(change: Change, place: Place): 'build' | 'build id' | undefined {
    const { app, copy, words, type } = change;
    if (type === 'asset') return isSameAsset(app, copy) ? 'build' : undefined;
    if (type !== 'word' || !areBothRandom(app, copy, SHORTEST_BUILD_ID) || !/\D/.test(app + copy)) return undefined;
    if (place.name === 'integrity') return 'build';
    const isInUrls = ([ours, theirs]: readonly [string, string]): boolean =>
      this.#known.has(`app ${ours}`) && this.#known.has(`copy ${theirs}`);
    return isNamed(BUILD_NAME, change, place) || isInUrls([app, copy]) || isInUrls(words) ? 'build id' : undefined;
  }

  /** True when the mirror lacks a file of the app's build. One that its own pages name is really missing. */
  isOtherBuildsFile({ method, target }: Request, appStatus: number, copyStatus: number): boolean {
    const { path } = splitTarget(target);
    if (copyStatus !== NOT_FOUND || isError(appStatus) || !isSafeMethod(method) || this.#known.has(`copy ${path}`))
      return false;
    return (
      isFingerprinted(path) ||
      path.split('/').some((segment) => this.#known.has(`app ${segment}`) && !this.#known.has(`copy ${segment}`))
    );
  }
}
