import { OTHER_PATHS, STATUS } from '../diff/difference.ts';
import { KB, LIMITS } from '../limits.ts';
import type { Gap } from '../observe/gaps.ts';
import { addCounts } from '../observe/latency.ts';
import { UNCOMPARED, type Uncompared } from '../observe/uncompared.ts';
import type { Evidence, Variation } from '../verdict/evidence.ts';
import { addSorts, type Sort } from '../verdict/sort.ts';
import { findingKey, reasonFor } from '../verdict/stored-difference.ts';
import type { ExchangeClass } from './exchange-class.ts';
import type { Folds } from './folds.ts';
import { foldRoute, mergeFolds } from './folds.ts';
import type { FindingTally, RouteTally, Tally } from './tally.ts';
import { ALL_ROUTES, emptyRoute, evidenceOn, hashesIn, hashOf, outcomeKey, signatureOf } from './tally.ts';

const OTHER_ROUTES = '(other routes)';
// No finding has this hash, so nothing makes it noise.
const NEVER_NOISE = '?';
const SORT_CHARACTERS = 120;

/** Adds `more` to `total`, within the limits. */
export function addTally(total: Tally, more: Tally): void {
  addCounts(total.uncompared, more.uncompared);
  if (more.sessions) {
    total.sessions ??= {};
    addCounts(total.sessions, more.sessions);
  }
  if (more.baselines) {
    total.baselines ??= {};
    addCounts(total.baselines, more.baselines);
  }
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

/** Gives a function that says whether a key is in a table or still fits in it. It counts the table only once. */
function capacityOf(table: object, most: number): (key: string) => boolean {
  let size: number | undefined;
  return (key) => {
    if (key in table) return true;
    size ??= Object.keys(table).length;
    return size++ < most;
  };
}

function spend(total: Tally, characters: number): boolean {
  if ((total.evidenceSize ?? 0) >= LIMITS.evidenceCharacters) return false;
  total.evidenceSize = (total.evidenceSize ?? 0) + characters;
  return true;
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
  const hasRoom = folded === ALL_ROUTES || capacityOf(total.routes, LIMITS.comparedRoutes)(`${more.output} ${folded}`);
  const name = hasRoom ? folded : OTHER_ROUTES;
  const key = `${more.output} ${name}`;
  total.routes[key] ??= emptyRoute(more.output, name);
  const route = total.routes[key];
  route.compared += more.compared;
  route.classified = (route.classified ?? 0) + (more.classified ?? 0);
  if (more.calls) route.calls = (route.calls ?? 0) + more.calls;
  route.outcomes ??= {};
  addCounts(route.outcomes, more.outcomes ?? {});
  route.timed = (route.timed ?? 0) + (more.timed ?? 0);
  route.slower = (route.slower ?? 0) + (more.slower ?? 0);
  for (const side of ['app', 'copy'] as const) {
    route[side].errors += more[side].errors;
    addCounts(route[side].latencies, more[side].latencies);
  }
  route.facts ??= {};
  addEvidence(total, route.facts, more.facts ?? {});
  if (more.sorts) {
    route.sorts ??= {};
    addSortsOf(total, route.sorts, more.sorts);
  }

  // What does not fit is judged by what is known now.
  const evidence = { ...evidenceOn(total, route), variation: total.variations[folded] };
  const hashes = addFindings(total, route, Object.values(more.findings), evidence, name !== folded);
  const fits = capacityOf(route.signatures, LIMITS.signaturesPerRoute);
  let noise: Set<string> | undefined;
  for (const [written, count] of Object.entries(more.signatures)) {
    let signature =
      hashes.size === 0 ? written : signatureOf(hashesIn(written).flatMap((hash) => hashes.get(hash) ?? hash));
    if (!(signature in route.signatures) && !(fits(signature) && spend(total, signature.length))) {
      noise ??= new Set(
        Object.entries(route.findings).flatMap(([own, finding]) => (reasonFor(finding, evidence) ? hashOf(own) : [])),
      );
      signature = hashesIn(signature).every((hash) => noise?.has(hash)) ? '' : signatureOf([NEVER_NOISE]);
    }
    if (signature !== '') addCounts(route.signatures, { [signature]: count });
  }
}

/** Returns the hashes of the findings that had to be kept under another key, each with its new hashes. */
function addFindings(
  total: Tally,
  { findings }: RouteTally,
  more: readonly FindingTally[],
  evidence: Evidence,
  isSettled: boolean,
): Map<string, string[]> {
  const hashes = new Map<string, string[]>();
  let variants: Map<string, number> | undefined;
  const countVariants = (): Map<string, number> => {
    const counts = new Map<string, number>();
    for (const { kind, path } of Object.values(findings)) counts.set(kind + path, (counts.get(kind + path) ?? 0) + 1);
    return counts;
  };
  for (const finding of more) {
    let kept = finding;
    if (isSettled || !(findingKey(finding) in findings)) {
      variants ??= countVariants();
      const siblings = variants.get(finding.kind + finding.path) ?? 0;
      const hasRoom = total.findingCount < LIMITS.findings && variants.size < LIMITS.pathsPerRoute;
      // Coverage needs to know of each status that differs.
      const pathFits = siblings > 0 || hasRoom || finding.path === STATUS;
      const variantFits =
        siblings === 0 ||
        (siblings < LIMITS.findingVariants && spend(total, JSON.stringify(finding.needs ?? '').length + 2 * KB));
      if (isSettled || !pathFits || !variantFits) {
        const excuse = reasonFor(finding, evidence);
        kept = {
          ...finding,
          excuse,
          variant: excuse ? undefined : (finding.statuses ?? 'settled'),
          needs: undefined,
          places: undefined,
          ...(!pathFits && { kind: 'changed', path: OTHER_PATHS }),
        };
        hashes.set(hashOf(findingKey(finding)), excuse ? [] : [hashOf(findingKey(kept))]);
      }
      const count = variants.get(kept.kind + kept.path) ?? 0;
      if (count === 0) total.findingCount++;
      if (!(findingKey(kept) in findings)) variants.set(kept.kind + kept.path, count + 1);
    }
    const key = findingKey(kept);
    findings[key] ??= { ...kept, count: 0, repeats: undefined, example: undefined };
    const own = findings[key];
    own.count += kept.count;
    if (kept.repeats) own.repeats = (own.repeats ?? 0) + kept.repeats;
    const keepsAnswers =
      total.findingCount <= LIMITS.sideBySideExamples && (variants?.get(kept.kind + kept.path) ?? 0) <= 2;
    own.example ??= kept.example && { ...kept.example, answers: keepsAnswers ? kept.example.answers : undefined };
  }
  return hashes;
}
