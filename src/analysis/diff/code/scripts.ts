import { type Json, parseJson } from '../../../core/content/json-tree.ts';
import { attributeOf, type Element, isElement, type MarkupNode } from '../../../core/content/markup.ts';
import type { Observer, Place } from '../difference.ts';
import { alignJson } from '../json/json.ts';
import { extensionOf, isChunk, isFingerprinted } from './assets.ts';
import { alignLiterals } from './literals.ts';

/** As before the value in `const cart = …` or `window["state"] = …`. */
const ASSIGNMENT = /^(?:(?:var|let|const)\s+)?([\w$.]{1,100}|[\w$.]{1,50}\[["'][\w$]{1,50}["']\])\s*=\s*/;
const CODE_TYPE = /^(?:|module|importmap|speculationrules|.*(?:java|ecma)script)$/i;
/** Those of React, Next.js, Remix, React Router and SvelteKit. */
const STREAM_MARK = /__next_f|__FLIGHT|\$R[BCRSTVX]\s*[(=]|\.streamController\b|__sveltekit\w*\.resolve/;
const STREAM_MARK_CHARACTERS = 200;

interface ScriptData {
  /** The variable that it is assigned to, if any. */
  readonly name: string;
  readonly value: Json;
}

function sourceOf({ children: [child] }: Element): string {
  return child && !isElement(child) ? child.text.trim() : '';
}

/** The JSON in a script that is nothing else, or only one assignment of it. */
function dataOf(script: Element): ScriptData | undefined {
  if (script.tag !== 'script' || /^importmap$/i.test(attributeOf(script, 'type') ?? '')) return undefined;
  const code = sourceOf(script);
  const [assignment = '', name = ''] = ASSIGNMENT.exec(code) ?? [];
  const text = code.slice(assignment.length, code.endsWith(';') ? -1 : undefined);
  const value = /^[[{"\dtfn-]/.test(text) ? parseJson(text) : undefined;
  return value === undefined ? undefined : { name, value };
}

/** True for a script or a style whose text changes with every build. */
function isCode(element: Element): boolean {
  if (element.tag === 'style') return true;
  return (
    element.tag === 'script' && CODE_TYPE.test(attributeOf(element, 'type') ?? '') && dataOf(element) === undefined
  );
}

/** Compares what is inside two scripts or styles. False when it is neither data nor code, and so is only text. */
export function alignScriptElements(old: Element, copy: Element, place: Place, observer: Observer): boolean {
  const ours = dataOf(old);
  const theirs = dataOf(copy);
  if (ours && theirs && ours.name === theirs.name) {
    const { path: prefix, location, ancestry, replaced } = place;
    const root = { prefix, location, ancestry, replaced, name: ours.name };
    alignJson(ours.value, theirs.value, observer, root);
    return true;
  }
  if (!isCode(old) || !isCode(copy)) return false;
  const values = [sourceOf(old), sourceOf(copy)] as const;
  const hasLiterals = old.tag === 'script' && !/^importmap$/i.test(attributeOf(old, 'type') ?? '');
  if (hasLiterals) alignLiterals(...values, place, observer);
  else if (values[0] !== values[1])
    observer.differ({ kind: 'changed', place, old: values[0], copy: values[1], values, isBuilt: true });
  return true;
}

/** True for one of the scripts in which a framework streams a page's data. How many there are depends on the timing. */
export function isStreamed(node: MarkupNode): boolean {
  return isElement(node) && node.tag === 'script' && streams(sourceOf(node).slice(0, STREAM_MARK_CHARACTERS));
}

export function streams(source: string): boolean {
  return STREAM_MARK.test(source);
}

/** True for an element that a build may add or leave out: inline code, or one of a bundler's nameless chunks. */
export function comesWithBuild(element: Element, otherSide: string, comparesCode = false): boolean {
  const url = urlOf(element);
  if (url === undefined) return isCode(element) && !(comparesCode && element.tag === 'script');
  const isHint = /preload|prefetch/i.test(attributeOf(element, 'rel') ?? '');
  // When the other side has nothing of that type, the page has lost its scripts or its styles.
  return isFingerprinted(url) && (isHint || (isChunk(url) && otherSide.includes(`.${extensionOf(url)}`)));
}

function urlOf(element: Element): string | undefined {
  if (element.tag === 'script') return attributeOf(element, 'src');
  return element.tag === 'link' ? attributeOf(element, 'href') : undefined;
}
