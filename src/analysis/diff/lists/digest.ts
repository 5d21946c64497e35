import { fnv1a } from '../../../core/helpers/fnv.ts';
import { TIME } from '../words/time-formats.ts';

/** What a digest is blind to: nothing; tokens, times and hosts; or those and every number. */
export type Blindness = 'exact' | 'tokens' | 'numbers';

/** As in `//shop.test:5000`. */
const HOST = /(?<=^|:)\/\/[\w.:-]+/g;
const WORD = /[\w+/=.:%-]+/g;
const SHORT_NUMBER = /^-?[\d.]{1,9}$/;
/** As in `9:30` or `2026`. It is far quicker than looking for a whole time. */
const MAY_HOLD_TIME = /\d:\d|\b\d{4}\b/;
const SHORTEST_TOKEN = 5;
const SHORTEST_TOKEN_OF_LETTERS = 16;
// Smaller subtrees cost less to digest again than to remember.
const REMEMBERED_SIZE = 24;

/** Digests only suggest which items belong together. Those are then compared in full, so a collision hides nothing. */
export function digestText(text: string, blindness: Blindness): number {
  return fnv1a(blindness === 'exact' ? text : blanked(text, blindness, ''));
}

/** With `mark` in place of all that a digest is blind to. */
export function blanked(text: string, blindness: 'tokens' | 'numbers', mark: string): string {
  const blank = (word: string): string => {
    if (!/\d/.test(word)) return word.length >= SHORTEST_TOKEN_OF_LETTERS && /.[A-Z]/.test(word) ? mark : word;
    return blindness === 'numbers' || (word.length >= SHORTEST_TOKEN && !SHORT_NUMBER.test(word)) ? mark : word;
  };
  const timeless = MAY_HOLD_TIME.test(text) ? text.replace(TIME, mark) : text;
  return timeless.replace(HOST, mark || ' ').replace(WORD, blank);
}

export function mix(digest: number, more: number): number {
  const product = Math.imul(digest ^ more, 0x9e3779b1);
  return (product ^ (product >>> 15)) | 0;
}

/** Digests trees in time that grows with their size, however often their subtrees are asked for. */
export class TreeDigests<Node extends object> {
  readonly #known: Record<Blindness, Map<Node, number>> = { exact: new Map(), tokens: new Map(), numbers: new Map() };
  #work = 0;

  /** `size` is how many children the node has. */
  of(node: Node, blindness: Blindness, size: number, compute: () => number): number {
    const before = this.#work;
    this.#work += size + 1;
    const known = this.#known[blindness].get(node);
    if (known !== undefined) return known;
    const digest = compute();
    if (this.#work - before >= REMEMBERED_SIZE) {
      this.#known[blindness].set(node, digest);
      this.#work = before + 1;
    }
    return digest;
  }
}
