import { memoized } from '../../../core/helpers/memo.ts';
import { LIMITS } from '../../../core/limits.ts';
import { DigestSet, digestOf } from '../digests.ts';

const SHORTEST_WORD = 8;
const LONGEST_PLAIN_WORD = 20;
/** As in `9f8a7c6d`, `dXNlcjpwYXNz` or the end of a UUID, but not in `1700000000` or `Wednesday`. */
const RANDOM_WORD = /\d[A-Za-z]|[A-Za-z]\d|\d{12}|.[A-Z].*[A-Z]|.{20}/;

/** The digests of the random-looking words in a text. */
export function randomWordsOf(text: string): number[] {
  const digests = new Set<number>();
  for (let start = 0; start + SHORTEST_WORD <= text.length && digests.size < LIMITS.wordsPerAnswer; ) {
    // Backwards from where a long word would end, so that most characters of a page are never looked at.
    let at = start + SHORTEST_WORD - 1;
    while (at >= start && isAlphanumeric(text.charCodeAt(at))) at--;
    if (at < start) {
      at = start + SHORTEST_WORD;
      while (isAlphanumeric(text.charCodeAt(at))) at++;
      const word = isPlainWord(text, start, at) ? '' : text.slice(start, at);
      if (word && RANDOM_WORD.test(word)) digests.add(digestOf(word));
    }
    start = at + 1;
  }
  return [...digests];
}

/** A token comes back with each request of its session. */
const wordsOfValue = memoized<readonly number[]>(randomWordsOf);

/** As most long words of a page are: all small letters, after the first. */
function isPlainWord(text: string, start: number, end: number): boolean {
  let at = start + 1;
  while (at < end && text.charCodeAt(at) >= 0x61) at++;
  return at === end && text.charCodeAt(start) > 0x39 && end - start < LONGEST_PLAIN_WORD;
}

/** For ASCII alone. */
function isAlphanumeric(code: number): boolean {
  const lowerCase = code | 0x20;
  return (code >= 0x30 && code <= 0x39) || (lowerCase >= 0x61 && lowerCase <= 0x7a);
}

/** What is known of long random words, by their digests. */
export class Words {
  /** Those that the app's side has shown. */
  readonly seen = new DigestSet();
  /** Those that mean the same on both sides: both have given them, or a client supplied them and both accepted. */
  readonly common = new DigestSet();

  /** True when all that tells one of these long values from the other is common to both sides. */
  forbidPair(app: string, mirror: string): boolean {
    const ours = wordsOfValue(app);
    const theirs = wordsOfValue(mirror);
    return this.#hasAll(ours, theirs) || this.#hasAll(theirs, ours);
  }

  #hasAll(words: readonly number[], except: readonly number[]): boolean {
    const own = words.filter((word) => !except.includes(word));
    return own.length > 0 && own.every((word) => this.common.has(word));
  }
}
