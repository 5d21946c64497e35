import { isElement, type MarkupNode } from '../../../core/content/markup.ts';

const PHRASE = /^(?:abbr|b|cite|code|del|em|i|ins|kbd|mark|q|s|small|strong|sub|sup|time|u)$/;
// Side by side, these are mostly laid out by a style, and their spacing does not show.
const OFTEN_STYLED = /^(?:a|span|label)$/;

/** Where two neighbours in running text meet. */
export interface Seam {
  readonly lastWord: string;
  readonly firstWord: string;
  readonly hasSpace: boolean;
}

/** Undefined unless a reader would see the two nodes' words in one line. `source` is their page's. */
export function seamBetween(before: MarkupNode, after: MarkupNode, source: string): Seam | undefined {
  if (!isInline(before) || !isInline(after)) return undefined;
  const isStyled = (node: MarkupNode): boolean => isElement(node) && OFTEN_STYLED.test(node.tag);
  if (isStyled(before) && isStyled(after) && isElement(before) && before.parent?.tag !== 'p') return undefined;

  const [left = '', right = ''] = [edgeText(before, -1), edgeText(after, 0)];
  const lastWord = left.trimEnd().slice(-20).split(/\s/).at(-1);
  const firstWord = /^[\p{L}\p{N}]{1,20}/u.exec(right.trimStart())?.[0];
  if (!lastWord || !firstWord) return undefined;
  const between = source.slice(before.end, after.start).replace(/<!--.*?-->/gs, '');
  return { lastWord, firstWord, hasSpace: /\s/.test(`${left.slice(-1)}${between}${right.slice(0, 1)}`) };
}

function isInline(node: MarkupNode): boolean {
  return !isElement(node) || PHRASE.test(node.tag) || OFTEN_STYLED.test(node.tag);
}

/** The first or the last text in a node. */
function edgeText(node: MarkupNode | undefined, edge: 0 | -1): string | undefined {
  if (!node || !isInline(node)) return undefined;
  return isElement(node) ? edgeText(node.children.at(edge), edge) : node.text;
}
