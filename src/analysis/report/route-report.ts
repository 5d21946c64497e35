import { sum } from '../../core/helpers/numbers.ts';
import { percentiles } from '../../core/observe/latency.ts';
import type { Evidence } from '../verdict/evidence.ts';
import type { Reason } from '../verdict/reason.ts';
import { findingKey, reasonFor } from '../verdict/stored-difference.ts';
import { ANY, acceptLines } from './gate/accept-line.ts';
import { anyWordBeside, valuesByPlaces } from './gate/accepts.ts';
import type { LoneHeader } from './gate/lone-headers.ts';
import { type CostJudging, judgeCosts, memoryFindings } from './measures/costs.ts';
import { measureFindings, measuresOf } from './measures/measure-tally.ts';
import type { Finding, Noise, RouteReport, Side } from './report.ts';
import { crashFindings } from './tally/crashes.ts';
import { type FindingTally, hashesIn, hashOf, type RouteTally, type SideTally } from './tally/tally.ts';

/** All that bears on one route's verdict, besides its own tally. */
export interface RouteJudging extends CostJudging {
  readonly evidence: Evidence;
  /** It was a command of ours, which has ended with the run. */
  readonly isMirrorGone: boolean;
  isAccepted(found: FindingTally): boolean;
  loneHeaderOf(found: FindingTally): LoneHeader | undefined;
}

/** The variants of one difference that have the same verdict. */
interface Group {
  readonly reason: Reason | undefined;
  readonly lone: LoneHeader | undefined;
  readonly variants: FindingTally[];
}

const MOST_PLACES = 16;

/** Judges each stored difference by all the evidence so far. */
export function reportRoute(tally: RouteTally, context: RouteJudging): RouteReport {
  const { output, route, compared, calls, rows, measures } = tally;
  const judged = judgeCosts(tally, context);
  const costs = [...judged.findings, ...memoryFindings(tally, context), ...measureFindings(measures)].filter(
    ({ path }) => !context.ignoresCost(path),
  );
  const groups = new Map<string, Group>();
  const standing = new Set<FindingTally>();
  for (const found of [...Object.values(tally.findings), ...crashFindings(tally), ...costs]) {
    const lone = context.loneHeaderOf(found);
    const reason = reasonOf(found, lone, context);
    if (lone && lone.route !== tally) continue;
    if (!reason) standing.add(found);
    const key = [reason, found.kind, found.path, found.statuses].join(' ');
    if (!groups.get(key)?.variants.push(found)) groups.set(key, { reason, lone, variants: [found] });
  }
  const entries = [...groups.values()]
    .map((group) => ({ ...merged(group, route, context), reason: group.reason }))
    .sort((a, b) => b.count - a.count);
  const findings = entries.filter(({ reason }) => !reason).map(({ reason, ...finding }) => finding);
  const costlier = costs.filter((found) => standing.has(found)).map(({ count }) => count);
  const side = ({ errors, latencies }: SideTally): Side => ({
    errorRate: errors / Math.max(compared, 1),
    latencyMs: percentiles(latencies) ?? null,
  });
  return {
    output,
    route,
    compared,
    calls,
    rows,
    // An exchange that was judged early, for lack of room, still counts when its excuse is withdrawn.
    different: findings.length === 0 ? 0 : Math.max(exchangesWith(standing, tally), ...costlier, 1),
    app: side(tally.app),
    copy: side(tally.copy),
    baseline: tally.baseline && side(tally.baseline),
    measures: measures || judged.verdict ? { ...judged.costs, ...measuresOf(measures ?? {}) } : undefined,
    cost: judged.verdict,
    findings,
    noise: entries.filter((entry): entry is Noise & { reason: Reason } => entry.reason !== undefined),
  };
}

function reasonOf(found: FindingTally, lone: LoneHeader | undefined, context: RouteJudging): Reason | undefined {
  const excuse = reasonFor(found, context.evidence);
  if (excuse) return excuse;
  if (context.isAccepted(lone ? { ...found, values: lone.values } : found)) return 'accepted';
  return lone?.isHarmless ? 'router' : undefined;
}

/** How many exchanges had one of these differences, or one that is no longer known. */
function exchangesWith(standing: ReadonlySet<FindingTally>, { findings, signatures }: RouteTally): number {
  const others = Object.values(findings).filter((found) => !standing.has(found));
  const excused = new Set(others.map((found) => hashOf(findingKey(found))));
  const differing = Object.entries(signatures).filter(([signature]) =>
    hashesIn(signature).some((hash) => !excused.has(hash)),
  );
  return sum(differing.map(([, count]) => count));
}

function merged({ variants, lone, reason }: Group, route: string, { isMirrorGone }: RouteJudging): Finding {
  const [{ path, kind, statuses, growth }] = variants as [FindingTally];
  const count = Math.max(
    sum(variants.map((variant) => variant.count - (variant.repeats ?? 0))),
    ...variants.map((variant) => variant.count),
  );
  const shown = variants.find((variant) => variant.example?.answers) ?? variants.find((variant) => variant.example);
  const example = shown?.example ?? null;
  const overAllRoutes = lone ? variants.map((variant) => ({ ...variant, values: lone.values })) : variants;
  return {
    path,
    kind,
    count: lone?.count ?? count,
    example: example && isMirrorGone ? { ...example, curl: '' } : example,
    statuses: statuses?.split(' ').map(Number),
    ratio: growth?.ratio,
    places: placesOf(variants),
    values: valuesByPlaces(overAllRoutes),
    everyRoute: lone && true,
    accept: reason ? undefined : acceptLines(lone ? ANY : route, overAllRoutes),
  };
}

function placesOf(variants: readonly FindingTally[]): string[] | undefined {
  if (variants.some(({ places }) => !places)) return undefined;
  const all = [...new Set(variants.flatMap(({ places = [] }) => places))];
  return all.length <= MOST_PLACES ? all : [...new Set(all.map(anyWordBeside))];
}
