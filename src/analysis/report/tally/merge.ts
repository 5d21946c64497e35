import { LIMITS } from '../../../core/limits.ts';
import type { Gap } from '../../../core/observe/gaps.ts';
import { addCounts } from '../../../core/observe/latency.ts';
import { UNCOMPARED, type Uncompared } from '../../../core/observe/uncompared.ts';
import { addCosts } from '../../cost/cost-tally.ts';
import type { Variation } from '../../verdict/evidence.ts';
import { addSorts, type Sort } from '../../verdict/sort.ts';
import type { ExchangeClass } from '../gate/exchange-class.ts';
import { addMeasures } from '../measures/measure-tally.ts';
import { type Folds, foldRoute, mergeFolds } from '../routes/folds.ts';
import { OTHER_ROUTES } from '../routes/route.ts';
import { capacityOf, spend } from './capacity.ts';
import { addCrashes } from './crashes.ts';
import { FindingMerger } from './finding-merger.ts';
import {
  ALL_ROUTES,
  COMMAND_ROUTE,
  emptyRoute,
  emptySide,
  evidenceOn,
  outcomeKey,
  type RouteTally,
  type SideTally,
  type Tally,
} from './tally.ts';

const SORT_CHARACTERS = 120;

/** Adds `more` to `total`, within the limits. */
export function addTally(total: Tally, more: Tally): void {
  addCounts(total.uncompared, more.uncompared);
  for (const name of ['sessions', 'baselines', 'owed', 'usedIgnores'] as const) {
    if (!more[name]) continue;
    total[name] ??= {};
    addCounts(total[name], more[name]);
  }
  if (more.hasRate !== undefined) total.hasRate = more.hasRate;
  if (more.hasLostPart) total.hasLostPart = true;
  if (more.lastComparedAt) total.lastComparedAt = Math.max(total.lastComparedAt ?? 0, more.lastComparedAt);
  if (more.folds) refold(total, more.folds);
  for (const [route, variation] of Object.entries(more.variations)) addVariation(total, route, variation);
  for (const route of Object.values(more.routes)) addRoute(total, route);
}

/** One exchange that was not compared. */
export interface Untested {
  readonly output: string;
  readonly route: string;
  readonly exchangeClass: ExchangeClass;
  readonly reason: Gap | Uncompared;
}

export function addGap(total: Tally, { output, route, exchangeClass, reason }: Untested): void {
  if (reason in UNCOMPARED) addCounts(total.uncompared, { [`${reason} ${output}`]: 1 });
  addRoute(total, { ...emptyRoute(output, route), outcomes: { [outcomeKey(exchangeClass, reason)]: 1 } });
}

function refold(total: Tally, more: Folds): void {
  total.folds = mergeFolds(total.folds ?? {}, more);
  for (const [route, variation] of Object.entries(total.variations)) {
    if (foldRoute(route, total.folds) === route) continue;
    delete total.variations[route];
    addVariation(total, route, variation);
  }
  for (const [key, route] of Object.entries(total.routes)) {
    if (foldRoute(route.route, total.folds) === route.route) continue;
    delete total.routes[key];
    total.findingCount -= new Set(Object.values(route.findings).map(({ kind, path }) => kind + path)).size;
    addRoute(total, route);
  }
}

function addEvidence(total: Tally, counts: Record<string, number>, more: Readonly<Record<string, number>>): void {
  const fits = capacityOf(counts, LIMITS.placesPerRoute);
  for (const [key, count] of Object.entries(more))
    if (key in counts || (fits(key) && spend(total, key.length))) counts[key] = (counts[key] ?? 0) + count;
}

function addSortsOf(total: Tally, sorts: Record<string, Sort>, more: Readonly<Record<string, Sort>>): void {
  const fits = capacityOf(sorts, LIMITS.placesPerRoute);
  for (const [key, sort] of Object.entries(more))
    if (key in sorts || (fits(key) && spend(total, SORT_CHARACTERS))) sorts[key] = addSorts(sorts[key], sort);
}

export function addVariation(total: Tally, named: string, { pairs, varied, absent }: Variation): void {
  const route = foldRoute(named, total.folds);
  if (!capacityOf(total.variations, LIMITS.comparedRoutes * 2)(route)) return;
  total.variations[route] ??= { pairs: 0, varied: {}, absent: {} };
  const variation = total.variations[route];
  variation.pairs += pairs;
  addEvidence(total, variation.varied, varied);
  addEvidence(total, variation.absent, absent);
}

export function addRoute(total: Tally, more: RouteTally): void {
  const folded = foldRoute(more.route, total.folds);
  const hasRoom =
    folded === ALL_ROUTES ||
    folded === COMMAND_ROUTE ||
    capacityOf(total.routes, LIMITS.comparedRoutes)(`${more.output} ${folded}`);
  const name = hasRoom ? folded : OTHER_ROUTES;
  const key = `${more.output} ${name}`;
  total.routes[key] ??= emptyRoute(more.output, name);
  const route = total.routes[key];
  addFigures(route, more);
  addCostsOf(route, more);
  route.facts ??= {};
  addEvidence(total, route.facts, more.facts ?? {});
  if (more.sorts) {
    route.sorts ??= {};
    addSortsOf(total, route.sorts, more.sorts);
  }
  // What does not fit is judged by what is known now.
  const evidence = { ...evidenceOn(total, route), variation: total.variations[folded] };
  new FindingMerger(total, route, evidence, name !== folded).add(more);
}

function addFigures(route: RouteTally, more: RouteTally): void {
  route.compared += more.compared;
  route.classified = (route.classified ?? 0) + (more.classified ?? 0);
  if (more.calls) route.calls = (route.calls ?? 0) + more.calls;
  if (more.rows) route.rows = (route.rows ?? 0) + more.rows;
  if (more.measures) route.measures = addMeasures(route.measures, more.measures);
  if (more.crashes) route.crashes = addCrashes(route.crashes, more.crashes);
  route.outcomes ??= {};
  addCounts(route.outcomes, more.outcomes ?? {});
  for (const side of ['app', 'baseline', 'copy'] as const) {
    const own = more[side];
    if (!own) continue;
    if (side === 'baseline') route.baseline ??= emptySide();
    const sum = route[side] as SideTally;
    sum.errors += own.errors;
    addCounts(sum.latencies, own.latencies);
  }
}

function addCostsOf(route: RouteTally, { costs, timedExchanges, memory }: RouteTally): void {
  if (costs) {
    route.costs ??= {};
    addCosts(route.costs, costs);
  }
  if (timedExchanges)
    route.timedExchanges = [...(route.timedExchanges ?? []), ...timedExchanges].slice(0, LIMITS.replayedExchanges);
  if (memory) route.memory = [...(route.memory ?? []), ...memory];
}
