import { percentiles } from '../../../core/observe/latency.ts';
import { LATENCY } from '../../diff/difference.ts';
import { isBeyondChance } from '../../verdict/sign-test.ts';
import type { FindingTally, RouteTally } from '../tally/tally.ts';

const LEAST_TIMED = 20;
// The network counts too, so a smaller gap says nothing about the code.
const LEAST_GAP_MS = 25;

/** A finding when a route's copies are, beyond chance, slower than the app by more than `share` at the median. */
export function latencyFinding(
  { app, copy, timed = 0, slower = 0 }: RouteTally,
  share: number | undefined,
): FindingTally | undefined {
  if (share === undefined || timed < LEAST_TIMED) return undefined;
  const [ours = 0, theirs = 0] = [app, copy].map(({ latencies }) => percentiles(latencies)?.p50);
  if (theirs < ours * (1 + share) || theirs - ours < LEAST_GAP_MS || !isBeyondChance(slower, timed - slower))
    return undefined;
  return {
    kind: 'changed',
    path: LATENCY,
    variant: '',
    count: slower,
    example: { curl: '', app: `${ours} ms`, copy: `${theirs} ms` },
  };
}
