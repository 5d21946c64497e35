import type { Place } from '../diff/difference.ts';
import { BODY } from '../diff/difference.ts';
import { IMPLIED_TAGS } from '../diff/implied-tags.ts';
import { fromWireText, toWireText } from '../http/message.ts';
import type { Pattern } from '../rules/pattern.ts';
import { escapeRegExp } from '../text.ts';

const LATER_LINES = '(later lines)';
const FIRST_LINES = 20;

/** What may follow a path in one that is under it: `.name`, `[]`, `@href`, `#cart` or ` > li`. */
const END_OF_STEP = '(?:$|[.[@#]| )';

function toTest(written: string): RegExp {
  // `$.items[0].id` and `items[*].id` are both `items[].id`.
  const pattern = written.replace(/^\$\./, '').replace(/\[(?:\*|\d+)\]/g, '[]');
  const source = escapeRegExp(pattern)
    // `*.id` covers an `id` at the top too.
    .replace(/^(?:\\\*)+\\\./, '(?:\\*\\.)?')
    .replace(/(?:\\\*)+/g, '.*');
  // Wildcards alone never cover `(status)` and its like.
  const guard = pattern.startsWith('(') ? '' : '(?!\\()';
  return new RegExp(`^${guard}${source}${END_OF_STEP}`, pattern.startsWith('header:') ? 'i' : '');
}

/** Each selector that names a place in markup. One may start at any ancestor. */
function selectorsOf({ ancestry, path }: Place): string[] {
  const written = ancestry?.() ?? [];
  const attribute = /@.*/.exec(path)?.[0] ?? '';
  const spellings = [written, withImpliedTags(written), written.filter((step) => !IMPLIED_TAGS.includes(step))];
  const withoutTag = (step: string): string => step.replace(/^[^.#]*/, '');
  return spellings.flatMap((steps) =>
    steps.flatMap((step, at) => [steps.slice(at).join(' > ') + attribute, withoutTag(step)]),
  );
}

/** The names that a place has by the lines that it stands on. */
function lineNamesOf({ within, lines }: Place, differingLines: Set<number>): string[] {
  if (within === 'header' || within === 'whole') return [];
  const numbers = lines?.() ?? [];
  const [first] = numbers;
  if (first === undefined) return [BODY];
  if (differingLines.size < FIRST_LINES) differingLines.add(first);
  return [BODY, ...numbers.map((number) => `(line ${number})`), ...(differingLines.has(first) ? [] : [LATER_LINES])];
}

/** A selector holds whether or not a page writes the tags that a browser implies. */
function withImpliedTags(steps: readonly string[]): string[] {
  const isOf = (step: string | undefined, tags: RegExp): boolean => tags.test(/^\w*/.exec(step ?? '')?.[0] ?? '');
  const rows = steps.flatMap((step, at) =>
    isOf(step, /^tr$/) && isOf(steps[at - 1], /^table$/) ? ['tbody', step] : step,
  );
  const [html = 'html', ...inner] = isOf(rows[0], /^html$/) ? rows : ['html', ...rows];
  if (inner.length === 0) return rows;
  if (isOf(inner[0], /^(?:head|body)$/)) return [html, ...inner];
  return [html, isOf(inner[0], /^(?:title|meta|link)$/) ? 'head' : 'body', ...inner];
}

/** What the user has said to be noise. */
export class Ignores {
  readonly #paths: readonly string[];
  readonly #tests: readonly RegExp[];
  readonly #htmlTests: readonly RegExp[];
  readonly #namesLines: boolean;
  readonly #texts: readonly Pattern[];

  /** In `paths`, `*` stands for any text, and a path covers all that is under it. */
  constructor(paths: readonly string[], texts: readonly Pattern[]) {
    this.#tests = paths.map(toTest);
    // `body` or `meta.*` was written for JSON, and must not hide a page.
    this.#htmlTests = paths.filter((path) => !/^[\w-]+(?:\.\*)?$/.test(path)).map(toTest);
    this.#namesLines = paths.some((path) => path.startsWith('('));
    this.#paths = paths;
    this.#texts = texts;
  }

  /** `differingLines` gathers the lines of one body that have differed so far. */
  covers(place: Place, differingLines: Set<number>): boolean {
    if (this.#tests.length === 0) return false;
    const { path, outer } = place;
    if (outer && this.covers(outer.place, differingLines)) return true;
    // JSON in a page may be named by its own path.
    const inner = / \$\.(.*)/.exec(path)?.[1];
    if (inner !== undefined && this.#tests.some((test) => test.test(inner))) return true;
    const names = [path, ...selectorsOf(place), ...(this.#namesLines ? lineNamesOf(place, differingLines) : [])];
    const tests = place.isInHtml ? this.#htmlTests : this.#tests;
    return this.#paths.includes(path) || names.some((name) => tests.some((test) => test.test(name)));
  }

  /** A value without the text that is to be ignored. */
  strip(value: string): string {
    if (this.#texts.length === 0) return value;
    return fromWireText(this.#texts.reduce((wire, pattern) => pattern.replaceAll(wire, '') ?? wire, toWireText(value)));
  }

  /** True for a line, an item or an element that holds nothing but such text. */
  isAllText(shown: string): boolean {
    if (this.#texts.length === 0) return false;
    const text = shown.replace(/<[^<>]*>|^"|"$/g, '').trim();
    return text !== '' && this.strip(text).trim() === '';
  }
}
