import { sum } from '../numbers.ts';
import type { Gap } from '../observe/gaps.ts';
import { isGap } from '../observe/gaps.ts';
import { addCounts } from '../observe/latency.ts';
import { UNCOMPARED } from '../observe/uncompared.ts';
import type { ExchangeClass } from './exchange-class.ts';
import { isAssetPath } from './exchange-class.ts';
import type { Coverage, Ratio } from './report.ts';
import { splitRoute } from './route.ts';
import type { ExchangeOutcome, RouteTally, Tally } from './tally.ts';
import { UNKNOWN_ROUTE } from './tally.ts';

type Counts = Partial<Record<ExchangeOutcome, number>>;

/** One route's exchanges, by class and outcome. */
type RouteCounts = Record<ExchangeClass, Counts> & { readonly route: string };

/** `excusedOn` gives how many of a route's exchanges had a differing status that was excused or accepted. */
export function coverageOf(tally: Tally, output: string, excusedOn: (route: RouteTally) => number): Coverage {
  const own = Object.values(tally.routes).filter((route) => route.output === output);
  const all = own.map((route) => withExcused(countsOf(route), excusedOn(route)));
  all.push(unclassifiedGaps(tally, output, all));
  const measured = all.some(({ dynamic }) => totalOf(dynamic) > 0) ? 'dynamic' : 'asset';
  const counted = all.map((counts) => ({ route: counts.route, counts: counts[measured] }));

  const whole: Counts = {};
  for (const { counts } of counted) addCounts(whole, counts);
  const exchanges = { covered: coveredOf(whole), total: totalOf(whole) };
  const named = counted.filter(({ route, counts }) => route !== UNKNOWN_ROUTE && totalOf(counts) > 0);
  const { ratio, untestedRoutes } = routeCoverage(named);
  const knowsRoutes = own.some(({ outcomes = {} }) => Object.keys(outcomes).length > 0) || exchanges.total === 0;
  const routes = knowsRoutes ? ratio : null;
  return {
    share: routes ? Math.min(shareOf(exchanges), shareOf(routes)) : shareOf(exchanges),
    exchanges,
    routes,
    statusesOnly: whole.statuses ?? 0,
    gaps: largestFirst(whole),
    untestedRoutes,
  };
}

function shareOf({ covered, total }: Ratio): number {
  return total === 0 ? 0 : covered / total;
}

function totalOf(counts: Counts): number {
  return sum(Object.values(counts));
}

function coveredOf({ compared = 0, statuses = 0 }: Counts): number {
  return compared + statuses;
}

function countsOf({ route, compared, classified = 0, outcomes = {} }: RouteTally): RouteCounts {
  const counts: RouteCounts = { route, dynamic: {}, asset: {}, upgrade: {} };
  for (const [key, count] of Object.entries(outcomes)) {
    const [exchangeClass, outcome] = key.split(' ') as [ExchangeClass, ExchangeOutcome];
    counts[exchangeClass][outcome] = count;
  }
  const [method, path] = splitRoute(route);
  const classByName = method === 'GET' && isAssetPath(path) ? 'asset' : 'dynamic';
  addCounts(counts[classByName], { compared: compared - classified });
  return counts;
}

/** On a route with several classes, it is not known which were excused. The ones that count go first. */
function withExcused(counts: RouteCounts, excused: number): RouteCounts {
  let left = excused;
  for (const own of [counts.dynamic, counts.asset]) {
    for (const outcome of ['statuses', 'compared'] as const) {
      const moved = Math.min(left, own[outcome] ?? 0);
      addCounts(own, { [outcome]: -moved, status_excused: moved });
      left -= moved;
    }
  }
  return counts;
}

/** The uncompared exchanges that were stored with no route. */
function unclassifiedGaps({ uncompared }: Tally, output: string, routes: readonly RouteCounts[]): RouteCounts {
  const dynamic: Counts = {};
  for (const gap of Object.keys(UNCOMPARED).filter(isGap)) {
    const known = routes.flatMap((route) => [route.dynamic, route.asset, route.upgrade]).map((own) => own[gap] ?? 0);
    dynamic[gap] = Math.max(0, (uncompared[`${gap} ${output}`] ?? 0) - sum(known));
  }
  return { route: UNKNOWN_ROUTE, dynamic, asset: {}, upgrade: {} };
}

function routeCoverage(routes: readonly { route: string; counts: Counts }[]): {
  ratio: Ratio;
  untestedRoutes: string[];
} {
  const covered = routes.filter(({ counts }) => coveredOf(counts) > 0);
  // A lost copy's body is not read, so `POST /graphql` stands there for whichever operation it was.
  const withoutOperations = new Set(covered.map(({ route }) => splitRoute(route).slice(0, 2).join(' ')));
  const untestedRoutes = routes
    .filter(({ route, counts }) => coveredOf(counts) === 0 && !withoutOperations.has(route))
    .sort((a, b) => totalOf(b.counts) - totalOf(a.counts))
    .map(({ route }) => route);
  return { ratio: { covered: covered.length, total: covered.length + untestedRoutes.length }, untestedRoutes };
}

function largestFirst(counts: Counts): Partial<Record<Gap, number>> {
  const gaps = Object.entries(counts).filter(([outcome, count]) => isGap(outcome) && count > 0);
  return Object.fromEntries(gaps.sort(([, a], [, b]) => b - a));
}
