import type { Element, Markup, MarkupNode, Span } from '../content/markup.ts';
import { controlName, isElement } from '../content/markup.ts';
import { LIMITS } from '../limits.ts';
import { alignAttributes } from './attributes.ts';
import type { Difference, List, Observer, Place, ReplacedItem } from './difference.ts';
import { compareValues } from './difference.ts';
import { mix } from './digest.ts';
import { areOtherWords } from './identifiers.ts';
import { IMPLIED_TAGS, siblingsOf } from './implied-tags.ts';
import type { ItemKeys } from './items.ts';
import { alignItems } from './items.ts';
import { lineFinder } from './lines.ts';
import { firstMoved, firstWords, idKeys, labelCounter, labelOf, siblingKeys, textOf } from './markup-nodes.ts';
import { type Matching, NONE } from './matching.ts';
import { alignScriptElements, comesWithBuild } from './scripts.ts';
import { ancestryOf, selectorOf, stepOf } from './selector.ts';
import { seamBetween } from './spacing.ts';

/** Which of several like elements one is: its column if it is in a table, and its position at each level. */
interface Position {
  readonly location: string;
  readonly column: string;
  readonly item: string;
  readonly following?: string | undefined;
  readonly replaced?: ReplacedItem | undefined;
}

/** The children of two elements that belong together. */
interface Family {
  readonly app: Element;
  readonly copy: Element;
  readonly ours: readonly MarkupNode[];
  readonly theirs: readonly MarkupNode[];
  readonly position: Position;
  /** The list that a child belongs to: its siblings with the same label. */
  listOf(node: MarkupNode): List;
}

const FOLLOWING_CHARACTERS = 12;

/** Aligns two trees of HTML or XML. */
export function alignMarkup(app: Markup, copy: Markup, observer: Observer): void {
  const position = { location: '/body', column: '', item: '' };
  const aligner = new MarkupAligner(app, copy, observer);
  aligner.compareChildren(app.root, copy.root, position);
  if (aligner.isRestructured) observer.restructured?.(app, copy, observer);
}

class MarkupAligner {
  /** Some element has no partner, or one of another kind. */
  isRestructured = false;
  readonly #app: Markup;
  readonly #copy: Markup;
  readonly #observer: Observer;
  readonly #keys: ItemKeys<MarkupNode> = siblingKeys();
  readonly #appLines: (span: Span) => number[];
  readonly #copyLines: (span: Span) => number[];
  /** HTML, or XHTML. */
  readonly #isPage: boolean;

  constructor(app: Markup, copy: Markup, observer: Observer) {
    this.#app = app;
    this.#copy = copy;
    this.#observer = observer;
    this.#isPage = !app.isXml || app.root.children.some((node) => isElement(node) && node.tag === 'html');
    const ours = lineFinder(app.source);
    const theirs = lineFinder(copy.source);
    this.#appLines = ({ start, end }) => ours(start, end);
    this.#copyLines = ({ start, end }) => theirs(start, end);
  }

