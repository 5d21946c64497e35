import { sum } from '../../core/helpers/numbers.ts';
import { mapInSlices } from '../../core/helpers/time.ts';
import { DEFAULT_MIN_COVERAGE } from '../../core/limits.ts';
import { SESSION_FIGURES } from '../../core/observe/counters.ts';
import { UNCOMPARED } from '../../core/observe/uncompared.ts';
import type { CostLimit } from '../cost/judge.ts';
import { judgeMemory } from '../cost/memory.ts';
import { RESPONSE, STATUS } from '../diff/difference.ts';
import type { Accepts } from './gate/accepts.ts';
import { type CoverageContext, coverageOf } from './gate/coverage.ts';
import { doubtsAbout } from './gate/gate.ts';
import { findLoneHeaders } from './gate/lone-headers.ts';
import { judgedNames } from './measures/costs.ts';
import type { Accepted, Coverage, OutputReport, Report, RouteReport, Run, Verdict } from './report.ts';
import { reportRoute } from './route-report.ts';
import { type ApiOperation, apiReach } from './routes/api.ts';
import { overlap } from './routes/route.ts';
import { baselineCrashes } from './tally/crashes.ts';
import { COMMAND_ROUTE, evidenceOn, type Tally } from './tally/tally.ts';

/** What the user asks of a report, by the name of the output. */
export interface ReportOptions {
  /** The compared mirrors, where they are known. Each is in the report, even with nothing compared. */
  readonly outputs?: readonly string[];
  readonly minCoverage?: number | undefined;
  readonly accepts?: Accepts | undefined;
  readonly costLimit?: (output: string) => CostLimit | undefined;
  /** A cost is judged with the report, and every other difference before it. */
  readonly ignoresCost?: (output: string, route: string, path: string) => boolean;
  /** The paths and patterns that each output ignores. */
  readonly ignores?: (output: string) => readonly string[];
  /** The outputs that are commands of ours. */
  readonly commands?: readonly string[];
  readonly operations?: readonly ApiOperation[];
  readonly reproduce?: string | undefined;
}

/** What the input and the outputs say of a run. The tally must bear it out. */
export interface Account {
  readonly run: Run;
  /** Sentences on what has gone wrong with the run itself. */
  readonly faults?: readonly string[];
  /** By mirror: the exchanges that are owed a result. A group of workers keeps that in its tally instead. */
  readonly owed?: Readonly<Record<string, number>> | undefined;
  /** The entries that a stream still holds for these mirrors. */
  readonly waiting?: number | undefined;
  readonly copies?: Readonly<Record<string, OutputReport['copies']>>;
  readonly destinations?: Report['destinations'];
  readonly migrations?: Report['migrations'];
}

const LOST_PART = 'Redis has lost some of the findings. Delete their key to start a new report';

/** Works a route at a time, since the relay shares this thread. */
export async function buildReport(tally: Tally, account: Account, options: ReportOptions = {}): Promise<Report> {
  const { run, faults = [], owed, waiting = 0, copies = {}, destinations, migrations } = account;
  const { accepts, minCoverage, operations = [], reproduce } = options;
  const used = new Set<Accepted>();
  const routes = await reportRoutes(tally, run, options, used);
  const names = outputsOf(tally, options);
  const coverageFor = (output: string): ReturnType<typeof coverageOf> =>
    coverageOf(tally, output, {
      owed: (owed ? owed[output] : tally.owed?.[`owed ${output}`]) ?? 0,
      waiting: tally.hasRate ? 0 : waiting,
      accepts,
      excusedOn: excusedStatuses(routes.filter((route) => route.output === output)),
    });
  const measured = await mapInSlices(names, (output) => ({ output, ...coverageFor(output) }));
  const [leastCovered = coverageFor('')] = measured.toSorted((a, b) => a.coverage.share - b.coverage.share);

  const report: Report = {
    version: 1,
    createdAt: new Date().toISOString(),
    run,
    lastComparedAt: tally.lastComparedAt ? new Date(tally.lastComparedAt).toISOString() : undefined,
    ...verdictOn(names, tally, routes, leastCovered.coverage),
    minCoverage: minCoverage ?? DEFAULT_MIN_COVERAGE[run.input],
    needsEveryRoute: minCoverage === undefined && run.input === 'files',
    faults: tally.hasLostPart ? [...faults, LOST_PART] : faults,
    outputs: measured.map(({ output, coverage }) => ({
      output,
      ...verdictOn([output], tally, routes, coverage),
      memory: judgeMemory(
        tally.routes[`${output} ${COMMAND_ROUTE}`]?.memory ?? [],
        options.costLimit?.(output)?.share ?? 0,
      ),
      copies: copies[output],
    })),
    destinations,
    migrations,
    routes,
    untested: measured.flatMap(({ untested }) => untested),
    unusedIgnores: routes.length > 0 ? unusedIgnores(tally, names, options) : undefined,
    operations:
      operations.length > 0
        ? apiReach(
            operations,
            Object.values(tally.routes).map(({ route }) => route),
          )
        : undefined,
    reproduce,
  };
  return { ...report, unusedAccepts: accepts && unusedAmong(accepts.entries, used, report) };
}

