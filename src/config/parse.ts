import { messageOf } from '../core/errors.ts';
import { maskCredentials } from '../core/net/parse-address.ts';
import type { Command } from './options/option.ts';
import { commandsOf, dashed, OPTIONS, SETTING_NAMES, type SettingName, spellingsOf } from './options/table.ts';
import { explainUnknown, IGNORED_FLAGS, pastingMistake } from './unknown-flags.ts';
import type { Word } from './words.ts';

/** One use of an option. */
export interface Entry {
  readonly name: SettingName;
  readonly value: unknown;
  /** The value as it was written. */
  readonly text: string;
  readonly section: string | undefined;
  readonly where: string;
}

/** The `where` of an entry that is from no file and no variable. */
export const COMMAND_LINE = 'command line';

export interface Problem {
  readonly text: string;
  /** Only a variable's value is missing. */
  readonly isUnset: boolean;
}

export interface Parsed {
  readonly entries: Entry[];
  readonly operands: string[];
  readonly problems: Problem[];
  readonly notes: string[];
}

/** As in `--compare`, `-f` or `--grace=5s`. */
const FLAG = /^--?([a-z][\w-]*)(?:=(.*))?$/is;
const SECTION = /^\[([\p{L}\p{N}_.-]+)\]$/u;
const SWITCH_VALUE = /^(?:true|false)$/i;
const LONGEST_QUOTED = 80;

/** Reads one source of options. It reports every mistake and throws none, so the good options stay usable. */
export async function parseWords(words: readonly Word[], command: Command, takesOperands: boolean): Promise<Parsed> {
  const parser = new Parser([...words].reverse(), command, takesOperands);
  await parser.readAll();
  return parser.parsed;
}

class Parser {
  readonly parsed: Parsed = { entries: [], operands: [], problems: [], notes: [] };
  /** The next word is the last. */
  readonly #words: Word[];
  readonly #command: Command;
  readonly #takesOperands: boolean;
  #section: string | undefined;
  #followsSecret = false;

  constructor(words: Word[], command: Command, takesOperands: boolean) {
    this.#words = words;
    this.#command = command;
    this.#takesOperands = takesOperands;
  }

  async readAll(): Promise<void> {
    for (let word = this.#words.pop(); word; word = this.#words.pop()) {
      const [, flag, attached] = FLAG.exec(word.text) ?? [];
      const section = word.isBare ? SECTION.exec(word.text)?.[1] : undefined;
      const mistake = word.problem ?? pastingMistake(word.text);
      if (mistake) this.#report(word, `${flag ? dashed(flag) : this.#quote(word.text)}: ${mistake}.`);
      else if (flag) await this.#readOption(word, flag.toLowerCase(), attached);
      else if (section) this.#section = section;
      else if (this.#takesOperands) this.parsed.operands.push(word.text);
      // A variable that is empty on purpose stands for no option.
      else if (word.text !== '') this.#report(word, this.#explainStray(word.text));
    }
  }

  async #readOption(word: Word, flag: string, attached: string | undefined): Promise<void> {
    const name = SETTING_NAMES.find(
      (candidate) =>
        spellingsOf(OPTIONS[candidate]).includes(flag) && commandsOf(OPTIONS[candidate]).includes(this.#command),
    );
    if (name === undefined) return this.#readUnknown(word, flag, attached);
    const option = OPTIONS[name];
    this.#followsSecret = option.isSecret === true;
    const given = attached === undefined ? this.#takeValue(option.value !== undefined, name === 'verbose') : undefined;
    if (attached === undefined && !given && option.value) {
      return this.#report(word, `${dashed(flag)} needs a value: write ${dashed(flag)} ${option.value}.`);
    }
    const mistake = given && (given.problem ?? pastingMistake(given.text));
    if (mistake) return this.#report(given, `${dashed(flag)}: ${mistake}.`);
    const text = attached ?? given?.text ?? 'true';
    try {
      this.parsed.entries.push({
        name,
        value: await option.parse(text),
        text,
        section: this.#section,
        where: word.where,
      });
      // A shell turns a pattern into several names.
      if (name === 'inputFiles' && /^[^-[]/.test(this.#words.at(-1)?.text ?? ''))
        await this.#readOption(word, flag, undefined);
    } catch (error) {
      this.#report(given ?? word, `${dashed(flag)} ${this.#quote(text)}: ${messageOf(error)}.`);
    }
  }

  #readUnknown(word: Word, flag: string, attached: string | undefined): void {
    const needsValue = IGNORED_FLAGS.get(flag);
    if (needsValue === undefined) return this.#report(word, explainUnknown(flag, this.#command));
    if (attached === undefined) this.#takeValue(needsValue, false);
    this.parsed.notes.push(`${word.where}: ${dashed(flag)} only tunes GoReplay's internals, and has no effect here.`);
  }

  #takeValue(needsValue: boolean, takesLevel: boolean): Word | undefined {
    const next = this.#words.at(-1);
    if (!next) return undefined;
    const isValue = needsValue
      ? !(next.isBare && /^--[a-z]/i.test(next.text))
      : SWITCH_VALUE.test(next.text) || (takesLevel && /^\d+$/.test(next.text));
    return isValue ? this.#words.pop() : undefined;
  }

  #explainStray(text: string): string {
    if (text.startsWith('['))
      return `${this.#quote(text)}: write a section as [name], with letters, digits, - _ and . only.`;
    return `${this.#quote(text)} is not an option. Options start with --, and a value with spaces needs quotes.`;
  }

  #quote(text: string): string {
    return this.#followsSecret ? '(value hidden)' : JSON.stringify(maskCredentials(text).slice(0, LONGEST_QUOTED));
  }

  /** Skips to the next option, since what follows a mistake would only give more of them. */
  #report(word: Word, text: string): void {
    this.parsed.problems.push({ text: `${word.where}: ${text}`, isUnset: word.isUnset === true });
    for (let next = this.#words.at(-1); next && !/^(?:-|\[.*\]$)/.test(next.text); next = this.#words.at(-1))
      this.#words.pop();
  }
}
