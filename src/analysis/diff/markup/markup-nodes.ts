import { attributeOf, type Element, isElement, type MarkupNode, type TextNode } from '../../../core/content/markup.ts';
import { fnv1a } from '../../../core/helpers/fnv.ts';
import { LIMITS } from '../../../core/limits.ts';
import { type Blindness, digestText, mix, TreeDigests } from '../lists/digest.ts';
import type { ItemKeys } from '../lists/items.ts';
import { type Key, type KeyOf, type Matching, NONE } from '../lists/matching.ts';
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
export function firstWords(node: MarkupNode): string {
  let first: MarkupNode | undefined = node;
  while (first && isElement(first))
    first = first.children.find((child) => (isElement(child) ? child.children.length > 0 : child.text.trim() !== ''));
  return first?.text.trim().slice(0, LIMITS.pathCharacters) ?? '';
}

/** Where each side has its own ids, as `hasPairs` says, the same number may stand for another record. */
export function idKeys(old: readonly MarkupNode[], copy: readonly MarkupNode[], hasPairs: boolean): [KeyOf, KeyOf] {
  const keyOf = (node: MarkupNode | undefined): Key => {
    if (!node || !isElement(node)) return undefined;
    const id = attributeOf(node, 'id');
    return id === undefined || (hasPairs && /\d/.test(id)) ? undefined : `${node.tag} ${id}`;
  };
  return [(at): Key => keyOf(old[at]), (at): Key => keyOf(copy[at])];
}

/** Gives a function that says how many of these nodes have a label. It counts only on need, and once. */
export function labelCounter(nodes: readonly MarkupNode[]): (label: string) => number {
  let counts: Map<string, number> | undefined;
  return (label) => {
    if (!counts) {
      counts = new Map();
      for (const own of nodes.map(labelOf)) counts.set(own, (counts.get(own) ?? 0) + 1);
    }
    return counts.get(label) ?? 0;
  };
}

export interface Move {
  /** What each side has in the first position where their orders differ. */
  readonly nodes: readonly [old: MarkupNode, copy: MarkupNode];
  /** Only what comes with a build has moved. */
  readonly isBuilt: boolean;
}

/** Undefined when only hidden inputs have moved, whose order nobody sees unless they share a name. */
export function firstMoved(
  old: readonly MarkupNode[],
  copy: readonly MarkupNode[],
  matching: Matching,
  isBuilt: (node: MarkupNode) => boolean,
): Move | undefined {
  const names = old.map(hiddenName);
  const nameCounts = new Map<string | undefined, number>();
  for (const name of names) nameCounts.set(name, (nameCounts.get(name) ?? 0) + 1);
  const hasOrder = (at: number): boolean => names[at] === undefined || nameCounts.get(names[at]) !== 1;
  const firstAmong = (indexes: readonly number[]): Move['nodes'] | undefined => {
    const moved = matching.firstOutOfOrder(indexes);
    return moved && ([old[moved[0]], copy[moved[1]]] as Move['nodes']);
  };
  const ordered = [...old.keys()].filter((at) => matching.partners[at] !== NONE && hasOrder(at));
  const written = firstAmong(ordered.filter((at) => !isBuilt(old[at] as MarkupNode)));
  const nodes = written ?? firstAmong(ordered);
  return nodes && { nodes, isBuilt: !written };
}

function hiddenName(node: MarkupNode): string | undefined {
  const isHidden = isElement(node) && node.tag === 'input' && attributeOf(node, 'type')?.toLowerCase() === 'hidden';
  return isHidden ? attributeOf(node, 'name') : undefined;
}
