/** How many durations fell in each bucket. Plain data, so it can cross threads and be added up. */
export type Latencies = Record<number, number>;

export interface Percentiles {
  readonly p50: number;
  readonly p90: number;
  readonly p95: number;
  readonly p99: number;
}

// Each bucket is 4% wider than the last, so a percentile is within 2%.
const BUCKETS_PER_E = 25;
const SHORTEST_MS = 0.01;

export function recordLatency(latencies: Latencies, ms: number, count = 1): void {
  const bucket = Math.round(Math.log(Math.max(ms, SHORTEST_MS) / SHORTEST_MS) * BUCKETS_PER_E);
  latencies[bucket] = (latencies[bucket] ?? 0) + count;
}

export function addCounts<Key extends string | number>(
  total: Partial<Record<Key, number>>,
  more: Partial<Record<Key, number>>,
): void {
  for (const key of Object.keys(more) as Key[]) total[key] = (total[key] ?? 0) + (more[key] ?? 0);
}

/** In milliseconds; undefined when nothing was recorded. */
export function percentiles(latencies: Latencies): Percentiles | undefined {
  // Integer keys come out in rising order.
  const buckets = Object.entries(latencies);
  const total = buckets.reduce((sum, [, count]) => sum + count, 0);
  if (total === 0) return undefined;
  const at = (share: number): number => {
    let left = total * share;
    const found = buckets.find(([, count]) => {
      left -= count;
      return left <= 0;
    });
    return Number((SHORTEST_MS * Math.exp(Number(found?.[0]) / BUCKETS_PER_E)).toPrecision(3));
  };
  return { p50: at(0.5), p90: at(0.9), p95: at(0.95), p99: at(0.99) };
}
