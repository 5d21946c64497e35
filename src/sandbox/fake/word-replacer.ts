import { Splicer } from '../../core/content/value.ts';
import { SHORTEST_SECRET } from '../../core/rules/mask.ts';

/** A longer word, or a key of JSON. What stands before does not count, since that may be an escape such as `%3D`. */
const GOES_ON = /[a-zA-Z\d]|"\s*:/y;

/** Replaces any of thousands of words in one pass, which one pattern for them all cannot do in time. */
export class WordReplacer {
  readonly #replacements = new Map<string, string>();
  /** By the hash of how words begin, the longest first, since one may hold another. */
  readonly #lengths = new Map<number, number[]>();

  has(word: string): boolean {
    return this.#replacements.has(word);
  }

  /** A word that is too short would be found all over the place, and is not sought. */
  set(word: string, replacement: string): void {
    this.#replacements.set(word, replacement);
    if (word.length < SHORTEST_SECRET) return;
    const start = hashAt(word, 0);
    const lengths = new Set(this.#lengths.get(start)).add(word.length);
    this.#lengths.set(
      start,
      [...lengths].sort((a, b) => b - a),
    );
  }

  replaceIn(text: string): string {
    const splicer = new Splicer(text);
    for (let at = 0; at + SHORTEST_SECRET <= text.length; at++) {
      const lengths = this.#lengths.get(hashAt(text, at));
      const length = lengths?.find((each) => this.#isAt(text, at, each));
      if (length === undefined) continue;
      splicer.replace(at, at + length, this.#replacements.get(text.slice(at, at + length)) as string);
      at += length - 1;
    }
    return splicer.toString();
  }

  #isAt(text: string, at: number, length: number): boolean {
    GOES_ON.lastIndex = at + length;
    return this.#replacements.has(text.slice(at, at + length)) && !GOES_ON.test(text);
  }
}

/** A small integer, which a map finds several times as quickly as a slice of text. */
function hashAt(text: string, at: number): number {
  let hash = 0;
  for (let index = at; index < at + SHORTEST_SECRET; index++) hash = (hash * 31 + text.charCodeAt(index)) & 0x3fffffff;
  return hash;
}
