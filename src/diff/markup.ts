import type { Element, Markup, MarkupNode, Span } from '../content/markup.ts';
import { attributeOf, controlName, isElement } from '../content/markup.ts';
import { LIMITS } from '../limits.ts';
import { alignAttributes } from './attributes.ts';
import type { Difference, Observer, Place } from './difference.ts';
import { compareValues } from './difference.ts';
import { mix } from './digest.ts';
import type { ItemKeys } from './items.ts';
import { alignItems } from './items.ts';
import { alignJson } from './json.ts';
import { lineFinder } from './lines.ts';
import { childrenOf, labelOf, siblingKeys, textOf } from './markup-nodes.ts';
import type { Key, KeyOf } from './matching.ts';
import { type Matching, NONE } from './matching.ts';
import { comesWithBuild, dataOf, isCode } from './scripts.ts';
import { ancestryOf, selectorOf, stepOf } from './selector.ts';

/** Which of several like elements one is: its column if it is in a table, and its position at each level. */
interface Position {
  readonly column: string;
  readonly item: string;
  readonly following?: string | undefined;
}

const FOLLOWING_CHARACTERS = 12;

/** Aligns two trees of HTML or XML. */
export function alignMarkup(app: Markup, copy: Markup, observer: Observer): void {
  new MarkupAligner(app, copy, observer).compareChildren(app.root, copy.root, { column: '', item: '' });
}

class MarkupAligner {
  readonly #app: Markup;
  readonly #copy: Markup;
  readonly #observer: Observer;
  readonly #keys: ItemKeys<MarkupNode> = siblingKeys();
  readonly #appLines: (span: Span) => number[];
  readonly #copyLines: (span: Span) => number[];

  constructor(app: Markup, copy: Markup, observer: Observer) {
    this.#app = app;
    this.#copy = copy;
    this.#observer = observer;
    const [ours, theirs] = [lineFinder(app.source), lineFinder(copy.source)];
    this.#appLines = ({ start, end }) => ours(start, end);
    this.#copyLines = ({ start, end }) => theirs(start, end);
  }

