// Two answers are called `app` and `copy` here. The first is the old version's, which may be a baseline's.

import type { Markup } from '../content/markup.ts';

export type Kind = 'changed' | 'type changed' | 'missing' | 'added' | 'reordered';

// The brackets keep these apart from JSON keys of the same name.
export const STATUS = '(status)';
export const BODY = '(body)';
export const RESPONSE = '(response)';
export const FORMAT = '(format)';
export const DOCTYPE = '(doctype)';
export const LATENCY = '(latency)';
export const OTHER_PATHS = '(other paths)';

/** Where a value stands in an answer. */
export interface Place {
  /** The same from run to run, so it holds no id and no random name. */
  readonly path: string;
  /** Where exactly it stands in the app's answer, as steps that each begin with a slash. */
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
  /** The numbers of the body's lines that it stands on. */
  readonly lines?: (() => readonly number[]) | undefined;
  /** The value that was opened to reach it. */
  readonly outer?: OpenedValue | undefined;
  /** Set inside an item that was compared with quite another one, for lack of a better partner. */
  readonly replaced?: ReplacedItem | undefined;
}

export interface OpenedValue {
  readonly place: Place;
  readonly as: 'json' | 'html' | 'jwt' | 'base64' | 'part';
  readonly values: readonly [app: string, copy: string];
}

/** The items of a JSON list, the lines of a text, or the children of an element that share a selector. */
export interface List {
  readonly location: string;
  /** How many items the app has in it. */
  readonly length: number;
}

export interface ReplacedItem {
  readonly list: List;
  /** The place of the app's item. */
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
  readonly app: string | undefined;
  readonly copy: string | undefined;
  /** For `changed`: the two values without their quoting, which are compared word by word. */
  readonly values?: readonly [app: string, copy: string];
  /** For a list: stands for all the mirror's items, to show whether they ever vary. */
  readonly copyState?: string;
  /** For an item that is missing, added or out of order. */
  readonly list?: List | undefined;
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
  /** The ids that the mirror may have in place of one of the app's. */
  readonly pairsOf?: ((id: string) => readonly string[]) | undefined;
  /** Is given two pages whose elements did not all align, with the observer that their differences went to. */
  readonly restructured?: ((app: Markup, copy: Markup, observer: Observer) => void) | undefined;
}

export function compareValues(
  place: Place,
  app: string | undefined,
  copy: string | undefined,
  observer: Observer,
): void {
  if (app === copy) return app === undefined ? undefined : observer.agree?.(place, app);
  if (app === undefined || copy === undefined)
    observer.differ({ kind: app === undefined ? 'added' : 'missing', place, app, copy });
  else observer.differ({ kind: 'changed', place, app, copy, values: [app, copy] });
}

export function wholePlace(path: string): Place {
  return { path, location: path === BODY ? '/body' : `/${path}`, within: 'whole', name: '', owner: '' };
}
