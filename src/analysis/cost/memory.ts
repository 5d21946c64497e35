import { MB } from '../../core/limits.ts';
import { type Memory, type MemorySample, roundRatio } from './cost.ts';

const LEAST_GAP_BYTES = 50 * MB;
/** The end of the run is its last quarter, and at least so many samples. */
const LEAST_SAMPLES = 6;
const GROWTH_BYTES = 2 * MB;

/** Memory rises and falls with each collection of garbage, so the mirror's least is held against the baseline's most. */
export function judgeMemory(samples: readonly MemorySample[], share: number): Memory | undefined {
  const last = samples.at(-1);
  if (!last) return undefined;
  const end = samples.slice(-Math.max(LEAST_SAMPLES, Math.ceil(samples.length / 4)));
  const baseline = Math.max(...end.map(([, old]) => old));
  const mirror = Math.min(...end.map(([, , own]) => own));
  const isOver = (old: number, own: number): boolean => own - old >= LEAST_GAP_BYTES && own > old * (1 + share);

  let verdict: Memory['verdict'] = 'no more';
  if (end.length >= LEAST_SAMPLES && isOver(baseline, mirror)) verdict = 'more';
  else if (isOver(last[1], last[2])) verdict = 'undecided';

  const half = Math.ceil(end.length / 2);
  const isGrowing = end.length > 1 && leastGap(end.slice(half)) - leastGap(end.slice(0, half)) >= GROWTH_BYTES;
  return { baseline, mirror, ratio: roundRatio(mirror / baseline), verdict, isGrowing, samples };
}

function leastGap(samples: readonly MemorySample[]): number {
  return Math.min(...samples.map(([, old, own]) => own - old));
}
