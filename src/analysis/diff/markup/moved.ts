// Aligns what a client acts on by what it is, wherever it stands: forms and their controls, links, meta tags and scripts.

import { attributeOf, controlName, type Element, isElement, type Markup } from '../../../core/content/markup.ts';
import { addToGroup } from '../../../core/helpers/groups.ts';
import { LIMITS } from '../../../core/limits.ts';
import { alignScriptElements } from '../code/scripts.ts';
import type { Observer, Place } from '../difference.ts';
import { alignAttributes } from './attributes.ts';
import { firstWords } from './markup-nodes.ts';
import { selectorOf, stepOf } from './selector.ts';

/** An element, with the names that it may go by on both sides. The most exact comes first. */
interface Landmark {
  readonly element: Element;
  readonly keys: readonly [exact: string, general: string, loose: string];
}

/** An origin, or a word that may be an id or a token. */
const OWN_PART = /^https?:\/\/[^/]*|[\w%-]*\d[\w%-]*|[\w-]{16,}/g;
const SCRIPT_CHARACTERS = 40;

/** Tells the observer how the landmarks of two pages differ. Those that cannot be told apart on both sides are passed over. */
export function alignMoved(old: Markup, copy: Markup, observer: Observer): void {
  let ours = landmarksOf(old.root);
  let theirs = landmarksOf(copy.root);
  for (const level of [0, 1, 2] as const) {
    const others = groupBy(theirs, level);
    const matched = new Set<Landmark>();
    for (const [key, group] of groupBy(ours, level)) {
      const partners = others.get(key);
      if (partners?.length !== group.length) continue;
      for (const [at, own] of group.entries()) {
        const partner = partners[at] as Landmark;
        matched.add(own).add(partner);
        alignElements(own.element, partner.element, observer);
      }
    }
    ours = ours.filter((landmark) => !matched.has(landmark));
    theirs = theirs.filter((landmark) => !matched.has(landmark));
  }
}

function groupBy(landmarks: readonly Landmark[], level: 0 | 1 | 2): Map<string, Landmark[]> {
  const groups = new Map<string, Landmark[]>();
  for (const landmark of landmarks) addToGroup(groups, landmark.keys[level], landmark);
  return groups;
}

function alignElements(old: Element, copy: Element, observer: Observer): void {
  const place = (): Place => ({
    path: selectorOf(old).slice(0, LIMITS.pathCharacters),
    location: `/body/${old.start}`,
    within: 'text',
    name: stepOf(old),
    owner: '',
    isInHtml: true,
  });
  alignAttributes(old, copy, place, observer);
  if (old.tag === 'script') alignScriptElements(old, copy, place(), observer);
}

function landmarksOf(root: Element): Landmark[] {
  const landmarks: Landmark[] = [];
  const visit = (element: Element, formAround: string): void => {
    const form =
      element.tag === 'form'
        ? `${attributeOf(element, 'method')?.toLowerCase()} ${attributeOf(element, 'action')}`
        : formAround;
    const keys = keysOf(element, form);
    if (keys) landmarks.push({ element, keys });
    for (const child of element.children) if (isElement(child)) visit(child, form);
  };
  visit(root, '');
  return landmarks;
}

function keysOf(element: Element, form: string): Landmark['keys'] | undefined {
  const { tag } = element;
  const control = controlName(element);
  if (tag === 'form') return [`form ${form}`, `form ${general(form)}`, 'form'];
  if (control !== undefined) {
    // The choices under one name are told apart by their labels, or else by their values.
    const isChoice = tag !== 'input' || /^(?:radio|checkbox|submit)$/i.test(attributeOf(element, 'type') ?? '');
    const value = attributeOf(element, 'value') ?? '';
    const label = isChoice ? firstWords(element) || general(value) : '';
    const name = `${tag} ${general(control)} ${label}`;
    return [`${tag} ${form} ${control} ${value}`, `${name} ${general(form)}`, name];
  }
  const href = tag === 'a' ? attributeOf(element, 'href') : undefined;
  if (href !== undefined) return [`a ${href}`, ...twice(`a ${general(href)} ${general(firstWords(element))}`)];
  if (tag !== 'meta' && tag !== 'script') return undefined;
  const name = attributeOf(element, 'name') ?? attributeOf(element, 'id') ?? attributeOf(element, 'src');
  const key = `${tag} ${general(name ?? firstWords(element)).slice(0, SCRIPT_CHARACTERS)}`;
  return [key, ...twice(key)];
}

function twice(key: string): [string, string] {
  return [key, key];
}

function general(text: string): string {
  return text.replace(OWN_PART, (part) => (part.includes('/') ? '' : '*'));
}
