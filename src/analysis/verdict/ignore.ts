import { cacheOf } from '../../core/helpers/cache.ts';
import { escapeRegExp } from '../../core/helpers/text.ts';
import { fromWireText, toWireText } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Pattern } from '../../core/rules/pattern.ts';
import { CALL_ROUTE } from '../diff/calls/call.ts';
import { BODY, type Place } from '../diff/difference.ts';
import { IMPLIED_TAGS } from '../diff/markup/implied-tags.ts';
import { TABLE_ROUTE } from '../diff/rows/changed-table.ts';
import { overlap } from '../report/routes/route.ts';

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

/** As in `GET /cart | total`. */
const ON_ROUTE = /^((?:call )?[A-Z]+ \S.*?|table \S.*?|mail) +\| +(.+)$/s;

interface IgnoredPath {
  readonly written: string;
  readonly route: string | undefined;
  readonly path: string;
  readonly test: RegExp;
}

export function parseIgnore(written: string): IgnoredPath {
  const [, route, path = written] = ON_ROUTE.exec(written) ?? [];
  return { written, route, path, test: toTest(path) };
}

export function holdsOn({ route: own }: IgnoredPath, route: string): boolean {
  return own === undefined || overlap(own, route);
}

/** What the user has said to be noise. */
export class Ignores {
  /** Those that have matched something, as they were written. */
  readonly used: Set<string>;
  readonly #paths: readonly IgnoredPath[];
  readonly #texts: readonly Pattern[];
  readonly #byRoute = cacheOf<string, Ignores>(LIMITS.comparedRoutes);

  /** In a path, `*` stands for any text, and it covers all that is under it. */
  constructor(paths: readonly IgnoredPath[], texts: readonly Pattern[], used = new Set<string>()) {
    this.used = used;
    this.#paths = paths;
    this.#texts = texts;
  }

  /** Those that hold on one route. */
  on(route: string): Ignores {
    if (this.#paths.every((each) => each.route === undefined)) return this;
    const own =
      this.#byRoute.get(route) ??
      new Ignores(
        this.#paths.filter((each) => holdsOn(each, route)),
        this.#texts,
        this.used,
      );
    this.#byRoute.set(route, own);
    return own;
  }

  covers(place: Place): boolean {
    if (this.#paths.length === 0) return false;
    const { path, outer, isInHtml, within } = place;
    // JSON in a page may be named by its own path.
    const inner = / \$\.(.*)/.exec(path)?.[1];
    const names = [path, ...selectorsOf(place), ...(within === 'line' ? [BODY] : [])];
    const matching = this.#paths.filter(({ path: own, test }) => {
      if (own === path || (inner !== undefined && test.test(inner))) return true;
      // `$.title` is a JSON key, where `title` is an element too.
      return !(isInHtml && own.startsWith('$.')) && names.some((name) => test.test(name));
    });
    return this.#note(matching) || (outer !== undefined && this.covers(outer.place));
  }

  /** A route of calls, or a table, can be ignored whole, by its name. */
  coversRoute(route: string): boolean {
    return this.#note(
      this.#paths.filter(
        ({ path, test }) => [CALL_ROUTE, TABLE_ROUTE].some((start) => path.startsWith(start)) && test.test(route),
      ),
    );
  }

  /** A value without the text that is to be ignored. */
  strip(value: string): string {
    if (this.#texts.length === 0) return value;
    let wire = toWireText(value);
    for (const pattern of this.#texts) {
      const rest = pattern.replaceAll(wire, '') ?? wire;
      if (rest !== wire) this.used.add(pattern.source);
      wire = rest;
    }
    return fromWireText(wire);
  }

  /** True for a line, an item or an element that holds nothing but such text. */
  isAllText(shown: string): boolean {
    if (this.#texts.length === 0) return false;
    const text = shown.replace(/<[^<>]*>|^"|"$/g, '').trim();
    return text !== '' && this.strip(text).trim() === '';
  }

  #note(matching: readonly IgnoredPath[]): boolean {
    for (const { written } of matching) this.used.add(written);
    return matching.length > 0;
  }
}
