/** One value of a message, and where it stands. */
export interface Value {
  /** A parameter is a field of a query, a fragment or a form. A control is one that a page offers. */
  readonly place: 'path' | 'parameter' | 'json' | 'element' | 'attribute' | 'control';
  /** Its key or field name. A path's segment has the segment before it, and a list's item has the list's key. */
  readonly name: string;
  /** In JSON, the key of the object that holds it. */
  readonly owner?: string;
  /** Without any escaping. Undefined for what holds other values: an object, a list or an element. */
  readonly text: string | undefined;
}

/** Sees each value, and returns its replacement if it has one. Every other byte stays as it was. */
export type Replacer = (value: Value) => string | undefined;

/** The same for the keys of JSON objects. `owner` is the key of the object. */
export type KeyReplacer = (key: string, owner: string) => string | undefined;

/** The content is not what its type says, so its values cannot be told apart. The message never quotes it. */
export class UnreadableError extends Error {}

/** Gathers replacements, which must come in order, and joins them with the rest of a text. */
export class Splicer {
  readonly #text: string;
  #result = '';
  #kept = 0;

  constructor(text: string) {
    this.#text = text;
  }

  replace(start: number, end: number, replacement: string): void {
    this.#result += this.#text.slice(this.#kept, start) + replacement;
    this.#kept = end;
  }

  toString(): string {
    return this.#kept === 0 ? this.#text : this.#result + this.#text.slice(this.#kept);
  }
}

/** Escapes `text` as its sender did: each character as `spellings` has it, and new ones by `fallback`. */
export function respell(
  text: string,
  spellings: ReadonlyMap<string, string>,
  fallback: (unit: string) => string,
): string {
  return text.replace(/[^A-Za-z0-9]/g, (unit) => spellings.get(unit) ?? fallback(unit));
}
