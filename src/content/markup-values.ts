import type { Element, TextNode } from './markup.ts';
import { attributeOf, controlName, isElement, parseMarkup } from './markup.ts';
import type { Replacer } from './value.ts';
import { Splicer, UnreadableError } from './value.ts';

/** Replaces values in HTML or XML: of attributes, of the controls of forms, and of elements. Throws UnreadableError. */
export function replaceInMarkup(source: string, isXml: boolean, replacer: Replacer): string {
  const { root, isFlattened } = parseMarkup(source, isXml);
  if (isFlattened && isXml) throw new UnreadableError('XML nested too deep');
  const splicer = new Splicer(source);
  const visit = (element: Element): void => {
    // XML has its own way to name a field: <param name="password">.
    const control = isXml ? (attributeOf(element, 'name') ?? attributeOf(element, 'key')) : controlName(element);
    const label = control ?? (element.tag === 'meta' ? attributeOf(element, 'name') : undefined);
    for (const { name, value, start, end } of element.attributes) {
      const isLabelled = label !== undefined && (name === 'value' || name === 'content');
      const replacement = replacer(
        isLabelled
          ? { place: 'control', name: label, text: value }
          : { place: 'attribute', name: localName(name), text: value },
      );
      if (replacement !== undefined)
        splicer.replace(start, end, `${source.slice(start, start + name.length)}="${escapeMarkup(replacement)}"`);
    }
    const [first, last] = [element.children[0], element.children.at(-1)];
    if (!first || !last) return;
    const name = localName(element.tag);
    const isControl = control !== undefined && (isXml || element.tag === 'textarea');
    const whole =
      (isControl ? replacer({ place: 'control', name: control, text: undefined }) : undefined) ??
      replacer({ place: 'element', name, text: undefined });
    if (whole !== undefined) return splicer.replace(first.start, last.end, escapeMarkup(whole));
    for (const child of element.children) {
      if (isElement(child)) visit(child);
      else replaceText(child, name);
    }
  };
  const replaceText = (node: TextNode, name: string): void => {
    const replacement = replacer({ place: 'element', name, text: node.text });
    if (replacement === undefined) return;
    const isRaw = !isXml && (name === 'script' || name === 'style');
    splicer.replace(node.start, node.end, isRaw ? replacement : escapeMarkup(replacement));
  };
  visit(root);
  return splicer.toString();
}

function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
