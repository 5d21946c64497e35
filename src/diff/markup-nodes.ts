import type { Element, MarkupNode, TextNode } from '../content/markup.ts';
import { isElement } from '../content/markup.ts';
import { fnv1a } from '../fnv.ts';
import { LIMITS } from '../limits.ts';
import type { Blindness } from './digest.ts';
import { digestText, mix, TreeDigests } from './digest.ts';
import type { ItemKeys } from './items.ts';
import { classesOf, stepOf } from './selector.ts';

const KEEPS_SPACING = /^(?:pre|textarea)$/;

/** The children that mean something: elements, and text that is more than spacing. */
export function childrenOf({ children, tag }: Element): readonly MarkupNode[] {
  return KEEPS_SPACING.test(tag)
    ? children
    : children.filter((node) => isElement(node) || /[^ \t\r\n]/.test(node.text));
}

export function collapsed(text: string): string {
  return text.replace(/[ \t\r\n]+/g, ' ').replace(/^ | $/g, '');
}

export function textOf(node: TextNode, parent: Element): string {
  return KEEPS_SPACING.test(parent.tag) ? node.text.replaceAll('\r\n', '\n') : collapsed(node.text);
}

export function labelOf(node: MarkupNode): string {
  return isElement(node) ? stepOf(node) : '';
}

/** Gives the keys by which siblings are aligned. */
export function siblingKeys(): ItemKeys<MarkupNode> {
  const digests = new TreeDigests<Element>();
  const digest = (node: MarkupNode, blindness: Blindness): number => {
    if (!isElement(node)) return digestText(collapsed(node.text), blindness);
    return digests.of(node, blindness, node.children.length, () => {
      // A short number in an attribute is mostly an id, which each side has its own of.
      const inAttributes = blindness === 'exact' ? 'exact' : 'numbers';
      let sum = fnv1a(node.tag);
      for (const { name, value } of node.attributes) {
        const plain = name === 'class' ? classesOf(value).sort().join(' ') : value;
        sum = (sum + mix(digestText(name, inAttributes), digestText(plain, inAttributes))) | 0;
      }
      return childrenOf(node).reduce((mixed, child) => mix(mixed, digest(child, blindness)), sum);
    });
  };
  return {
    digest,
    fallbacks: [(node) => `${labelOf(node)} ${firstWords(node)}`, labelOf, (node) => (isElement(node) ? node.tag : '')],
  };
}

/** Mostly a title, which stays when other parts change. */
function firstWords(node: MarkupNode): string {
  let first: MarkupNode | undefined = node;
  while (first && isElement(first))
    first = first.children.find((child) => (isElement(child) ? child.children.length > 0 : child.text.trim() !== ''));
  return first?.text.trim().slice(0, LIMITS.pathCharacters) ?? '';
}
