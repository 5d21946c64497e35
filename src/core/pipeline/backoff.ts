import { LIMITS } from '../limits.ts';

const FIRST_DELAY_MS = 50;

/** The pause after so many failures in a row. */
export function backoffMs(failures: number): number {
  return Math.min(LIMITS.backoffMs, FIRST_DELAY_MS * 2 ** (failures - 1));
}

/** The count of failures in a row, now that a child has ended. One that outlived the longest pause starts it afresh. */
export function failuresAfterExit(failures: number, startedAt: number): number {
  return performance.now() - startedAt > LIMITS.backoffMs ? 1 : failures + 1;
}
