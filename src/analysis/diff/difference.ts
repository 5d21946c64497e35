// Two answers are called `old` and `copy` here. The first is the baseline's where one answered, and otherwise the app's.

import type { Markup } from '../../core/content/markup.ts';

export type Kind = 'changed' | 'type changed' | 'missing' | 'added' | 'reordered';

// The brackets keep these apart from JSON keys of the same name.
export const STATUS = '(status)';
export const BODY = '(body)';
export const RESPONSE = '(response)';
export const FORMAT = '(format)';
export const DOCTYPE = '(doctype)';
export const LATENCY = '(latency)';
export const CPU = '(cpu)';
export const SIZE = '(size)';
export const MEMORY = '(memory)';
export const QUERIES = '(queries)';
export const ROWS_READ = '(rows read)';
export const CRASH = '(crash)';
export const OTHER_PATHS = '(other paths)';

/** Where a value stands in an answer. */
export interface Place {
  /** The same from run to run, so it holds no id and no random name. */
  readonly path: string;
  /** Where exactly it stands in the old side's answer, as steps that each begin with a slash. */
  readonly location: string;
  /** `whole` is the status or the entire body. A control is one that a form would send, and a literal is a script's. */
  readonly within: 'whole' | 'header' | 'json' | 'text' | 'attribute' | 'control' | 'line' | 'literal';
  /** Its key, or the name of its header, attribute, control or element. */
  readonly name: string;
  /** The name of what holds it. */
  readonly owner: string;
  /** Tells apart the places that share a path: the column of a table, and the item of a list. */
  readonly column?: string | undefined;
  readonly item?: string | undefined;
  /** The text after its element, such as "ago". */
  readonly following?: string | undefined;
  /** In markup, each element from the root down to it. */
  readonly ancestry?: (() => readonly string[]) | undefined;
  readonly isInHtml?: boolean | undefined;
  /** The value that was opened to reach it. */
  readonly outer?: OpenedValue | undefined;
  /** Set inside an item that was compared with quite another one, for lack of a better partner. */
  readonly replaced?: ReplacedItem | undefined;
}

export interface OpenedValue {
  readonly place: Place;
  readonly as: 'json' | 'html' | 'jwt' | 'base64' | 'part';
  readonly values: readonly [old: string, copy: string];
}

/** The items of a JSON list, the lines of a text, or the children of an element that share a selector. */
export interface List {
  readonly location: string;
  /** How many items the old side has in it. */
  readonly length: number;
}

export interface ReplacedItem {
  readonly list: List;
  /** The place of the old side's item. */
  readonly place: Place;
  /** The id or the title of the other side's. */
  readonly label: string;
  /** The two differ in their words too, and not only in ids, numbers or tokens. */
  readonly differsInWords: boolean;
}

/** One way in which two answers differ, before any excuse is looked for. */
export interface Difference {
  readonly kind: Kind;
  readonly place: Place;
  /** Each side as an example shows it. Undefined where it has nothing. */
  readonly old: string | undefined;
  readonly copy: string | undefined;
  /** For `changed`: the two values without their quoting, which are compared word by word. */
  readonly values?: readonly [old: string, copy: string];
  /** For a list: stands for all the mirror's items, to show whether they ever vary. */
  readonly copyState?: string;
  /** For an item that is missing, added or out of order. */
  readonly list?: List | undefined;
  /** For a short list that is out of order: each side has sorted it by its own ids. */
  readonly isSortedById?: boolean | undefined;
  /** For `type changed`: the mirror's type. */
  readonly copyType?: string | undefined;
  /** It is code, or something else that a build makes, and is not looked into. */
  readonly isBuilt?: boolean | undefined;
}

/** Is told what the alignment of two answers finds. */
export interface Observer {
  differ(difference: Difference): void;
  /** Without this, the parts that are equal are passed over. */
  readonly agree?: ((place: Place, value: string) => void) | undefined;
  /** False for the source of an element in which `agree` would find nothing of use, so that it needs no tree. */
  readonly looksInto?: ((source: string) => boolean) | undefined;
  /** Is told of each list in which the two sides have their own ids, and have not both sorted by them. */
  readonly unsorted?: ((location: string) => void) | undefined;
  /** The ids that the mirror may have in place of one of the old side's. */
  readonly pairsOf?: ((id: string) => readonly string[]) | undefined;
  /** The two sides are built alike, as a baseline and its mirror are, so code with no fingerprint counts too. */
  readonly comparesCode?: boolean | undefined;
  /** Is given two pages whose elements did not all align, with the observer that their differences went to. */
  readonly restructured?: ((old: Markup, copy: Markup, observer: Observer) => void) | undefined;
}

export function compareValues(
  place: Place,
  old: string | undefined,
  copy: string | undefined,
  observer: Observer,
): void {
  if (old === copy) return old === undefined ? undefined : observer.agree?.(place, old);
  if (old === undefined || copy === undefined)
    observer.differ({ kind: old === undefined ? 'added' : 'missing', place, old, copy });
  else observer.differ({ kind: 'changed', place, old, copy, values: [old, copy] });
}

export function wholePlace(path: string): Place {
  return { path, location: path === BODY ? '/body' : `/${path}`, within: 'whole', name: '', owner: '' };
}
