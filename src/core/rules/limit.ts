import { SECOND } from '../limits.ts';

export type Limit = { readonly perSecond: number } | { readonly percent: number };

/** Says how many copies to make of the next request or connection. `draw`, from 0 to 1, stands in for chance. */
export type Limiter = (draw?: number) => number;

export function createLimiter(limit: Limit | undefined): Limiter {
  if (limit === undefined) return (): number => 1;
  return 'percent' in limit ? (draw): number => randomCount(limit.percent / 100, draw) : perSecond(limit.perSecond);
}

/** How many copies of one request an output may get: three at 250%. */
export function mostCopies(limit: Limit | undefined): number {
  return limit && 'percent' in limit ? Math.max(1, Math.ceil(limit.percent / 100)) : 1;
}

/** 2.5 gives two, and a third half the time. */
export function randomCount(rate: number, draw: number = Math.random()): number {
  return Math.floor(rate) + (draw < rate % 1 ? 1 : 0);
}

/** A sliding window, so that no second holds more than `most`, wherever it starts. */
function perSecond(most: number): Limiter {
  const grantedAt: number[] = [];
  let oldest = 0;
  return (): number => {
    const now = performance.now();
    if (now - (grantedAt[oldest] ?? -SECOND) < SECOND) return 0;
    grantedAt[oldest] = now;
    oldest = (oldest + 1) % most;
    return 1;
  };
}
