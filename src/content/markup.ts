import { Parser } from 'htmlparser2';
import { LIMITS } from '../limits.ts';

/** Offsets are into the markup's source. */
export interface Span {
  readonly start: number;
  end: number;
}

export interface Attribute extends Span {
  readonly name: string;
  readonly value: string;
}

export interface TextNode extends Span {
  text: string;
}

export interface Element extends Span {
  readonly tag: string;
  readonly attributes: readonly Attribute[];
  children: readonly MarkupNode[];
  readonly parent: Element | undefined;
}

export type MarkupNode = Element | TextNode;

export interface Markup {
  readonly source: string;
  readonly isXml: boolean;
  /** Stands for the document, and has no tag. */
  readonly root: Element;
  /** Some elements were nested too deep, and stand side by side instead. */
  readonly isFlattened: boolean;
}

const NOTHING: readonly never[] = [];

export function isElement(node: MarkupNode): node is Element {
  return 'tag' in node;
}

export function attributeOf({ attributes }: Element, name: string): string | undefined {
  return attributes.find((attribute) => attribute.name === name)?.value;
}

/** The name under which a form would send this element's value. */
export function controlName(element: Element): string | undefined {
  const { tag, parent } = element;
  if ((tag === 'option' || tag === 'optgroup') && parent) return controlName(parent);
  return /^(?:input|button|textarea|select)$/.test(tag) ? attributeOf(element, 'name') : undefined;
}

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

  override onclosetag(start: number, end: number): void {
    this.#isFull = false;
    super.onclosetag(start, end);
  }
}

/** Reads HTML or XML, however malformed, without its comments. Throws a RangeError past the limit on nodes. */
export function parseMarkup(source: string, isXml: boolean): Markup {
  const root: Element = { tag: '', attributes: NOTHING, children: [], parent: undefined, start: 0, end: source.length };
  let [open, nodes, isFlattened] = [root, 0, false];
  let attributes: Attribute[] = [];
  const count = (): void => {
    if (++nodes > LIMITS.markupNodes) throw new RangeError('too many elements');
  };
  const add = (node: MarkupNode): void => {
    count();
    (open.children as MarkupNode[]).push(node);
  };
  const parser: ShallowParser = new ShallowParser(
    {
      onopentagname() {
        if (attributes.length > 0) attributes = [];
      },
      onattribute(name, value) {
        count();
        attributes.push({ name, value, start: parser.startIndex, end: parser.endIndex });
      },
      onopentag(tag) {
        // A copy has no spare capacity, which would be most of a large page's memory.
        const own = attributes.length > 0 ? attributes.slice() : NOTHING;
        const element = { tag, attributes: own, children: [], parent: open, start: parser.startIndex, end: 0 };
        add(element);
        open = element;
        if (++parser.depth > LIMITS.markupDepth) isFlattened = true;
      },
      ontext(text) {
        const last = open.children.at(-1);
        if (!last || isElement(last)) return add({ text, start: parser.startIndex, end: parser.endIndex + 1 });
        last.text += text;
        last.end = parser.endIndex + 1;
      },
      onclosetag(_tag, isImplied) {
        if (!open.parent) return;
        open.end = (isImplied ? open.children.at(-1)?.end : undefined) ?? parser.endIndex + 1;
        open.children = open.children.length > 0 ? open.children.slice() : NOTHING;
        open = open.parent;
        parser.depth--;
      },
    },
    { xmlMode: isXml },
  );
  parser.end(source);
  return { source, isXml, root, isFlattened };
}