  compareChildren(app: Element, copy: Element, position: Position): void {
    const [ours, theirs] = [childrenOf(app), childrenOf(copy)];
    const matching = this.#isInStep(ours, theirs)
      ? undefined
      : alignItems(ours, theirs, { ...this.#keys, ids: this.#idsOf(ours, theirs) });
    if (matching) this.#reportUnmatched(app, copy, matching, position);
    for (const [at, node] of ours.entries()) {
      const other = theirs[matching ? (matching.partners[at] as number) : at];
      if (!other || (!this.#observer.agree && this.#isSame(node, other))) continue;
      const next = ours[at + 1];
      const own: Position = {
        column: isElement(node) && /^t[dh]$/.test(node.tag) ? `${position.column} ${at}` : position.column,
        item: String(mix(Number(position.item), at + 1)),
        following: next && !isElement(next) ? next.text.trimStart().slice(0, FOLLOWING_CHARACTERS) : position.following,
      };
      if (isElement(node) && isElement(other) && node.tag === other.tag) this.#compareElements(node, other, own);
      else if (!isElement(node) && !isElement(other))
        compareValues(this.#placeOf(app, own, node), textOf(node, app), textOf(other, copy), this.#observer);
      else
        compareValues(
          this.#placeOf(app, own, node),
          sourceOf(this.#app, node),
          sourceOf(this.#copy, other),
          this.#observer,
        );
    }
  }

  #isSame(app: Span, copy: Span): boolean {
    if (app.end - app.start !== copy.end - copy.start) return false;
    return this.#app.source.slice(app.start, app.end) === this.#copy.source.slice(copy.start, copy.end);
  }

  /** The usual case, which needs no digests: the siblings that differ have the same labels, and no two are alike. */
  #isInStep(app: readonly MarkupNode[], copy: readonly MarkupNode[]): boolean {
    if (app.length !== copy.length) return false;
    const labels = new Set<string>();
    return app.every((node, at) => {
      const other = copy[at] as MarkupNode;
      if (this.#isSame(node, other)) return true;
      const label = labelOf(node);
      return label === labelOf(other) && !labels.has(label) && Boolean(labels.add(label));
    });
  }

  #idsOf(app: readonly MarkupNode[], copy: readonly MarkupNode[]): [KeyOf, KeyOf] {
    const idAt =
      (nodes: readonly MarkupNode[]) =>
      (at: number): Key => {
        const node = nodes[at] as MarkupNode;
        const id = isElement(node) ? attributeOf(node, 'id') : undefined;
        // Where each side has its own ids, the same number may stand for another record.
        return id === undefined || (this.#observer.pairsOf && /\d/.test(id))
          ? undefined
          : `${(node as Element).tag} ${id}`;
      };
    return [idAt(app), idAt(copy)];
  }

  #reportUnmatched(app: Element, copy: Element, matching: Matching, position: Position): void {
    const [ours, theirs] = [childrenOf(app), childrenOf(copy)];
    let state: string | undefined;
    const differ = (difference: Difference): void => {
      state ??= String(this.#keys.digest(copy, 'tokens'));
      this.#observer.differ({ ...difference, copyState: state });
    };
    if (matching.isReordered) {
      const isBuilt = (node: MarkupNode): boolean => isElement(node) && comesWithBuild(node, this.#copy.source);
      const kept = [...matching.partners.entries()].filter(
        ([at, partner]) => partner !== NONE && !isBuilt(ours[at] as MarkupNode),
      );
      const order = kept.map(([, partner]) => partner).sort((a, b) => a - b);
      const moved = kept.findIndex(([, partner], at) => partner !== order[at]);
      const [our, their] = [ours[kept[moved]?.[0] ?? 0], theirs[order[moved] ?? 0]] as [MarkupNode, MarkupNode];
      const place = this.#placeOf(isElement(our) ? our : app, position, our);
      differ({
        kind: 'reordered',
        place,
        app: sourceOf(this.#app, our),
        copy: sourceOf(this.#copy, their),
        reason: moved < 0 ? 'build' : undefined,
      });
    }
    const lone = (
      node: MarkupNode,
      parent: Element,
      other: Markup,
      linesOf: (span: Span) => number[],
    ): Pick<Difference, 'place' | 'reason'> => ({
      place: {
        ...this.#placeOf(isElement(node) ? node : parent, position, node),
        lines: () => linesOf(node).slice(0, 1),
      },
      reason: isElement(node) && !other.isXml && comesWithBuild(node, other.source) ? 'build' : undefined,
    });
    const [missing, added] = matching.rest;
    for (const node of missing.map((at) => ours[at] as MarkupNode))
      differ({
        kind: 'missing',
        ...lone(node, app, this.#copy, this.#appLines),
        app: sourceOf(this.#app, node),
        copy: undefined,
      });
    for (const node of added.map((at) => theirs[at] as MarkupNode))
      differ({
        kind: 'added',
        ...lone(node, copy, this.#app, this.#copyLines),
        app: undefined,
        copy: sourceOf(this.#copy, node),
      });
  }

  #compareElements(app: Element, copy: Element, position: Position): void {
    const place = (): Place => this.#placeOf(app, position, app);
    if (app.attributes.length + copy.attributes.length > 0)
      alignAttributes(app, copy, place, this.#appLines, this.#observer);
    if (this.#app.isXml || (app.tag !== 'script' && app.tag !== 'style'))
      return this.compareChildren(app, copy, position);
    const [ours, theirs] = [dataOf(app), dataOf(copy)];
    if (ours && theirs && ours.name === theirs.name) {
      const root = {
        prefix: place().path,
        name: ours.name,
        ancestry: () => ancestryOf(app),
        lines: () => this.#appLines(app),
      };
      return alignJson(ours.value, theirs.value, this.#observer, root);
    }
    if (!isCode(app) || !isCode(copy)) return this.compareChildren(app, copy, position);
    const [code, otherCode] = [app, copy].map(({ children: [node] }) =>
      node && !isElement(node) ? node.text : '',
    ) as [string, string];
    if (code !== otherCode)
      this.#observer.differ({
        kind: 'changed',
        place: place(),
        app: code,
        copy: otherCode,
        values: [code, otherCode],
        reason: 'build',
      });
  }

  #placeOf(element: Element, position: Position, span: Span): Place {
    const control = element.tag === 'textarea' ? controlName(element) : undefined;
    return {
      column: position.column,
      item: position.item,
      following: position.following,
      path: selectorOf(element).slice(0, LIMITS.pathCharacters),
      within: control === undefined ? 'text' : 'control',
      name: control ?? stepOf(element),
      owner: element.parent ? stepOf(element.parent) : '',
      ancestry: () => ancestryOf(element),
      isInHtml: !this.#app.isXml,
      lines: () => this.#appLines(span),
    };
  }
}

function sourceOf({ source }: Markup, { start, end }: Span): string {
  return source.slice(start, end).trim();
}
