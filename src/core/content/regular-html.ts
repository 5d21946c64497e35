// Two pages mostly differ in a few places, so most of their elements need no tree. This finds, at a fraction of the
// parser's cost, the elements whose content can be parsed later and by itself: all its tags are plain and closed in order.

import { memoized } from '../helpers/memo.ts';
import { KB, LIMITS } from '../limits.ts';
import { type Element, isElement, type Span } from './markup.ts';
import { parseMarkup } from './markup-parser.ts';

/** What the parser does with a tag. It is asked, so that its rules are not written a second time. */
interface TagRules {
  readonly name: string;
  readonly content: 'none' | 'text' | 'markup';
  /** By the name of a parent: whether it stays open, as `ul` does for `li`, and `p` does not for `div`. */
  readonly nestsIn: Map<string, boolean>;
}

interface OpenTag {
  /** As it was written. */
  readonly name: string;
  readonly rules: TagRules;
  readonly contentStart: number;
  readonly isInSvg: boolean;
  /** How many contents had been found when it was opened. */
  readonly foundBefore: number;
}

/** A large regular content of a recent page. The answers to one request share most of theirs, which are then scanned once. */
interface KnownContent {
  readonly name: string;
  readonly depth: number;
  readonly text: string;
  readonly start: number;
  readonly inner: readonly Span[];
}

const SPACE = '[ \\t\\r\\n]';
const ATTRIBUTE = String.raw`${SPACE}+[^\s"'<>/=]+(?:=(?:"[^"]*"|'[^']*'|[^\s"'<>]+(?=[\s>])))?`;
/** As in `<a href="/" hidden>` or `<br/>`. */
const START_TAG = new RegExp(String.raw`<[a-z][a-z\d:-]{0,40}(?:${ATTRIBUTE}){0,100}${SPACE}*\/?>`, 'iy');
/** Any other `<` is text, as in `a < b`. */
const STARTS_MARKUP = /<[a-z/!?]/iy;
/** Their parsing depends on what is around them, or changes that of what follows. */
const DEPENDENT: ReadonlySet<string> = new Set(['form', 'math', 'plaintext']);
/** In an SVG picture, these hold HTML again. */
const HOLDS_HTML = /^(?:title|desc|foreignobject|annotation-xml|m(?:[ions]|text))$/;
/** Less costs more to defer than to parse. */
const SHORTEST_DEFERRED = 128;
/** A content is remembered when it is so many times the shortest. */
const LARGE_FACTOR = 32;
const MOST_KNOWN_CONTENTS = 24;
const LONGEST_KNOWN_PAGE = 512 * KB;
const KNOWN_PAGES = 3;
const MOST_KNOWN_PARENTS = 100;
const BLANK = 0x20;
const SLASH = 0x2f;
const CLOSING_BRACKET = 0x3e;

const rulesOf = memoized((tag): TagRules => ({ name: tag.toLowerCase(), content: contentOf(tag), nestsIn: new Map() }));

const recentPages: (readonly KnownContent[])[] = [];

