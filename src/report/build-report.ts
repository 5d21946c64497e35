import { RESPONSE, STATUS } from '../diff/difference.ts';
import { DEFAULT_MIN_COVERAGE } from '../limits.ts';
import { sum } from '../numbers.ts';
import { SESSION_FIGURES } from '../observe/counters.ts';
import { UNCOMPARED } from '../observe/uncompared.ts';
import { mapInSlices } from '../time.ts';
import type { Accepts } from './accepts.ts';
import { coverageOf } from './coverage.ts';
import { findLoneHeaders } from './lone-headers.ts';
import type { Accepted, Coverage, Report, RouteReport, Verdict } from './report.ts';
import { reportRoute } from './route-report.ts';
import type { Tally } from './tally.ts';
import { evidenceOn } from './tally.ts';

/** What the user asks of a report, by the name of the output. */
export interface ReportOptions {
  /** The compared mirrors, where they are known. Each is in the report, even with nothing compared. */
  readonly outputs?: readonly string[];
  readonly minCoverage?: number;
  readonly accepts?: Accepts | undefined;
  /** How much slower the mirror may be, as a share of the app's time. */
  readonly latencyShare?: (output: string) => number | undefined;
}

/** Works a route at a time, since the relay shares this thread. */
export async function buildReport(tally: Tally, options: ReportOptions = {}): Promise<Report> {
  const used = new Set<Accepted>();
  const tallies = Object.values(tally.routes).filter(({ compared, calls }) => compared > 0 || calls);
  const loneHeaderOf = findLoneHeaders(tallies);
  const routes = await mapInSlices(tallies, (route) =>
    reportRoute(route, {
      evidence: evidenceOn(tally, route),
      latencyShare: options.latencyShare?.(route.output),
      loneHeaderOf: (found) => loneHeaderOf(route, found),
      isAccepted(found) {
        const entries = options.accepts?.matching(route.route, found) ?? [];
        for (const entry of entries) used.add(entry);
        return entries.length > 0;
      },
    }),
  );
  routes.sort((a, b) => b.different - a.different || b.compared - a.compared || (a.route < b.route ? -1 : 1));
  const names = outputsOf(tally, options);
  const excused = new Map(routes.map((route) => [`${route.output} ${route.route}`, excusedStatuses(route)]));
  const coverageFor = (name: string): Coverage =>
    coverageOf(tally, name, ({ output, route }) => excused.get(`${output} ${route}`) ?? 0);
  const coverages = new Map(await mapInSlices(names, (name) => [name, coverageFor(name)] as const));
  const verdictOn = (names: readonly string[]): Verdict => {
    const own = routes.filter(({ output }) => names.includes(output));
    const counts = Object.keys(UNCOMPARED).map((reason) => [
      reason,
      sum(names.map((name) => tally.uncompared[`${reason} ${name}`] ?? 0)),
    ]);
    const figures = Object.keys(SESSION_FIGURES).map((figure) => [
      figure,
      sum(names.map((name) => tally.sessions?.[`${figure} ${name}`] ?? 0)),
    ]);
    const [leastCovered] = names.flatMap((name) => coverages.get(name) ?? []).sort((a, b) => a.share - b.share);
    return {
      compared: sum(own.map((route) => route.compared)),
      different: sum(own.map((route) => route.different)),
      calls: callFigures(own),
      uncompared: Object.fromEntries(counts),
      coverage: leastCovered ?? coverageFor(''),
      baseline: baselineFigures(tally, names),
      sessions: tally.sessions && Object.fromEntries(figures),
    };
  };
  return {
    version: 1,
    createdAt: new Date().toISOString(),
    ...verdictOn(names),
    minCoverage: options.minCoverage ?? DEFAULT_MIN_COVERAGE,
    faults: [],
    outputs: names.map((output) => ({ output, ...verdictOn([output]) })),
    routes,
    unusedAccepts: options.accepts?.entries.filter((entry) => !used.has(entry)),
  };
}

function outputsOf({ routes, uncompared }: Tally, { outputs = [] }: ReportOptions): string[] {
  const withRoutes = Object.values(routes).map(({ output }) => output);
  const withUncompared = Object.keys(uncompared).map((key) => key.slice(key.indexOf(' ') + 1));
  return [...new Set([...outputs, ...withRoutes, ...withUncompared])];
}

function callFigures(routes: readonly RouteReport[]): Verdict['calls'] {
  const own = routes.filter(({ calls }) => calls);
  if (own.length === 0) return undefined;
  return { compared: sum(own.map(({ calls = 0 }) => calls)), different: sum(own.map(({ different }) => different)) };
}

function baselineFigures({ baselines = {} }: Tally, outputs: readonly string[]): Verdict['baseline'] {
  const countOf = (figure: string): number => sum(outputs.map((output) => baselines[`${figure} ${output}`] ?? 0));
  const figures = { used: countOf('used'), missed: countOf('missed') };
  return figures.used + figures.missed > 0 ? figures : undefined;
}

/** Nothing but the status is compared when that differs, so an excuse for it leaves the exchange untested. */
function excusedStatuses({ noise }: RouteReport): number {
  return sum(noise.filter(({ path }) => path === STATUS || path === RESPONSE).map(({ count }) => count));
}
