const TIME_ORIGIN: number = performance.timeOrigin;
/** Well over the millisecond by which the system's clock is rounded, or stamps would jump to and fro. */
const MOST_DRIFT_MS = 4;

/** The fine clock does not follow the system's when that is set, or when the machine sleeps. */
let correctionMs = 0;

/** Since 1970, and finer than a millisecond, since a client's next request can come sooner than that. */
export function nanosecondsNow(): bigint {
  const now = fineNow();
  if (Math.abs(Date.now() - now) < MOST_DRIFT_MS) return toStamp(now);
  // Both are read again, in case the thread only paused between the two readings.
  correctionMs += Math.trunc(Date.now() - fineNow());
  return toStamp(fineNow());
}

function fineNow(): number {
  return TIME_ORIGIN + performance.now() + correctionMs;
}

function toStamp(ms: number): bigint {
  return BigInt(Math.round(ms * 1000)) * 1000n;
}
