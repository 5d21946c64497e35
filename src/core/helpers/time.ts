import { setTimeout as delay, setImmediate } from 'node:timers/promises';

/** Waits for `work`, but no longer than `ms`. Says whether it ended in time. */
export async function within(ms: number, work: Promise<unknown> | undefined): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const expiry = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, Math.max(0, ms), false);
  });
  try {
    return await Promise.race([Promise.resolve(work).then(() => true), expiry]);
  } finally {
    clearTimeout(timer);
  }
}

/** Sleeps, and wakes early without an error when `signal` aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await delay(ms, undefined, { signal }).catch(() => {});
}

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve())));
}

/** Gives the milliseconds that are left of `ms` from now. */
export function countdown(ms: number): () => number {
  const end = performance.now() + ms;
  return () => Math.max(0, end - performance.now());
}

const SLICE_MS = 1;

/** Maps a long list, and lets other work have the thread every millisecond. */
export async function mapInSlices<Item, Result>(
  items: readonly Item[],
  map: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  let busySince = performance.now();
  for (const item of items) {
    results.push(map(item));
    if (performance.now() - busySince < SLICE_MS) continue;
    await setImmediate();
    busySince = performance.now();
  }
  return results;
}
