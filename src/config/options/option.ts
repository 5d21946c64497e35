import type { OpenSource } from '../inputs/source.ts';
import type { Destination } from '../outputs/destination.ts';
import { trueOrFalse } from '../values.ts';

export type Command = 'wrapper' | 'tee' | 'fork' | 'replay' | 'load' | 'report' | 'record' | 'reply' | 'show';

/** The commands that copy requests to outputs. `check` reads the wrapper's options. */
export const COPYING: readonly Command[] = ['wrapper', 'tee', 'replay'];
export const SENDING: readonly Command[] = [...COPYING, 'load'];

export interface Spec {
  readonly flag: string;
  readonly aliases?: readonly string[];
  /** What the help shows for the value. A switch has none. */
  readonly value?: string;
  readonly help: string;
  /** COPYING by default. */
  readonly commands?: readonly Command[];
  /** It can differ from one section to the next. */
  readonly perOutput?: boolean;
  /** It filters, changes or redacts requests. */
  readonly isRule?: boolean;
  /** It names an input of `replay`, which this opens. */
  readonly open?: OpenSource;
  /** An error must not repeat the value. */
  readonly isSecret?: boolean;
}

/** One row of the options table. `Setting` is what the rest of the program sees. */
export interface Option<Setting = unknown> extends Spec {
  readonly kind: 'single' | 'list' | 'output';
  readonly default?: string | undefined;
  readonly parse: (text: string) => unknown;
  /** Only for the type checker. */
  readonly setting?: Setting;
}

type Parse<Value> = (text: string) => Value | Promise<Value>;

/** Where `parse` gives undefined, the default holds. */
export function single<Value>(spec: Spec & { default: string }, parse: Parse<Value | undefined>): Option<Value> {
  return { ...spec, kind: 'single', parse };
}

export function optional<Value>(spec: Spec, parse: Parse<Value>): Option<Value | undefined> {
  return { ...spec, kind: 'single', parse };
}

export function toggle(spec: Spec): Option<boolean> {
  return single({ ...spec, default: 'false' }, trueOrFalse);
}

export function list<Value>(spec: Spec, parse: Parse<Value>): Option<readonly Value[]> {
  return { ...spec, kind: 'list', parse };
}

export function output(spec: Spec, parse: Parse<Destination[]>): Option<never> {
  return { ...spec, kind: 'output', perOutput: true, parse };
}
