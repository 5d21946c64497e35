import { fnv1a } from '../fnv.ts';
import { LIMITS } from '../limits.ts';
import { addCounts, type Latencies } from '../observe/latency.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import { aspectOf, type Kind, OTHER_PATHS } from './differences.ts';
import type { Example } from './example.ts';

// A tally is plain data that can be added up: across a thread, across processes, and in Redis.
// Every key holds a space, so none that comes from traffic can be `__proto__`.

export interface FindingTally {
  readonly kind: Kind;
  readonly path: string;
  /** Set when it is noise whatever is learned. */
  readonly excuse?: 'timestamp' | 'ignored' | undefined;
  count: number;
  example?: Example | undefined;
}

export interface SideTally {
  errors: number;
  readonly latencies: Latencies;
}

export interface RouteTally {
  readonly output: string;
  readonly route: string;
  compared: number;
  readonly app: SideTally;
  readonly copy: SideTally;
  readonly findings: Record<string, FindingTally>;
  /** How many exchanges had each set of differences. This is what lets noise that is learned late count for them. */
  readonly signatures: Record<string, number>;
}

/** How the app's own answers to identical requests differ, on one route. */
export interface Variation {
  pairs: number;
  readonly varied: Record<string, number>;
  /** The pairs that lacked an aspect, and so say nothing about it. */
  readonly absent: Record<string, number>;
}

export interface Tally {
  readonly version: 1;
  readonly routes: Record<string, RouteTally>;
  variations: Record<string, Variation>;
  /** By `reason output`. */
  readonly uncompared: Record<string, number>;
  findingCount: number;
}

const OTHER_ROUTES = '(other routes)';
const NEVER_NOISE = ' ?';

export function emptyTally(): Tally {
  return { version: 1, routes: {}, variations: {}, uncompared: {}, findingCount: 0 };
}

export function emptyRoute(output: string, route: string): RouteTally {
  const side = (): SideTally => ({ errors: 0, latencies: {} });
  return { output, route, compared: 0, app: side(), copy: side(), findings: {}, signatures: {} };
}

export function findingKey({ kind, path, excuse }: Omit<FindingTally, 'count'>): string {
  return `${excuse ?? ''} ${kind} ${path}`;
}

/** A short stand-in for a finding's key. */
function markOf(key: string): string {
  return fnv1a(key).toString(36);
}

export function signatureOf(keys: readonly string[]): string {
  return ` ${keys.map(markOf).sort().join(' ')}`;
}

export function isLearnedNoise({ kind, path }: FindingTally, variation: Variation | undefined): boolean {
  const aspect = aspectOf(kind, path);
  if (!variation || aspect === undefined) return false;
  return (variation.varied[aspect] ?? 0) * 2 > variation.pairs - (variation.absent[aspect] ?? 0);
}

/** Gives a function that takes the noise out of a signature. Of pure noise, it leaves nothing. */
export function noiseFilter(route: RouteTally, variation: Variation | undefined): (signature: string) => string {
  const noisy = Object.entries(route.findings).filter(([, finding]) => isLearnedNoise(finding, variation));
  const marks = new Set(noisy.map(([key]) => markOf(key)));
  return (signature) => signature.replace(/ (\S+)/g, (whole, mark: string) => (marks.has(mark) ? '' : whole));
}

/** Adds `more` to `total`, within the limits. */
export function addTally(total: Tally, more: Tally): void {
  addCounts(total.uncompared, more.uncompared);
  for (const [route, variation] of Object.entries(more.variations)) addVariation(total, route, variation);
  for (const route of Object.values(more.routes)) addRoute(total, route);
}

function hasCapacity(table: object, key: string, most: number): boolean {
  return key in table || Object.keys(table).length < most;
}

export function addVariation(total: Tally, route: string, { pairs, varied, absent }: Variation): void {
  if (!hasCapacity(total.variations, route, LIMITS.comparedRoutes * 2)) return;
  total.variations[route] ??= { pairs: 0, varied: {}, absent: {} };
  const variation = total.variations[route];
  variation.pairs += pairs;
  for (const [counts, more] of [
    [variation.varied, varied],
    [variation.absent, absent],
  ] as const) {
    for (const [aspect, count] of Object.entries(more))
      if (hasCapacity(counts, aspect, LIMITS.pathsPerRoute)) addCounts(counts, { [aspect]: count });
  }
}

export function addRoute(total: Tally, more: RouteTally): void {
  const name = hasCapacity(total.routes, `${more.output} ${more.route}`, LIMITS.comparedRoutes)
    ? more.route
    : OTHER_ROUTES;
  const key = `${more.output} ${name}`;
  total.routes[key] ??= emptyRoute(more.output, name);
  const route = total.routes[key];
  route.compared += more.compared;
  for (const side of ['app', 'copy'] as const) {
    route[side].errors += more[side].errors;
    addCounts(route[side].latencies, more[side].latencies);
  }
  for (const finding of Object.values(more.findings)) addFinding(total, route, finding);
  for (const [signature, count] of Object.entries(more.signatures)) {
    const fits = (candidate: string): boolean => hasCapacity(route.signatures, candidate, LIMITS.signaturesPerRoute);
    // With no room left, the exchange is judged by what is known now.
    const kept = fits(signature) ? signature : noiseFilter(route, total.variations[name])(signature);
    if (kept !== '') addCounts(route.signatures, { [fits(kept) ? kept : NEVER_NOISE]: count });
  }
}

function addFinding(total: Tally, { findings }: RouteTally, more: FindingTally): void {
  const isKnown = findingKey(more) in findings;
  const fits =
    isKnown || (total.findingCount < LIMITS.findings && hasCapacity(findings, findingKey(more), LIMITS.pathsPerRoute));
  const { kind, path, excuse } = fits ? more : { kind: 'changed' as const, path: OTHER_PATHS, excuse: more.excuse };
  const key = findingKey({ kind, path, excuse });
  if (!(key in findings)) total.findingCount++;
  findings[key] ??= { kind, path, excuse, count: 0 };
  const finding = findings[key];
  finding.count += more.count;
  const keepsAnswers = total.findingCount <= LIMITS.sideBySideExamples;
  finding.example ??= more.example && { ...more.example, answers: keepsAnswers ? more.example.answers : undefined };
}

export function uncomparedTally(output: string, reason: Uncompared): Tally {
  return { ...emptyTally(), uncompared: { [`${reason} ${output}`]: 1 } };
}
