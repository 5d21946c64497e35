import { type Element, isElement, type MarkupNode } from '../../../core/content/markup.ts';
import { childrenOf } from './markup-nodes.ts';

/** A browser makes these elements whether or not their tags are written. */
export const IMPLIED_TAGS: readonly string[] = ['html', 'head', 'body', 'tbody'];

export interface Siblings {
  readonly nodes: readonly MarkupNode[];
  /** The implied elements whose children stand in their place among `nodes`. */
  readonly unwrapped: readonly Element[];
}

/** The children of two elements. Where only one side writes an implied tag, both do without. */
export function siblingsOf(old: Element, copy: Element, isXml: boolean): [old: Siblings, copy: Siblings] {
  const ours = childrenOf(old);
  const theirs = childrenOf(copy);
  const mayDiffer = !isXml && (old.tag === '' || old.tag === 'html' || old.tag === 'table');
  if (mayDiffer && impliedTagsIn(ours) !== impliedTagsIn(theirs)) return [unwrap(ours), unwrap(theirs)];
  return [
    { nodes: ours, unwrapped: [] },
    { nodes: theirs, unwrapped: [] },
  ];
}

function isImplied(node: MarkupNode): node is Element {
  return isElement(node) && IMPLIED_TAGS.includes(node.tag);
}

function impliedTagsIn(nodes: readonly MarkupNode[]): string {
  return [...new Set(nodes.filter(isImplied).map(({ tag }) => tag))].join();
}

function unwrap(children: readonly MarkupNode[]): Siblings {
  const unwrapped: Element[] = [];
  const open = (node: MarkupNode): readonly MarkupNode[] => {
    if (!isImplied(node)) return [node];
    unwrapped.push(node);
    return childrenOf(node).flatMap(open);
  };
  return { nodes: children.flatMap(open), unwrapped };
}
