import type { Element, Markup, MarkupNode, Span } from '../../../core/content/markup.ts';
import { controlName, isElement } from '../../../core/content/markup.ts';
import { LIMITS } from '../../../core/limits.ts';
import { alignScriptElements, comesWithBuild, isStreamed, streams } from '../code/scripts.ts';
import type { Difference, List, Observer, Place, ReplacedItem } from '../difference.ts';
import { compareValues } from '../difference.ts';
import { mix } from '../lists/digest.ts';
import { alignItems, type ItemKeys } from '../lists/items.ts';
import { type Matching, NONE } from '../lists/matching.ts';
import { areOtherWords } from '../words/identifiers.ts';
import { alignAttributes } from './attributes.ts';
import { IMPLIED_TAGS, siblingsOf } from './implied-tags.ts';
import { firstMoved, firstWords, idKeys, labelCounter, labelOf, siblingKeys, textOf } from './markup-nodes.ts';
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
  readonly old: Element;
  readonly copy: Element;
  readonly ours: readonly MarkupNode[];
  readonly theirs: readonly MarkupNode[];
  readonly position: Position;
  /** The list that a child belongs to: its siblings with the same label. */
  listOf(node: MarkupNode): List;
}

const FOLLOWING_CHARACTERS = 12;

/** Aligns two trees of HTML or XML. */
export function alignMarkup(old: Markup, copy: Markup, observer: Observer): void {
  const position = { location: '/body', column: '', item: '' };
  const aligner = new MarkupAligner(old, copy, observer);
  aligner.compareChildren(old.root, copy.root, position);
  if (aligner.isRestructured) observer.restructured?.(old, copy, observer);
}

class MarkupAligner {
  /** Some element has no partner, or one of another kind. */
  isRestructured = false;
  readonly #old: Markup;
  readonly #copy: Markup;
  readonly #observer: Observer;
  readonly #keys: ItemKeys<MarkupNode> = siblingKeys();
  /** HTML, or XHTML. */
  readonly #isPage: boolean;
  /** Both pages have a run of streamed scripts, which counts as one script that is on both. */
  readonly #skipsStreamed: boolean;

  constructor(old: Markup, copy: Markup, observer: Observer) {
    this.#old = old;
    this.#copy = copy;
    this.#observer = observer;
    this.#isPage = !old.isXml || old.root.children.some((node) => isElement(node) && node.tag === 'html');
    this.#skipsStreamed = observer.comparesCode === true && streams(old.source) && streams(copy.source);
  }

