import { Parser } from 'htmlparser2';
import { LIMITS } from '../limits.ts';
import { type Attribute, type Element, isElement, type Markup, type MarkupNode, type Span } from './markup.ts';

const NOTHING: readonly never[] = [];
/** Inside these, the parser has other rules. */
const FOREIGN = /^(?:svg|math)$/;

/** The parser's work for a tag grows with the depth, so past the limit it is told that elements are empty. */
class ShallowParser extends Parser {
  depth = 0;
  #isFull = false;

  override isVoidElement(name: string): boolean {
    return this.#isFull || super.isVoidElement(name);
  }

  override onopentagname(start: number, end: number): void {
    this.#isFull = this.depth >= LIMITS.markupDepth;
    super.onopentagname(start, end);
  }

  /** The tokenizer gives a tag that never ends as text with no start. Browsers drop it. */
  override ontext(start: number, end: number): void {
    if (start >= 0) super.ontext(start, end);
  }

  override onclosetag(start: number, end: number): void {
    this.#isFull = false;
    super.onclosetag(start, end);
  }
}

class ParsedElement implements Element {
  readonly tag: string;
  readonly attributes: readonly Attribute[];
  readonly parent: ParsedElement | undefined;
  readonly start: number;
  end = 0;
  nodes: MarkupNode[] = [];
  /** Set while its content has not been parsed. */
  parseContent: (() => void) | undefined = undefined;

  constructor(tag: string, attributes: readonly Attribute[], parent: ParsedElement | undefined, start: number) {
    this.tag = tag;
    this.attributes = attributes;
    this.parent = parent;
    this.start = start;
  }

  get children(): readonly MarkupNode[] {
    this.parseContent?.();
    return this.nodes;
  }
}

/**
 * Reads HTML or XML, however malformed, without its comments. Throws a RangeError past the limit on nodes.
 * Each of `deferred`, which are in order of their starts, is an element's content that is parsed only when it is asked for.
 */
export function parseMarkup(source: string, isXml: boolean, deferred: readonly Span[] = NOTHING): Markup {
  const root = new ParsedElement('', NOTHING, undefined, 0);
  const document = { source, isXml, deferred, nodeCount: 0, isFlattened: false };
  root.end = source.length;
  new TreeBuilder(document, root, 0).parse(root, 0);
  return { source, isXml, root, isFlattened: document.isFlattened };
}

interface Document {
  readonly source: string;
  readonly isXml: boolean;
  readonly deferred: readonly Span[];
  nodeCount: number;
  isFlattened: boolean;
}

/** Parses one stretch of a document into the element that holds it. */
class TreeBuilder {
  readonly #document: Document;
  readonly #holder: ParsedElement;
  readonly #parser: ShallowParser;
  #open: ParsedElement;
  #attributes: Attribute[] = [];
  /** Where the start tag of the latest element ended. */
  #contentStart = -1;
  /** How much of the source before this point the parser has not been given. */
  #shift = 0;

  constructor(document: Document, holder: ParsedElement, depth: number) {
    this.#document = document;
    this.#holder = holder;
    this.#open = holder;
    this.#parser = new ShallowParser(this, { xmlMode: document.isXml });
    this.#parser.depth = depth;
  }

  /** `first` is the index of the first deferred content that may lie in the stretch. */
  parse({ start, end }: Span, first: number): void {
    const { source, deferred } = this.#document;
    let done = start;
    this.#shift = start;
    for (let at = first; at < deferred.length; at++) {
      const content = deferred[at] as Span;
      if (content.start >= end) break;
      if (content.start < done) continue;
      this.#parser.write(source.slice(done, content.start));
      done = this.#defer(content, at) ? content.end : content.start;
    }
    this.#parser.end(source.slice(done, end));
  }

  onopentagname(): void {
    if (this.#attributes.length > 0) this.#attributes = [];
  }

  onattribute(name: string, value: string): void {
    this.#count();
    this.#attributes.push({ name, value, start: this.#start, end: this.#end - 1 });
  }

  onopentag(tag: string): void {
    // A copy has no spare capacity, which would be most of a large page's memory.
    const attributes = this.#attributes.length > 0 ? this.#attributes.slice() : NOTHING;
    const element = new ParsedElement(tag, attributes, this.#open, this.#start);
    this.#add(element);
    this.#open = element;
    this.#contentStart = this.#end;
    if (++this.#parser.depth > LIMITS.markupDepth) this.#document.isFlattened = true;
  }

  ontext(text: string): void {
    const last = this.#open.nodes.at(-1);
    if (!last || isElement(last)) return this.#add({ text, start: this.#start, end: this.#end });
    last.text += text;
    last.end = this.#end;
  }

  onclosetag(_tag: string, isImplied: boolean): void {
    const open = this.#open;
    if (open === this.#holder) return;
    // With no end tag of its own, it ends with what it holds. The parser already stands in what follows.
    open.end = isImplied ? (open.nodes.at(-1)?.end ?? this.#contentStart) : this.#end;
    if (open.nodes.length > 0) open.nodes = open.nodes.slice();
    this.#open = open.parent as ParsedElement;
    this.#contentStart = -1;
    this.#parser.depth--;
  }

  get #start(): number {
    return this.#parser.startIndex + this.#shift;
  }

  get #end(): number {
    return this.#parser.endIndex + 1 + this.#shift;
  }

  /** False unless the parser, too, stands at the start of an element's content, under its usual rules. */
  #defer(content: Span, index: number): boolean {
    const element = this.#open;
    const { depth } = this.#parser;
    const endTag = `</${element.tag}>`;
    const isItsContent =
      this.#contentStart === content.start &&
      this.#document.source.slice(content.end, content.end + endTag.length).toLowerCase() === endTag;
    if (!isItsContent || depth > LIMITS.markupDepth / 2) return false;
    for (let above: Element | undefined = element; above; above = above.parent)
      if (FOREIGN.test(above.tag)) return false;
    element.parseContent = contentParser(this.#document, element, depth, index);
    this.#shift += content.end - content.start;
    return true;
  }

  #add(node: MarkupNode): void {
    this.#count();
    this.#open.nodes.push(node);
  }

  #count(): void {
    if (++this.#document.nodeCount > LIMITS.markupNodes) throw new RangeError('too many elements');
  }
}

/** A function of its own, so that what waits keeps no parser alive. */
function contentParser(document: Document, element: ParsedElement, depth: number, index: number): () => void {
  return () => {
    // An earlier try may have been interrupted.
    element.nodes = [];
    new TreeBuilder(document, element, depth).parse(document.deferred[index] as Span, index + 1);
    element.parseContent = undefined;
  };
}