/** The content of each such element, in order of their starts. */
export function regularContents(source: string, shortest: number = SHORTEST_DEFERRED): Span[] {
  const contents: Span[] = [];
  /** The open elements in which all has been regular so far. */
  const open: OpenTag[] = [];
  const known = recentPages.flat();
  const knownNames = new Set(known.map(({ name }) => name));
  const large: KnownContent[] = [];

  // Each of these gives the offset after what it has read, or undefined for what is not regular.

  function endTag(at: number): number | undefined {
    const tag = open.pop();
    const end = at + '</'.length + (tag?.name.length ?? 0);
    if (!tag || source.charCodeAt(end) !== CLOSING_BRACKET || !source.startsWith(tag.name, at + 2)) return undefined;
    const { name, contentStart: start } = tag;
    if (at - start < shortest || tag.isInSvg) return end + 1;
    if (at - start >= shortest * LARGE_FACTOR && large.length < MOST_KNOWN_CONTENTS)
      large.push({
        name,
        depth: open.length,
        text: source.slice(start, at),
        start,
        inner: contents.slice(tag.foundBefore),
      });
    contents.push({ start, end: at });
    return end + 1;
  }

  function startTag(at: number): number | undefined {
    START_TAG.lastIndex = at;
    if (!START_TAG.test(source)) return undefined;
    const name = tagNameAt(source, at);
    const rules = rulesOf(name);
    const contentStart = START_TAG.lastIndex;
    if (!fitsIn(open.at(-1), rules) || open.length >= LIMITS.markupDepth / 2) open.length = 0;
    const isInSvg = rules.name === 'svg' || open.at(-1)?.isInSvg === true;
    if (rules.content === 'none' || (isInSvg && closesItself(source.slice(at, contentStart)))) return contentStart;
    if (rules.content === 'text' && !isInSvg) return afterText(source, contentStart, name);
    const depth = open.length;
    open.push({ name, rules, contentStart, isInSvg, foundBefore: contents.length });
    return isInSvg || !knownNames.has(name) ? contentStart : afterKnownContent(name, depth, contentStart);
  }

  function afterKnownContent(name: string, depth: number, at: number): number {
    const isHere = ({ text }: KnownContent): boolean =>
      source.startsWith(`</${name}>`, at + text.length) && source.slice(at, at + text.length) === text;
    const content = known.find((each) => each.depth === depth && each.name === name && isHere(each));
    if (!content) return at;
    const shift = at - content.start;
    for (const { start, end } of content.inner) contents.push({ start: start + shift, end: end + shift });
    return at + content.text.length;
  }

  function next(at: number): number | undefined {
    if (source.charCodeAt(at + 1) === SLASH) return endTag(at);
    const end = startTag(at);
    if (end !== undefined) return end;
    if (source.startsWith('<!--', at)) return afterComment(source, at);
    STARTS_MARKUP.lastIndex = at;
    return STARTS_MARKUP.test(source) ? undefined : at + 1;
  }

  for (let at = source.indexOf('<'); at >= 0; ) {
    const end = next(at);
    if (end === undefined) open.length = 0;
    at = source.indexOf('<', end ?? at + 1);
  }
  if (large.length > 0 && source.length <= LONGEST_KNOWN_PAGE) recentPages.unshift(large);
  recentPages.splice(KNOWN_PAGES);
  return contents.sort((one, other) => one.start - other.start);
}

/** For a start tag that is known to be plain. */
function tagNameAt(source: string, at: number): string {
  let end = at + '<a'.length;
  for (; ; end++) {
    const code = source.charCodeAt(end);
    if (code <= BLANK || code === SLASH || code === CLOSING_BRACKET) return source.slice(at + 1, end);
  }
}

/** True for `<path d="M0 0"/>`. In `<a href=/shop/>`, the slash is part of the value. */
function closesItself(tag: string): boolean {
  return tag.endsWith('/>') && !/=[^\s"']*>$/.test(tag);
}

function fitsIn(parent: OpenTag | undefined, rules: TagRules): boolean {
  if (!parent || DEPENDENT.has(rules.name)) return false;
  const { name } = parent.rules;
  if (parent.isInSvg && (HOLDS_HTML.test(name) || rules.content === 'none')) return false;
  let nests = rules.nestsIn.get(name);
  if (nests === undefined) {
    // Inside a picture no element holds mere text, and the same ones close each other.
    nests = topElements(`<svg><${name}><${rules.name}>`)[0]?.children.length === 1;
    if (rules.nestsIn.size < MOST_KNOWN_PARENTS) rules.nestsIn.set(name, nests);
  }
  return nests;
}

function contentOf(tag: string): TagRules['content'] {
  const [first] = topElements(`<${tag}><b>`)[0]?.children ?? [];
  if (first === undefined) return 'none';
  return isElement(first) ? 'markup' : 'text';
}

function topElements(html: string): Element[] {
  return parseMarkup(html, false).root.children.filter(isElement);
}

/** After the end tag of a script, a style or the like. One that is not plain ends the search, for all that follows may be its text. */
function afterText(source: string, from: number, name: string): number {
  const endTag = new RegExp(`</${name}[ \\t\\r\\n\\f/>]`, 'gi');
  endTag.lastIndex = from;
  return endTag.exec(source)?.[0].endsWith('>') ? endTag.lastIndex : source.length;
}

function afterComment(source: string, at: number): number {
  const end = source.indexOf('-->', at + '<!'.length);
  const isPlain = end >= at + '<!--'.length && !source.slice(at, end).includes('--!');
  return isPlain ? end + '-->'.length : source.length;
}
