import type { Element, MarkupNode } from '../content/markup.ts';
import { isElement } from '../content/markup.ts';
import { childrenOf } from './markup-nodes.ts';

/** A browser makes these elements whether or not their tags are written. */
export const IMPLIED_TAGS: readonly string[] = ['html', 'head', 'body', 'tbody'];

export interface Siblings {
  readonly nodes: readonly MarkupNode[];
  /** The implied elements whose children stand in their place among `nodes`. */
  readonly unwrapped: readonly Element[];
}

/** The children of two elements. Where only one side writes an implied tag, both do without. */
export function siblingsOf(app: Element, copy: Element, isXml: boolean): [app: Siblings, copy: Siblings] {
  const ours = childrenOf(app);
  const theirs = childrenOf(copy);
  const mayDiffer = !isXml && (app.tag === '' || app.tag === 'html' || app.tag === 'table');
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
