export type Kind = 'changed' | 'type changed' | 'missing' | 'added' | 'reordered';

/** Why a difference is noise. */
export type Reason = 'origin' | 'timestamp' | 'random' | 'build' | 'paired' | 'learned' | 'ignored' | 'accepted';

// The brackets keep these apart from JSON keys of the same name.
export const STATUS = '(status)';
export const BODY = '(body)';
export const RESPONSE = '(response)';
export const LATENCY = '(latency)';
export const OTHER_PATHS = '(other paths)';

/** Where a value stands in an answer. */
export interface Place {
  /** The same from run to run, so it holds no id and no random name. */
  readonly path: string;
  /** `whole` is the status or the entire body. A control is one that a form would send. */
  readonly within: 'whole' | 'header' | 'json' | 'text' | 'attribute' | 'control' | 'line';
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
  /** Set when the structure alone shows that it is noise. */
  readonly reason?: Reason | undefined;
}

/** Is told what the alignment of two answers finds. */
export interface Observer {
  differ(difference: Difference): void;
  /** Without this, the parts that are equal are passed over. */
  readonly agree?: ((place: Place, value: string) => void) | undefined;
  /** The ids that the mirror may have in place of one of the app's. */
  readonly pairsOf?: ((id: string) => readonly string[]) | undefined;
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
  return { path, within: 'whole', name: '', owner: '' };
}
