import { SECOND } from '../limits.ts';

export type Limit = { readonly perSecond: number } | { readonly percent: number };

/** Says how many copies to make of the next request or connection. */
export type Limiter = () => number;

export function createLimiter(limit: Limit | undefined): Limiter {
  if (limit === undefined) return (): number => 1;
  return 'percent' in limit ? (): number => randomCount(limit.percent / 100) : perSecond(limit.perSecond);
}

/** 2.5 gives two, and a third half the time. */
export function randomCount(rate: number): number {
  return Math.floor(rate) + (Math.random() < rate % 1 ? 1 : 0);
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
