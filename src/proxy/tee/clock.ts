const TIME_ORIGIN: number = performance.timeOrigin;
/** Well over the millisecond by which the system's clock is rounded, or stamps would jump to and fro. */
const MOST_DRIFT_MS = 4;

/** While the system's clock is behind ours, ours runs slower by this share. */
const SLOWING = 0.1;

/** The fine clock does not follow the system's when that is set, or when the machine sleeps. */
let correctionMs = 0;
let lastMs: number = fineNow();

/** Since 1970, and finer than a millisecond, since a client's next request can come sooner than that. It never goes back. */
export function nanosecondsNow(): bigint {
  let now = fineNow();
  if (Math.abs(Date.now() - now) >= MOST_DRIFT_MS) {
    // Both are read again, in case the thread only paused between the two readings.
    now = fineNow();
    correctionMs += Math.max(Math.trunc(Date.now() - now), (lastMs - now) * SLOWING);
    now = fineNow();
  }
  lastMs = now;
  return toStamp(lastMs);
}

function fineNow(): number {
  return TIME_ORIGIN + performance.now() + correctionMs;
}

function toStamp(ms: number): bigint {
  return BigInt(Math.round(ms * 1000)) * 1000n;
}