  compareChildren(old: Element, copy: Element, position: Position): void {
    const family = this.#familyOf(old, copy, position);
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

  #familyOf(old: Element, copy: Element, position: Position): Family {
    const [ours, theirs] = siblingsOf(old, copy, this.#old.isXml);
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
    const compared = ({ nodes }: typeof ours): readonly MarkupNode[] =>
      this.#skipsStreamed ? nodes.filter((node) => !isStreamed(node)) : nodes;
    return { old, copy, ours: compared(ours), theirs: compared(theirs), position, listOf };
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
    const place = this.#placeOf(node, own);
    const label = firstWords(partner);
    const differsInWords = areOtherWords(firstWords(node), label);
    return list.length > 1 ? { ...own, replaced: { list, place, label, differsInWords } } : own;
  }

  #compareNodes({ old, copy, position }: Family, node: MarkupNode, other: MarkupNode, own: Position): void {
    if (isElement(node) && isElement(other) && node.tag === other.tag)
      return this.#compareElements(node, other, own, position);
    const place = this.#placeOf(old, own);
    this.isRestructured ||= isElement(node) || isElement(other);
    if (isElement(node) || isElement(other))
      compareValues(place, sourceOf(this.#old, node), sourceOf(this.#copy, other), this.#observer);
    else compareValues(place, textOf(node, old), textOf(other, copy), this.#observer);
  }

  #compareSpacing({ old, ours, theirs, position }: Family, at: number, partner: number): void {
    const seam = seamBetween(ours[at - 1] as MarkupNode, ours[at] as MarkupNode, this.#old.source);
    const other =
      seam && seamBetween(theirs[partner - 1] as MarkupNode, theirs[partner] as MarkupNode, this.#copy.source);
    if (!seam || !other || seam.hasSpace === other.hasSpace) return;
    const node = ours[at] as MarkupNode;
    const place = this.#placeOf(old, { ...position, location: `${position.location}/space ${node.start}` });
    const words = (hasSpace: boolean): string => [seam.lastWord, seam.firstWord].join(hasSpace ? ' ' : '');
    compareValues(place, words(seam.hasSpace), words(other.hasSpace), this.#observer);
  }

  #wantsAgreements(node: MarkupNode): boolean {
    const { agree, looksInto } = this.#observer;
    return agree !== undefined && (!looksInto || !isElement(node) || looksInto(sourceOf(this.#old, node)));
  }

  #isSame(old: Span, copy: Span): boolean {
    if (old.end - old.start !== copy.end - copy.start) return false;
    return this.#old.source.slice(old.start, old.end) === this.#copy.source.slice(copy.start, copy.end);
  }

  /** The usual case, which needs no digests: the siblings that differ have the same labels, and no two are alike. */
  #isInStep(old: readonly MarkupNode[], copy: readonly MarkupNode[]): boolean {
    if (old.length !== copy.length) return false;
    const labels = new Set<string>();
    return old.every((node, at) => {
      const other = copy[at] as MarkupNode;
      if (this.#isSame(node, other)) return true;
      const label = labelOf(node);
      if (label !== labelOf(other) || labels.has(label)) return false;
      labels.add(label);
      return true;
    });
  }

  #reportUnmatched(family: Family, matching: Matching): void {
    const { old, copy, ours, theirs, position, listOf } = family;
    let copyState: string | undefined;
    const differ = (node: MarkupNode, difference: Difference): void => {
      copyState ??= String(this.#keys.digest(copy, 'tokens'));
      this.#observer.differ({ copyState, list: listOf(node), ...difference });
    };
    const placeOf = (node: MarkupNode, parent: Element, step: string): Place => ({
      ...this.#placeOf(isElement(node) ? node : parent, position),
      location: `${position.location}/${step}`,
    });
    const isBuilt = (node: MarkupNode, other: Markup): boolean =>
      isElement(node) && this.#isPage && comesWithBuild(node, other.source, this.#observer.comparesCode);

    const movesWithBuild = (node: MarkupNode): boolean =>
      isElement(node) && this.#isPage && comesWithBuild(node, this.#copy.source);
    const moved = matching.isReordered && firstMoved(ours, theirs, matching, movesWithBuild);
    if (moved) {
      const [our, their] = moved.nodes;
      const shown = { old: sourceOf(this.#old, our), copy: sourceOf(this.#copy, their) };
      differ(our, { kind: 'reordered', place: placeOf(our, old, 'order'), ...shown, isBuilt: moved.isBuilt });
    }
    const [missing, added] = matching.rest;
    this.isRestructured ||= missing.length + added.length > 0;
    for (const node of missing.map((at) => ours[at] as MarkupNode)) {
      const shown = { old: sourceOf(this.#old, node), copy: undefined };
      const place = placeOf(node, old, String(node.start));
      differ(node, { kind: 'missing', place, ...shown, isBuilt: isBuilt(node, this.#copy) });
    }
    for (const node of added.map((at) => theirs[at] as MarkupNode)) {
      const shown = { old: undefined, copy: sourceOf(this.#copy, node) };
      const place = placeOf(node, copy, `new ${node.start}`);
      differ(node, { kind: 'added', place, ...shown, isBuilt: isBuilt(node, this.#old) });
    }
  }

  #compareElements(old: Element, copy: Element, position: Position, around: Position): void {
    this.#compareAttributes(old, copy, position);
    if (this.#isPage && (old.tag === 'script' || old.tag === 'style')) {
      const place = { ...this.#placeOf(old, position), location: `${position.location}/code` };
      if (alignScriptElements(old, copy, place, this.#observer)) return;
    }
    // What is inside has the same location with the tag and without.
    const isImplied = IMPLIED_TAGS.includes(old.tag);
    this.compareChildren(old, copy, isImplied ? { ...position, location: around.location } : position);
  }

  #compareAttributes(old: Element, copy: Element, position: Position): void {
    if (old.attributes.length + copy.attributes.length > 0)
      alignAttributes(old, copy, () => this.#placeOf(old, position), this.#observer);
  }

  #placeOf(element: Element, { location, column, item, following, replaced }: Position): Place {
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
    };
  }
}

function inside(position: Position, { start }: Span): Position {
  return { ...position, location: `${position.location}/${start}` };
}

function sourceOf({ source }: Markup, { start, end }: Span): string {
  return source.slice(start, end).trim();
}
