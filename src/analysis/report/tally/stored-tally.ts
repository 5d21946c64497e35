// A tally as Redis holds it.

import { DuplicatorError } from '../../../core/errors.ts';
import { addCounts, percentiles } from '../../../core/observe/latency.ts';
import { addCosts } from '../../cost/cost-tally.ts';
import { ratiosOf } from '../../cost/ratios.ts';
import { emptyTally, type RouteTally, type Tally } from './tally.ts';

/** `shares` holds each recent worker's last addition, so that one whose reply was lost is not made again. */
export type StoredTally = Tally & { shares?: string[] };

// One field is stored under another name. Neither text can stand inside a JSON string, whose quotes are escaped.
const PLACE_KEY = { own: '"placeKey":', stored: '"aspect":' };

export function formatTally(tally: StoredTally): string {
  return JSON.stringify(tally).replaceAll(PLACE_KEY.own, PLACE_KEY.stored);
}

export function parseTally(stored: string | null, key: string): StoredTally {
  if (stored === null) return emptyTally();
  try {
    const tally: Tally = JSON.parse(stored.replaceAll(PLACE_KEY.stored, PLACE_KEY.own));
    for (const route of Object.values(tally.routes)) migrateTimes(route);
    if (tally.version === 1) return tally;
  } catch {
    // Reported below.
  }
  throw new DuplicatorError(
    'ERR_JOB_FAILED',
    `the Redis key ${key} does not hold findings of version 1. Upgrade, or delete the key.`,
  );
}

/** A route may hold, in place of its ratios, only how many pairs were timed, and in how many the mirror was slower. */
function migrateTimes(route: RouteTally & { timed?: number; slower?: number }): void {
  const { timed = 0, slower = 0, app, copy } = route;
  delete route.timed;
  delete route.slower;
  if (timed === 0) return;
  const [old = 1, own = 1] = [app, copy].map(({ latencies }) => percentiles(latencies)?.p50);
  const ratios = ratiosOf(Math.max(own / old, 1), slower);
  addCounts(ratios, ratiosOf(Math.min(own / old, 1), timed - slower));
  route.costs ??= {};
  addCosts(route.costs, { latency: { baseline: app.latencies, mirror: copy.latencies, ratios, noise: {} } });
}
