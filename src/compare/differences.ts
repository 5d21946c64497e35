import { LIMITS } from '../limits.ts';
import { differOnlyInTime, type Moments } from './timestamps.ts';

export type Kind = 'changed' | 'type changed' | 'missing' | 'added';

export interface Difference {
  readonly kind: Kind;
  readonly path: string;
  /** Each side's value, for the example. Undefined where it has none. */
  readonly app: string | undefined;
  readonly copy: string | undefined;
  readonly isTimestamp?: boolean;
}

// The brackets keep these apart from JSON keys of the same name.
export const STATUS = '(status)';
export const BODY = '(body)';
export const RESPONSE = '(response)';
export const OTHER_PATHS = '(other paths)';

/**
 * What the app would have to vary for this difference to be noise: a value, or the size of a list.
 * Undefined when no noise can excuse it, as when a field goes missing or changes type.
 */
export function aspectOf(kind: Kind, path: string): string | undefined {
  if (path === OTHER_PATHS) return undefined;
  if (kind === 'changed') return `value ${path}`;
  return kind !== 'type changed' && /(?:\[\]|\*)$/.test(path) ? `size ${path}` : undefined;
}

/** Gathers the differences between two answers, one for each kind and path. */
export class Differences {
  /** The aspects that both answers have. */
  readonly compared = new Set<string>();
  readonly #found = new Map<string, Difference>();
  readonly #moments: Moments | undefined;

  constructor(moments: Moments | undefined) {
    this.#moments = moments;
  }

  get all(): Difference[] {
    return [...this.#found.values()];
  }

  add(kind: Kind, path: string, app: string | undefined, copy: string | undefined, isTimestamp = false): void {
    const key = `${kind} ${path}`;
    const known = this.#found.get(key);
    // Among the items of a list, a real difference outranks a timestamp.
    if (known && (isTimestamp || !known.isTimestamp)) return;
    if (known || this.#found.size < LIMITS.pathsPerRoute) this.#found.set(key, { kind, path, app, copy, isTimestamp });
    else this.#found.set(OTHER_PATHS, { kind: 'changed', path: OTHER_PATHS, app, copy });
  }

  compareText(path: string, app: string | undefined, copy: string | undefined): void {
    if (app === undefined || copy === undefined) {
      if (app !== copy) this.add(app === undefined ? 'added' : 'missing', path, app, copy);
      return;
    }
    this.compared.add(`value ${path}`);
    if (app !== copy) this.add('changed', path, app, copy, this.#moments && differOnlyInTime(app, copy, this.#moments));
  }
}
