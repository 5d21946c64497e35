import { LIMITS } from '../limits.ts';

const FIRST_DELAY_MS = 50;

/** The pause after so many failures in a row. */
export function backoffMs(failures: number): number {
  return Math.min(LIMITS.backoffMs, FIRST_DELAY_MS * 2 ** (failures - 1));
}
