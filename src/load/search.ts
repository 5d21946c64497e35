import { toThreeDigits } from './figures.ts';
import type { Step } from './report.ts';

/** The search ends when a rate that fails is at most this many times one that passes. */
const CLOSE_ENOUGH = 1.15;
const LEAST_RATE = 1;
/** The first step is the recording's own rate, where that is neither tedious nor a flood. */
const FIRST_RATES = [5, 50] as const;

/** The rate that --find-limit tries after these steps. Undefined when it has the limit, or there is none. */
export function nextRate(
  steps: readonly Pick<Step, 'asked' | 'passed'>[],
  meanRate: number | null,
): number | undefined {
  if (steps.length === 0) return Math.round(Math.min(Math.max(meanRate ?? 0, FIRST_RATES[0]), FIRST_RATES[1]));
  const held = Math.max(0, ...steps.flatMap(({ asked, passed }) => (passed ? asked : [])));
  const higher = steps.map(({ asked }) => asked).filter((asked) => asked > held);
  if (higher.length === 0) return held * 2;
  const failed = Math.min(...higher);
  if (held === 0) return failed > LEAST_RATE ? toThreeDigits(Math.max(LEAST_RATE, failed / 2)) : undefined;
  if (failed > held * CLOSE_ENOUGH) return Number(Math.sqrt(held * failed).toPrecision(2));
  // One failure alone may have been a hiccup, such as a cold start.
  return higher.length === 1 ? failed : undefined;
}
