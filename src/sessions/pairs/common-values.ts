import { LIMITS } from '../../limits.ts';
import { DigestSet, digestOf } from '../digests.ts';

const LONG_WORD = /[A-Za-z\d]{8,}/g;
/** As in `9f8a7c6d`, `dXNlcjpwYXNz` or the end of a UUID, but not in `1700000000` or `Wednesday`. */
const RANDOM_WORD = /\d[A-Za-z]|[A-Za-z]\d|\d{12}|.[A-Z].*[A-Z]|.{20}/;

/** The digests of the random-looking words in a text. */
export function randomWordsOf(text: string): number[] {
  const digests = new Set<number>();
  for (const word of text.match(LONG_WORD) ?? []) {
    if (digests.size >= LIMITS.wordsPerAnswer) break;
    if (RANDOM_WORD.test(word)) digests.add(digestOf(word));
  }
  return [...digests];
}

/**
 * What means the same on both sides, and so is never paired: the ids and long values that both have given alike,
 * and those that a client supplied and both accepted.
 */
export class CommonValues {
  readonly #digests = new DigestSet();

  /** Takes the digest of a random word, or an id's key. */
  add(digest: number): void {
    this.#digests.add(digest);
  }

  has(digest: number): boolean {
    return this.#digests.has(digest);
  }

  /** True when all that tells one of these long values from the other is common to both sides. */
  forbidsPair(app: string, mirror: string): boolean {
    const ours = randomWordsOf(app);
    const theirs = randomWordsOf(mirror);
    return this.#hasAll(ours, theirs) || this.#hasAll(theirs, ours);
  }

  #hasAll(words: readonly number[], except: readonly number[]): boolean {
    const own = words.filter((word) => !except.includes(word));
    return own.length > 0 && own.every((word) => this.has(word));
  }
}