async function reportRoutes(
  tally: Tally,
  run: Run,
  options: ReportOptions,
  used: Set<Accepted>,
): Promise<RouteReport[]> {
  const tallies = Object.values(tally.routes).filter(
    (route) => route.compared > 0 || route.calls || route.rows || route.route === COMMAND_ROUTE,
  );
  const tests = sum(tallies.map((route) => judgedNames(route, options.costLimit?.(route.output)).length));
  const loneHeaderOf = findLoneHeaders(tallies);
  const routes = await mapInSlices(tallies, (route) =>
    reportRoute(route, {
      evidence: evidenceOn(tally, route),
      costLimit: options.costLimit?.(route.output),
      tests,
      ignoresCost: (path) => options.ignoresCost?.(route.output, route.route, path) ?? false,
      isMirrorGone: run.state !== 'running' && options.commands?.includes(route.output) === true,
      loneHeaderOf: (found) => loneHeaderOf(route, found),
      isAccepted(found) {
        const entries = options.accepts?.matching(route.route, found) ?? [];
        for (const entry of entries) used.add(entry);
        return entries.length > 0;
      },
    }),
  );
  return routes
    .filter(({ route, findings, noise }) => route !== COMMAND_ROUTE || findings.length + noise.length > 0)
    .sort((a, b) => b.different - a.different || b.compared - a.compared || (a.route < b.route ? -1 : 1));
}

function verdictOn(
  names: readonly string[],
  tally: Tally,
  routes: readonly RouteReport[],
  coverage: Coverage,
): Verdict {
  const own = routes.filter(({ output }) => names.includes(output));
  const totals = (keys: readonly string[], counts: Record<string, number> = {}): Record<string, number> =>
    Object.fromEntries(keys.map((key) => [key, sum(names.map((name) => counts[`${key} ${name}`] ?? 0))]));
  const figures = totals(['used', 'missed', 'drifted', 'alone', 'unsettled'], tally.baselines);
  const { used = 0, missed = 0, drifted = 0, alone, unsettled } = figures;
  const crashes = sum(
    Object.values(tally.routes).map((route) => (names.includes(route.output) ? baselineCrashes(route) : 0)),
  );
  return {
    compared: sum(own.map((route) => route.compared)),
    different: sum(own.map((route) => route.different)),
    calls: figuresOf(own, 'calls'),
    rows: figuresOf(own, 'rows'),
    uncompared: totals(Object.keys(UNCOMPARED), tally.uncompared) as Verdict['uncompared'],
    coverage,
    baseline:
      used + missed + crashes > 0
        ? { used, missed, drifted, crashes, ...(alone && { alone }), ...(unsettled && { unsettled }) }
        : undefined,
    sessions: tally.sessions && (totals(Object.keys(SESSION_FIGURES), tally.sessions) as Verdict['sessions']),
  };
}

function outputsOf({ routes, uncompared, owed = {} }: Tally, { outputs = [] }: ReportOptions): string[] {
  const withRoutes = Object.values(routes).map(({ output }) => output);
  const withCounts = Object.keys({ ...uncompared, ...owed }).map((key) => key.slice(key.indexOf(' ') + 1));
  return [...new Set([...outputs, ...withRoutes, ...withCounts])];
}

function figuresOf(routes: readonly RouteReport[], kind: 'calls' | 'rows'): Verdict['calls'] {
  const own = routes.filter((route) => route[kind]);
  if (own.length === 0) return undefined;
  return { compared: sum(own.map((route) => route[kind] ?? 0)), different: sum(own.map(({ different }) => different)) };
}

/** Nothing but the status is compared when that differs, so an excuse for it leaves the exchange untested. */
function excusedStatuses(routes: readonly RouteReport[]): CoverageContext['excusedOn'] {
  const noiseOn = new Map(routes.map(({ route, noise }) => [route, noise]));
  return (route) => {
    const own = (noiseOn.get(route) ?? []).filter(({ path }) => path === STATUS || path === RESPONSE);
    return { count: sum(own.map(({ count }) => count)), isAccepted: own.some(({ reason }) => reason === 'accepted') };
  };
}

function unusedIgnores(
  { usedIgnores = {} }: Tally,
  outputs: readonly string[],
  { ignores }: ReportOptions,
): string[] | undefined {
  const all = new Set(outputs.flatMap((output) => ignores?.(output) ?? []));
  const unused = [...all].filter((written) => !outputs.some((output) => `${output} ${written}` in usedIgnores));
  return unused.length > 0 ? unused : undefined;
}

/** That a finding is gone needs proof too. */
function unusedAmong(entries: readonly Accepted[], used: ReadonlySet<Accepted>, report: Report): Accepted[] {
  if (doubtsAbout(report).length > 0) return [];
  const untested = report.outputs.flatMap(({ coverage }) => [...coverage.untestedRoutes, ...coverage.acceptedRoutes]);
  return entries.filter((entry) => !used.has(entry) && !untested.some((route) => overlap(entry.route, route)));
}
