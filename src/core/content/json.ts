import { LIMITS } from '../limits.ts';
import { type KeyReplacer, type Replacer, respell, Splicer, UnreadableError } from './value.ts';

const LITERAL = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null/y;
/** A control character, a quote or a backslash. */
const MUST_BE_ESCAPED = /[^ -\uffff]|["\\]/;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;

interface Container {
  readonly closer: string;
  readonly name: string;
  readonly owner: string;
  readonly start: number;
  readonly replacement: string | undefined;
}

/**
 * Replaces values in JSON, or in several documents in a row. It builds no tree, so it needs little memory, and numbers
 * and spacing stay exact. A number that is replaced by a number stays one. Throws UnreadableError.
 */
export function replaceInJson(text: string, replacer: Replacer, keyReplacer?: KeyReplacer): string {
  return new JsonScanner(text, replacer, keyReplacer).scan();
}

class JsonScanner {
  readonly #text: string;
  readonly #replacer: Replacer;
  readonly #keyReplacer: KeyReplacer | undefined;
  readonly #splicer: Splicer;
  readonly #open: Container[] = [];
  /** The container that is being replaced whole, so that nothing inside it matters. */
  #replaced: Container | undefined;
  #at = 0;

  constructor(text: string, replacer: Replacer, keyReplacer: KeyReplacer | undefined) {
    this.#keyReplacer = keyReplacer;
    this.#text = text;
    this.#replacer = replacer;
    this.#splicer = new Splicer(text);
    if (text.startsWith('\ufeff')) this.#at++;
  }

  scan(): string {
    while (this.#peek() !== undefined || this.#open.length > 0) {
      const parent = this.#open.at(-1);
      const isOpened =
        parent?.closer === '}'
          ? this.#readValue(this.#readKey(parent.name), parent.name)
          : this.#readValue(parent?.name ?? '', parent?.owner ?? '');
      if (isOpened && this.#peek() !== this.#open.at(-1)?.closer) continue;
      while (this.#open.length > 0 && this.#peek() === this.#open.at(-1)?.closer) this.#close();
      if (this.#open.length > 0) this.#expect(',');
    }
    return this.#splicer.toString();
  }

  #readKey(owner: string): string {
    if (this.#peek() !== '"') throw notJson();
    const start = this.#at;
    const key = this.#readString();
    const replacement = this.#replaced ? undefined : this.#keyReplacer?.(key, owner);
    if (replacement !== undefined)
      this.#splicer.replace(start, this.#at, write(replacement, this.#text.slice(start, this.#at)));
    this.#expect(':');
    return key;
  }

  /** Says whether it opened a container. */
  #readValue(name: string, owner: string): boolean {
    const first = this.#peek();
    const start = this.#at;
    const isContainer = first === '{' || first === '[';
    const text = isContainer ? undefined : this.#readScalar();
    const replacement = this.#replaced ? undefined : this.#replacer({ place: 'json', name, owner, text });
    if (isContainer) {
      const container = { closer: first === '{' ? '}' : ']', name, owner, start, replacement };
      if (this.#open.push(container) > LIMITS.scannedDepth) throw new RangeError('JSON nested too deep');
      if (replacement !== undefined) this.#replaced = container;
      this.#at++;
    } else if (replacement !== undefined) {
      this.#splicer.replace(start, this.#at, write(replacement, this.#text.slice(start, this.#at)));
    }
    return isContainer;
  }

  #close(): void {
    const container = this.#open.pop();
    this.#at++;
    if (!container || container !== this.#replaced) return;
    this.#splicer.replace(container.start, this.#at, JSON.stringify(container.replacement));
    this.#replaced = undefined;
  }

  #readScalar(): string {
    return this.#peek() === '"' ? this.#readString() : this.#readLiteral();
  }

  #readString(): string {
    const text = this.#text;
    const start = this.#at;
    let at = start + 1;
    let isEscaped = false;
    for (; text[at] !== '"'; at++) {
      if (at >= text.length) throw notJson();
      if (text[at] !== '\\') continue;
      isEscaped = true;
      at++;
    }
    this.#at = at + 1;
    try {
      return isEscaped ? JSON.parse(text.slice(start, at + 1)) : text.slice(start + 1, at);
    } catch {
      throw notJson();
    }
  }

  #readLiteral(): string {
    const start = this.#at;
    LITERAL.lastIndex = start;
    if (!LITERAL.test(this.#text)) throw notJson();
    this.#at = LITERAL.lastIndex;
    return this.#text.slice(start, this.#at);
  }

  #expect(character: string): void {
    if (this.#peek() !== character) throw notJson();
    this.#at++;
  }

  #peek(): string | undefined {
    for (; ; this.#at++) {
      const next = this.#text[this.#at];
      if (next !== ' ' && next !== '\n' && next !== '\r' && next !== '\t') return next;
    }
  }
}

function notJson(): UnreadableError {
  return new UnreadableError('it is not JSON');
}

function write(replacement: string, before: string): string {
  if (NUMBER.test(before) && NUMBER.test(replacement)) return replacement;
  const escapes = before.match(/\\(?:u[0-9a-f]{4}|.)/gi) ?? [];
  const spellings = new Map([...new Set(escapes)].map((spelling) => [JSON.parse(`"${spelling}"`), spelling]));
  const escaped = (unit: string): string => (MUST_BE_ESCAPED.test(unit) ? JSON.stringify(unit).slice(1, -1) : unit);
  return `"${respell(replacement, spellings, escaped)}"`;
}