  compareChildren(app: Element, copy: Element, position: Position): void {
    const family = this.#familyOf(app, copy, position);
    const { ours, theirs } = family;
    const matching = this.#isInStep(ours, theirs)
      ? undefined
      : alignItems(ours, theirs, { ids: idKeys(ours, theirs, this.#observer.pairsOf !== undefined), ...this.#keys });
    if (matching) this.#reportUnmatched(family, matching);
    const partnerOf = (at: number): number => (matching ? (matching.partners[at] ?? NONE) : at);
    for (const [at, node] of ours.entries()) {
      const partner = partnerOf(at);
      const other = theirs[partner];
      if (!other) continue;
      if (this.#isPage && at > 0 && partner > 0 && partnerOf(at - 1) === partner - 1)
        this.#compareSpacing(family, at, partner);
      if (!this.#isSame(node, other) || this.#wantsAgreements(node))
        this.#compareNodes(family, node, other, this.#positionOf(family, at, matching && other));
    }
  }

  #familyOf(app: Element, copy: Element, position: Position): Family {
    const [ours, theirs] = siblingsOf(app, copy, this.#app.isXml);
    // A tag that is left out has no attributes.
    const counterpart = (element: Element, others: readonly Element[]): Element =>
      others.find(({ tag }) => tag === element.tag) ?? { ...element, attributes: [], children: [] };
    for (const element of ours.unwrapped)
      this.#compareAttributes(element, counterpart(element, theirs.unwrapped), inside(position, element));
    for (const element of theirs.unwrapped.filter(({ tag }) => !ours.unwrapped.some((own) => own.tag === tag)))
      this.#compareAttributes(counterpart(element, []), element, inside(position, element));
    const countOf = labelCounter(ours.nodes);
    const listOf = (node: MarkupNode): List => ({
      location: `${position.location}/${labelOf(node)}`,
      length: countOf(labelOf(node)),
    });
    return { app, copy, ours: ours.nodes, theirs: theirs.nodes, position, listOf };
  }

  /** `partner` is given where it was searched for, and so may be quite another item. */
  #positionOf({ ours, position, listOf }: Family, at: number, partner: MarkupNode | undefined): Position {
    const node = ours[at] as MarkupNode;
    const next = ours[at + 1];
    const own: Position = {
      location: inside(position, node).location,
      column: isElement(node) && /^t[dh]$/.test(node.tag) ? `${position.column} ${at}` : position.column,
      item: String(mix(Number(position.item), at + 1)),
      following: next && !isElement(next) ? next.text.trimStart().slice(0, FOLLOWING_CHARACTERS) : position.following,
      replaced: position.replaced,
    };
    if (!partner || own.replaced || !isElement(node) || firstWords(node) === firstWords(partner)) return own;
    const list = listOf(node);
    const place = this.#placeOf(node, own, node);
    const label = firstWords(partner);
    const differsInWords = areOtherWords(firstWords(node), label);
    return list.length > 1 ? { ...own, replaced: { list, place, label, differsInWords } } : own;
  }

  #compareNodes({ app, copy, position }: Family, node: MarkupNode, other: MarkupNode, own: Position): void {
    if (isElement(node) && isElement(other) && node.tag === other.tag)
      return this.#compareElements(node, other, own, position);
    const place = this.#placeOf(app, own, node);
    this.isRestructured ||= isElement(node) || isElement(other);
    if (isElement(node) || isElement(other))
      compareValues(place, sourceOf(this.#app, node), sourceOf(this.#copy, other), this.#observer);
    else compareValues(place, textOf(node, app), textOf(other, copy), this.#observer);
  }

  #compareSpacing({ app, ours, theirs, position }: Family, at: number, partner: number): void {
    const seam = seamBetween(ours[at - 1] as MarkupNode, ours[at] as MarkupNode, this.#app.source);
    const other =
      seam && seamBetween(theirs[partner - 1] as MarkupNode, theirs[partner] as MarkupNode, this.#copy.source);
    if (!seam || !other || seam.hasSpace === other.hasSpace) return;
    const node = ours[at] as MarkupNode;
    const place = this.#placeOf(app, { ...position, location: `${position.location}/space ${node.start}` }, node);
    const words = (hasSpace: boolean): string => [seam.lastWord, seam.firstWord].join(hasSpace ? ' ' : '');
    compareValues(place, words(seam.hasSpace), words(other.hasSpace), this.#observer);
  }

  #wantsAgreements(node: MarkupNode): boolean {
    const { agree, looksInto } = this.#observer;
    return agree !== undefined && (!looksInto || !isElement(node) || looksInto(sourceOf(this.#app, node)));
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
      if (label !== labelOf(other) || labels.has(label)) return false;
      labels.add(label);
      return true;
    });
  }

  #reportUnmatched(family: Family, matching: Matching): void {
    const { app, copy, ours, theirs, position, listOf } = family;
    let copyState: string | undefined;
    const differ = (node: MarkupNode, difference: Difference): void => {
      copyState ??= String(this.#keys.digest(copy, 'tokens'));
      this.#observer.differ({ copyState, list: listOf(node), ...difference });
    };
    const placeOf = (node: MarkupNode, parent: Element, step: string, linesOf = this.#appLines): Place => ({
      ...this.#placeOf(isElement(node) ? node : parent, position, node),
      location: `${position.location}/${step}`,
      lines: () => linesOf(node).slice(0, step === 'order' ? undefined : 1),
    });
    const isBuilt = (node: MarkupNode, other: Markup): boolean =>
      isElement(node) && this.#isPage && comesWithBuild(node, other.source);

    const moved = matching.isReordered && firstMoved(ours, theirs, matching, (node) => isBuilt(node, this.#copy));
    if (moved) {
      const [our, their] = moved.nodes;
      const shown = { app: sourceOf(this.#app, our), copy: sourceOf(this.#copy, their) };
      differ(our, { kind: 'reordered', place: placeOf(our, app, 'order'), ...shown, isBuilt: moved.isBuilt });
    }
    const [missing, added] = matching.rest;
    this.isRestructured ||= missing.length + added.length > 0;
    for (const node of missing.map((at) => ours[at] as MarkupNode)) {
      const shown = { app: sourceOf(this.#app, node), copy: undefined };
      const place = placeOf(node, app, String(node.start));
      differ(node, { kind: 'missing', place, ...shown, isBuilt: isBuilt(node, this.#copy) });
    }
    for (const node of added.map((at) => theirs[at] as MarkupNode)) {
      const shown = { app: undefined, copy: sourceOf(this.#copy, node) };
      const place = placeOf(node, copy, `new ${node.start}`, this.#copyLines);
      differ(node, { kind: 'added', place, ...shown, isBuilt: isBuilt(node, this.#app) });
    }
  }

  #compareElements(app: Element, copy: Element, position: Position, around: Position): void {
    this.#compareAttributes(app, copy, position);
    if (this.#isPage && (app.tag === 'script' || app.tag === 'style')) {
      const place = { ...this.#placeOf(app, position, app), location: `${position.location}/code` };
      if (alignScriptElements(app, copy, place, this.#observer)) return;
    }
    // What is inside has the same location with the tag and without.
    const isImplied = IMPLIED_TAGS.includes(app.tag);
    this.compareChildren(app, copy, isImplied ? { ...position, location: around.location } : position);
  }

  #compareAttributes(app: Element, copy: Element, position: Position): void {
    if (app.attributes.length + copy.attributes.length > 0)
      alignAttributes(app, copy, () => this.#placeOf(app, position, app), this.#appLines, this.#observer);
  }

  #placeOf(element: Element, { location, column, item, following, replaced }: Position, span: Span): Place {
    const control = element.tag === 'textarea' ? controlName(element) : undefined;
    return {
      location,
      column,
      item,
      following,
      replaced,
      path: selectorOf(element).slice(0, LIMITS.pathCharacters),
      within: control === undefined ? 'text' : 'control',
      name: control ?? stepOf(element),
      owner: element.parent ? stepOf(element.parent) : '',
      ancestry: () => ancestryOf(element),
      isInHtml: this.#isPage,
      lines: () => this.#appLines(span),
    };
  }
}

function inside(position: Position, { start }: Span): Position {
  return { ...position, location: `${position.location}/${start}` };
}

function sourceOf({ source }: Markup, { start, end }: Span): string {
  return source.slice(start, end).trim();
}
