// Values are remembered by their digests, which cost far less memory than their text.

const SLOTS = 2 ** 18;
const LOW_BITS = 2 ** 32;
/** With more, a digest would pass the whole numbers that are exact. */
const MOST_CLONES = 2 ** 19;

/** 52 bits, from two FNV-1a hashes with different primes. */
export function digestOf(text: string): number {
  let low = 0x811c9dc5;
  let high = 0x9e3779b9;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    low = Math.imul(low ^ code, 0x01000193);
    high = Math.imul(high ^ code, 0x5bd1e995);
  }
  return (high >>> 12) * LOW_BITS + (low >>> 0);
}

/** Another digest for each clone. */
export function inClone(digest: number, clone: number): number {
  return digest + (clone % MOST_CLONES) * (LOW_BITS + 1);
}

/** A set of a fixed size, in which a new digest may take the place of an older one. */
export class DigestSet {
  readonly #slots = new Uint32Array(SLOTS);

  has(digest: number): boolean {
    return this.#slots[slotOf(digest)] === digest % LOW_BITS;
  }

  /** Says whether it is new. */
  add(digest: number): boolean {
    const isNew = !this.has(digest);
    this.#slots[slotOf(digest)] = digest % LOW_BITS;
    return isNew;
  }
}

function slotOf(digest: number): number {
  return Math.floor(digest / LOW_BITS) % SLOTS;
}
