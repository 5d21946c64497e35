import type { Reason } from '../diff/difference.ts';
import { RESPONSE, STATUS } from '../diff/difference.ts';
import { DEFAULT_MIN_COVERAGE } from '../limits.ts';
import { sum } from '../numbers.ts';
import { SESSION_FIGURES } from '../observe/counters.ts';
import { percentiles } from '../observe/latency.ts';
import { UNCOMPARED } from '../observe/uncompared.ts';
import { mapInSlices } from '../time.ts';
import type { Variation } from '../verdict/evidence.ts';
import { findingKey, reasonFor } from '../verdict/stored-difference.ts';
import type { Accepts } from './accepts.ts';
import { coverageOf } from './coverage.ts';
import { latencyFinding } from './latency.ts';
import type { Accepted, Coverage, Finding, Noise, Report, RouteReport, Side, Verdict } from './report.ts';
import type { FindingTally, RouteTally, SideTally, Tally } from './tally.ts';
import { markOf, marksIn } from './tally.ts';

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
  const routes = await mapInSlices(
    Object.values(tally.routes).filter(({ compared }) => compared > 0),
    (route) => reportRoute(route, tally.variations[route.route], options, used),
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
      uncompared: Object.fromEntries(counts),
      coverage: leastCovered ?? coverageFor(''),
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

/** Nothing but the status is compared when that differs, so an excuse for it leaves the exchange untested. */
function excusedStatuses({ noise }: RouteReport): number {
  return sum(noise.filter(({ path }) => path === STATUS || path === RESPONSE).map(({ count }) => count));
}

function reportRoute(
  tally: RouteTally,
  variation: Variation | undefined,
  options: ReportOptions,
  used: Set<Accepted>,
): RouteReport {
  const { output, route, compared } = tally;
  const latency = latencyFinding(tally, options.latencyShare?.(output));
  const groups = new Map<string, { reason: Reason | undefined; variants: FindingTally[] }>();
  const noiseMarks = new Set<string>();
  let slower = 0;
  for (const found of [...Object.values(tally.findings), ...(latency ? [latency] : [])]) {
    const excuse = reasonFor(found, { variation, facts: tally.facts });
    const accepted = excuse ? [] : (options.accepts?.matching(route, found) ?? []);
    for (const entry of accepted) used.add(entry);
    const reason = accepted.length > 0 ? 'accepted' : excuse;
    if (reason) noiseMarks.add(markOf(findingKey(found)));
    else if (found === latency) slower = found.count;
    const key = [reason, found.kind, found.path, found.statuses].join(' ');
    if (!groups.get(key)?.variants.push(found)) groups.set(key, { reason, variants: [found] });
  }
  const entries = [...groups.values()]
    .map(({ reason, variants }) => ({ ...merged(variants), reason }))
    .sort((a, b) => b.count - a.count);
  const signatures = Object.entries(tally.signatures).filter(([signature]) =>
    marksIn(signature).some((mark) => !noiseMarks.has(mark)),
  );
  const side = ({ errors, latencies }: SideTally): Side => ({
    errorRate: errors / compared,
    latencyMs: percentiles(latencies) ?? null,
  });
  const findings = entries.filter(({ reason }) => !reason).map(({ reason, ...finding }) => finding);
  // An exchange that was judged early, for lack of room, still counts when its excuse is withdrawn.
  const different = Math.max(sum(signatures.map(([, count]) => count)), slower, Math.sign(findings.length));
  return {
    output,
    route,
    compared,
    different: findings.length === 0 ? 0 : different,
    app: side(tally.app),
    copy: side(tally.copy),
    findings,
    noise: entries.filter((entry): entry is Noise & { reason: Reason } => entry.reason !== undefined),
  };
}

function merged(variants: readonly FindingTally[]): Finding {
  const [{ path, kind, statuses }] = variants as [FindingTally];
  const count = Math.max(
    sum(variants.map((variant) => variant.count - (variant.repeats ?? 0))),
    ...variants.map((variant) => variant.count),
  );
  const example =
    (variants.find((variant) => variant.example?.answers) ?? variants.find((variant) => variant.example))?.example ??
    null;
  return { path, kind, count, example, statuses: statuses?.split(' ').map(Number) };
}
