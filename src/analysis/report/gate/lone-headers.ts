// What one side's router or CDN adds shows as a header or a cookie that only that side has, on every route.

import { sum } from '../../../core/helpers/numbers.ts';
import { RESPONSE, STATUS } from '../../diff/difference.ts';
import { addValues, type MirrorValues } from '../../verdict/mirror-values.ts';
import type { FindingTally, RouteTally } from '../tally/tally.ts';

const HSTS = 'header:strict-transport-security';

export interface LoneHeader {
  /** The route under which it is listed, with its count on all of them. */
  readonly route: RouteTally;
  readonly count: number;
  readonly values: MirrorValues | undefined;
  /** Routers add these, and no client is the worse for them. */
  readonly isHarmless: boolean;
}

/** Gives a function that says whether a finding of one of these routes is such a header. */
export function findLoneHeaders(
  routes: readonly RouteTally[],
): (route: RouteTally, found: FindingTally) => LoneHeader | undefined {
  const keyOf = ({ output }: RouteTally, { kind, path }: FindingTally): string => `${output} ${kind} ${path}`;
  const compared = routes.filter(hasComparedHeaders).sort((a, b) => b.compared - a.compared);
  const occurrences = new Map<string, [RouteTally, FindingTally][]>();
  for (const route of compared) {
    for (const found of Object.values(route.findings).filter(({ lone }) => lone)) {
      const key = keyOf(route, found);
      occurrences.set(key, [...(occurrences.get(key) ?? []), [route, found]]);
    }
  }
  const everywhere = new Map<string, LoneHeader>();
  for (const [key, all] of occurrences) {
    const [[route, { kind, path, lone }]] = all as [[RouteTally, FindingTally]];
    const routeCount = new Set(all.map(([own]) => own)).size;
    const isOnAll = routeCount === compared.filter(({ output }) => output === route.output).length;
    const isHsts = kind === 'added' && path === HSTS;
    // On a single route, nothing shows that it is not that route's own.
    if (!isOnAll || (routeCount === 1 && !isHsts)) continue;
    const count = sum(all.map(([, found]) => found.count));
    const values = all.map(([, found]) => found.values).reduce(addValues);
    const mayBeRouters = !all.some(([, found]) => found.isDirect);
    const isHarmless = mayBeRouters && (isHsts || (kind === 'added' && lone === 'cookie'));
    everywhere.set(key, { route, count, values, isHarmless });
  }
  return (route, found) => (found.lone ? everywhere.get(keyOf(route, found)) : undefined);
}

/** Headers are not compared where the status differs, or is all that is known. */
function hasComparedHeaders({ compared, findings, outcomes = {} }: RouteTally): boolean {
  const statuses = Object.values(findings).filter(({ path }) => path === STATUS || path === RESPONSE);
  const statusesOnly = Object.entries(outcomes).filter(([key]) => key.endsWith(' statuses'));
  return compared > sum(statuses.map(({ count }) => count)) + sum(statusesOnly.map(([, count]) => count));
}
