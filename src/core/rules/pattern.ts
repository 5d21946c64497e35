import { type Matcher, RE2JS } from 're2js';
import { fromWireText, toWireText } from '../http/message.ts';

/** As in `$1`, `${name}`, or `$$` for a dollar sign. */
const REFERENCE = /\$(?:\$|\{(\w+)\}|(\w+))/g;

/** A user's regular expression, in Go's syntax and linear time. It reads and writes the text of a head. */
export class Pattern {
  readonly source: string;
  readonly #compiled: RE2JS;
  readonly #groupNumbers: Readonly<Record<string, number>>;

  constructor(source: string) {
    this.source = source;
    this.#compiled = RE2JS.compile(source);
    this.#groupNumbers = this.#compiled.namedGroups();
  }

  test(text: string): boolean {
    return this.#compiled.test(fromWireText(text));
  }

  /** Undefined when nothing matches. */
  replaceAll(wireText: string, template: string): string | undefined {
    // Bytes that are not UTF-8 are matched as Latin-1, so that they come through unharmed.
    const isUtf8 = toWireText(fromWireText(wireText)) === wireText;
    const text = isUtf8 ? fromWireText(wireText) : wireText;
    const replacement = isUtf8 ? template : toWireText(template);
    const matcher = this.#compiled.matcher(text);
    let result = '';
    let done = -1;
    while (matcher.find()) {
      // As in Go, an empty match right after another match does not count.
      if (matcher.end() === done) continue;
      result += text.slice(Math.max(done, 0), matcher.start()) + this.#expand(replacement, matcher);
      done = matcher.end();
    }
    if (done < 0) return undefined;
    result += text.slice(done);
    return isUtf8 ? toWireText(result) : result;
  }

  #expand(template: string, matcher: Matcher): string {
    const group = (number: number): string => (number <= matcher.groupCount() && matcher.group(number)) || '';
    return template.replace(REFERENCE, (_, braced?: string, bare?: string) => {
      const name = braced ?? bare;
      if (name === undefined) return '$';
      if (Object.hasOwn(this.#groupNumbers, name)) return group(this.#groupNumbers[name] as number);
      const [, digits, rest = ''] = /^(\d+)(.*)$/.exec(name) ?? [];
      return digits === undefined || (braced && rest) ? '' : group(Number(digits)) + rest;
    });
  }
}
