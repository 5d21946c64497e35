import { shareOf, sum } from '../../../core/helpers/numbers.ts';
import { type Gap, isGap, isLoss } from '../../../core/observe/gaps.ts';
import { addCounts } from '../../../core/observe/latency.ts';
import { UNCOMPARED } from '../../../core/observe/uncompared.ts';
import type { Coverage, UntestedRoute } from '../report.ts';
import { splitRoute } from '../routes/route.ts';
import { type ExchangeOutcome, type RouteTally, type Tally, UNKNOWN_ROUTE } from '../tally/tally.ts';
import { untestedLine } from './accept-line.ts';
import type { Accepts } from './accepts.ts';
import { type ExchangeClass, isAssetPath } from './exchange-class.ts';

type Counts = Partial<Record<ExchangeOutcome, number>>;

/** One route's exchanges, by class and outcome. */
type RouteCounts = Record<ExchangeClass, Counts> & { readonly route: string };

/** What a mirror's coverage depends on, besides the tally. */
export interface CoverageContext {
  /** How many exchanges the input has given for it, and how many more the input still holds. */
  readonly owed: number;
  readonly waiting: number;
  readonly accepts: Accepts | undefined;
  /** How many of a route's exchanges had a differing status that was excused or accepted, and whether any was accepted. */
  excusedOn(route: string): { readonly count: number; readonly isAccepted: boolean };
}

interface RouteOutcomes {
  readonly route: string;
  readonly counts: Counts;
}

export function coverageOf(
  tally: Tally,
  output: string,
  context: CoverageContext,
): { coverage: Coverage; untested: UntestedRoute[] } {
  const own = Object.values(tally.routes).filter((route) => route.output === output);
  const all = own.map((route) => withExcused(countsOf(route), context.excusedOn(route.route).count));
  all.push(unclassifiedGaps(tally, output, all));
  all.push(withoutResult(all, context));
  const measured = all.some(({ dynamic }) => totalOf(dynamic) > 0) ? 'dynamic' : 'asset';
  const asked = all
    .map((counts) => ({ route: counts.route, counts: counts[measured] }))
    .filter(({ counts }) => totalOf(counts) > 0);

  const untested = untestedAmong(asked);
  const accepted = untested.filter(({ route, counts }) => context.accepts?.coversUntested(route, gapsIn(counts)));
  // Whoever has accepted a route's new status knows that nothing else is compared there.
  const unaccepted = untested.filter((each) => !accepted.includes(each) && !context.excusedOn(each.route).isAccepted);

  const whole: Counts = {};
  for (const each of asked) if (!accepted.includes(each)) addCounts(whole, each.counts);
  const exchanges = { covered: coveredOf(whole), total: totalOf(whole) };
  const covered = asked.filter(({ counts }) => coveredOf(counts) > 0).length;
  const knowsRoutes = own.some(({ outcomes = {} }) => Object.keys(outcomes).length > 0) || exchanges.covered === 0;
  const routes = knowsRoutes ? { covered, total: covered + unaccepted.length } : null;
  const coverage = {
    share: routes ? Math.min(shareOf(exchanges), shareOf(routes)) : shareOf(exchanges),
    exchanges,
    routes,
    statusesOnly: whole.statuses ?? 0,
    gaps: largestFirst(whole),
    untestedRoutes: unaccepted.map(({ route }) => route),
    acceptedRoutes: accepted.map(({ route }) => route),
    lost: sum(all.flatMap(({ dynamic, asset }) => [lostOf(dynamic), lostOf(asset)])),
  };
  const acceptable = [...accepted, ...unaccepted].filter(({ counts }) => lostOf(counts) === 0);
  const entryOf = (each: RouteOutcomes): UntestedRoute => {
    const entry = { route: each.route, gaps: gapsIn(each.counts) };
    return accepted.includes(each) ? entry : { ...entry, accept: untestedLine(entry) };
  };
  return { coverage, untested: acceptable.map(entryOf) };
}

function gapsIn(counts: Counts): Gap[] {
  return Object.keys(largestFirst(counts)) as Gap[];
}

function lostOf(counts: Counts): number {
  return sum(gapsIn(counts).map((gap) => (isLoss(gap) ? (counts[gap] ?? 0) : 0)));
}

/** The account must balance, so whatever the input gave and the tally lacks is a gap, though nobody has reported it. */
function withoutResult(routes: readonly RouteCounts[], { owed, waiting }: CoverageContext): RouteCounts {
  const results = sum(routes.flatMap(({ dynamic, asset, upgrade }) => [dynamic, asset, upgrade].map(totalOf)));
  return { route: UNKNOWN_ROUTE, dynamic: { no_result: Math.max(0, owed - results), waiting }, asset: {}, upgrade: {} };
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

/** The routes on which nothing was compared, the busiest first. */
function untestedAmong(routes: readonly RouteOutcomes[]): RouteOutcomes[] {
  const covered = routes.filter(({ counts }) => coveredOf(counts) > 0);
  // A lost copy's body is not read, so `POST /graphql` stands there for whichever operation it was.
  const withoutOperations = new Set(covered.map(({ route }) => splitRoute(route).slice(0, 2).join(' ')));
  return routes
    .filter(({ route, counts }) => route !== UNKNOWN_ROUTE && coveredOf(counts) === 0 && !withoutOperations.has(route))
    .sort((a, b) => totalOf(b.counts) - totalOf(a.counts));
}

function largestFirst(counts: Counts): Partial<Record<Gap, number>> {
  const gaps = Object.entries(counts).filter(([outcome, count]) => isGap(outcome) && count > 0);
  return Object.fromEntries(gaps.sort(([, a], [, b]) => b - a));
}
