import { NOT_TEXT } from '../core/content/charset.ts';
import type { Environment } from '../proxy/process/environment.ts';

export interface Word {
  readonly text: string;
  /** `FILE:LINE`, or what stands for it. */
  readonly where: string;
  /** Written with no quote or variable, so it may be a section's name. */
  readonly isBare: boolean;
  /** Why the word cannot be used. */
  readonly problem?: string | undefined;
  /** The problem is only that a variable has no value. */
  readonly isUnset?: boolean;
}

const SPACE = /\s/;
const NAME = /[A-Za-z_]\w*/y;
/** As after the dollar sign in `${NAME}` or `${NAME:-default}`. */
const BRACED = /\{([A-Za-z_]\w*)(\}|:-)/y;
const DEEPEST_DEFAULT = 8;

/** Splits text into words as a shell would, but never runs anything, and never splits a variable's value. */
export function splitWords(text: string, source: string, environment: Environment): Word[] {
  return new WordReader(text, source, environment).readAll();
}

class WordReader {
  readonly #text: string;
  readonly #source: string;
  readonly #environment: Environment;
  #at = 0;
  #isBare = true;
  #problem: string | undefined;
  #unset: string | undefined;

  constructor(text: string, source: string, environment: Environment) {
    this.#text = text;
    this.#source = source;
    this.#environment = environment;
  }

  readAll(): Word[] {
    const words: Word[] = [];
    let line = 1;
    let counted = 0;
    while (this.#at < this.#text.length) {
      const next = this.#text[this.#at] as string;
      if (next === '#') this.#skipLine();
      else if (SPACE.test(next)) this.#at++;
      else if (!this.#skipContinuation()) {
        for (; counted < this.#at; counted++) if (this.#text[counted] === '\n') line++;
        words.push(this.#readWord(`${this.#source}:${line}`));
      }
    }
    return words;
  }

  #readWord(where: string): Word {
    this.#isBare = true;
    this.#problem = undefined;
    this.#unset = undefined;
    let text = '';
    while (this.#at < this.#text.length && !SPACE.test(this.#text[this.#at] as string)) text += this.#readPiece();
    if (text.includes(NOT_TEXT)) this.#problem ??= 'a word is not valid UTF-8. Save the file as UTF-8';
    if (this.#problem || !this.#unset) return { text, where, isBare: this.#isBare, problem: this.#problem };
    const problem = `${this.#unset} is not set. Set it, give a default as \${${this.#unset}:-value}, or use single quotes to keep the $`;
    return { text, where, isBare: false, problem, isUnset: true };
  }

  #readPiece(): string {
    if (this.#skipContinuation()) return '';
    const next = this.#text[this.#at++] as string;
    if (!'\\\'"$'.includes(next)) return next;
    this.#isBare = false;
    if (next === '\\') return this.#text[this.#at++] ?? '';
    if (next === '$') return this.#readVariable(0);
    const start = this.#at;
    const quoted = next === '"' ? this.#readUntil('"', 0) : this.#readSingleQuoted();
    return quoted ?? this.#giveUp(start, `the quote ${next} is never closed`);
  }

  #readSingleQuoted(): string | undefined {
    const end = this.#text.indexOf("'", this.#at);
    if (end < 0) return undefined;
    const quoted = this.#text.slice(this.#at, end);
    this.#at = end + 1;
    return quoted;
  }

  /** Reads text in which only variables and a few escapes are special. */
  #readUntil(closer: string, depth: number): string | undefined {
    let text = '';
    while (this.#at < this.#text.length) {
      const next = this.#text[this.#at++] as string;
      const after = this.#text[this.#at] ?? ' ';
      if (next === closer) return text;
      if (next === '$') text += this.#readVariable(depth);
      else if (next !== '\\' || !`$\`"\\\n${closer}`.includes(after)) text += next;
      else if (this.#text[this.#at++] !== '\n') text += after;
    }
    return undefined;
  }

  #readVariable(depth: number): string {
    const start = this.#at;
    const plain = this.#match(NAME);
    if (plain) return this.#valueOf(plain[0]);
    const [, name, closer] = this.#match(BRACED) ?? [];
    if (name === undefined) {
      const isMisspelt = /^\{[A-Za-z_]/.test(this.#text.slice(start, start + 2));
      return isMisspelt ? this.#giveUp(start, `write a variable as \${NAME} or \${NAME:-default}`) : '$';
    }
    if (closer === '}') return this.#valueOf(name);
    const unsetBefore = this.#unset;
    const fallback = depth < DEEPEST_DEFAULT ? this.#readUntil('}', depth + 1) : undefined;
    if (fallback === undefined) return this.#giveUp(start, `the default of \${${name} is never closed`);
    const value = this.#lookUp(name);
    if (!value) return fallback.replace(/^(["'])(.*)\1$/, '$2');
    this.#unset = unsetBefore;
    return value;
  }

  #valueOf(name: string): string {
    const value = this.#lookUp(name);
    if (value === undefined) this.#unset ??= name;
    return value ?? '';
  }

  #lookUp(name: string): string | undefined {
    return Object.hasOwn(this.#environment, name) ? this.#environment[name] : undefined;
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text);
    if (found) this.#at = pattern.lastIndex;
    return found;
  }

  /** Editors leave unseen spaces after a backslash; it still continues the line. */
  #skipContinuation(): boolean {
    return this.#text[this.#at] === '\\' && this.#match(/\\[ \t]*(?:\n|$)/y) !== null;
  }

  /** Reading goes on at the next line, so that one mistake does not hide the other options. */
  #giveUp(start: number, problem: string): string {
    this.#problem ??= problem;
    this.#at = start;
    this.#skipLine();
    return '';
  }

  #skipLine(): void {
    const end = this.#text.indexOf('\n', this.#at);
    this.#at = end < 0 ? this.#text.length : end;
  }
}
