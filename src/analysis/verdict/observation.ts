import { fnv1a } from '../../core/helpers/fnv.ts';
import { LIMITS } from '../../core/limits.ts';

/**
 * Why a place is watched. `guess`: its looks excuse it. `learnable`: nothing does, unless the app varies it.
 * Beside a baseline, `odd`: only the mirror differs. `varied`: only the baseline does.
 * `token`: nobody agrees. `timing`: it may be the time that a page took.
 */
export type Watched = 'guess' | 'learnable' | 'odd' | 'varied' | 'token' | 'timing';

/** Hashes of what each side had at one place of one exchange. */
export interface Observation {
  readonly old: number;
  readonly mirror: number;
  /** What the old side had where the mirror had `mirror`. It is `old`, unless the place came several times. */
  readonly counterpart: number;
  readonly as: Watched;
}

export function observe(oldText: string, mirrorText: string, as: Watched): Observation {
  const old = hashOf(oldText);
  return { old, mirror: hashOf(mirrorText), counterpart: old, as };
}

/** For a place that comes several times in one answer. The highest hash stands for all, in whatever order and number they come. */
export function mergeObservations(earlier: Observation, later: Observation): Observation {
  const isLaterHigher =
    later.mirror === earlier.mirror ? later.counterpart > earlier.counterpart : later.mirror > earlier.mirror;
  const { mirror, counterpart } = isLaterHigher ? later : earlier;
  return { old: Math.max(earlier.old, later.old), mirror, counterpart, as: later.as };
}

/** Signed, since V8 then needs no object for the number, and tens of thousands are kept. */
function hashOf(text: string): number {
  return fnv1a(text.slice(0, LIMITS.exampleCharacters)) | 0;
}
