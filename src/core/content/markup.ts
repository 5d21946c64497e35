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
