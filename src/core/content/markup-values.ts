import { attributeOf, controlName, type Element, isElement, type TextNode } from './markup.ts';
import { parseMarkup } from './markup-parser.ts';
import { type Replacer, Splicer, UnreadableError } from './value.ts';

/** Replaces values in HTML or XML: of attributes, of the controls of forms, and of elements. Throws UnreadableError. */
export function replaceInMarkup(source: string, isXml: boolean, replacer: Replacer): string {
  const { root, isFlattened } = parseMarkup(source, isXml);
  if (isFlattened && isXml) throw new UnreadableError('XML nested too deep');
  return new MarkupEditor(source, isXml, replacer).edit(root);
}

class MarkupEditor {
  readonly #source: string;
  readonly #isXml: boolean;
  readonly #replacer: Replacer;
  readonly #splicer: Splicer;

  constructor(source: string, isXml: boolean, replacer: Replacer) {
    this.#source = source;
    this.#isXml = isXml;
    this.#replacer = replacer;
    this.#splicer = new Splicer(source);
  }

  edit(root: Element): string {
    this.#visit(root);
    return this.#splicer.toString();
  }

  #visit(element: Element): void {
    // XML has its own way to name a field: <param name="password">.
    const control = this.#isXml ? (attributeOf(element, 'name') ?? attributeOf(element, 'key')) : controlName(element);
    this.#editAttributes(element, control ?? (element.tag === 'meta' ? attributeOf(element, 'name') : undefined));
    const first = element.children[0];
    const last = element.children.at(-1);
    if (!first || !last) return;
    const whole = this.#replacementOfContent(element, control);
    if (whole !== undefined) return this.#splicer.replace(first.start, last.end, escapeMarkup(whole));
    for (const child of element.children) {
      if (isElement(child)) this.#visit(child);
      else this.#editText(child, localName(element.tag));
    }
  }

  /** `label` is the name that the element's value goes by. */
  #editAttributes({ attributes }: Element, label: string | undefined): void {
    for (const { name, value, start, end } of attributes) {
      const isLabelled = label !== undefined && (name === 'value' || name === 'content');
      const replacement = this.#replacer(
        isLabelled
          ? { place: 'control', name: label, text: value }
          : { place: 'attribute', name: localName(name), text: value },
      );
      if (replacement === undefined) continue;
      const writtenName = this.#source.slice(start, start + name.length);
      this.#splicer.replace(start, end, `${writtenName}="${escapeMarkup(replacement)}"`);
    }
  }

  #replacementOfContent({ tag }: Element, control: string | undefined): string | undefined {
    const isControl = control !== undefined && (this.#isXml || tag === 'textarea');
    const asControl = isControl ? this.#replacer({ place: 'control', name: control, text: undefined }) : undefined;
    return asControl ?? this.#replacer({ place: 'element', name: localName(tag), text: undefined });
  }

  #editText(node: TextNode, name: string): void {
    const replacement = this.#replacer({ place: 'element', name, text: node.text });
    if (replacement === undefined) return;
    const isRaw = !this.#isXml && (name === 'script' || name === 'style');
    this.#splicer.replace(node.start, node.end, isRaw ? replacement : escapeMarkup(replacement));
  }
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
