import { type Percentiles, percentiles } from '../observe/latency.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import { UNCOMPARED } from '../observe/uncompared.ts';
import type { Kind } from './differences.ts';
import type { Example } from './example.ts';
import { isLearnedNoise, noiseFilter, type RouteTally, type SideTally, type Tally, type Variation } from './tally.ts';

// The documented shape of a .json report. Fields may be added within a version, and never changed or removed.

export interface Finding {
  readonly path: string;
  readonly kind: Kind;
  readonly count: number;
  readonly example: Example | null;
}

export interface Noise extends Finding {
  readonly reason: 'learned' | 'timestamp' | 'ignored';
}

export interface Side {
  readonly errorRate: number;
  readonly latencyMs: Percentiles | null;
}

export interface RouteReport {
  readonly output: string;
  readonly route: string;
  readonly compared: number;
  readonly different: number;
  readonly app: Side;
  readonly copy: Side;
  readonly findings: readonly Finding[];
  readonly noise: readonly Noise[];
}

export interface Verdict {
  readonly compared: number;
  readonly different: number;
  readonly uncompared: Readonly<Record<Uncompared, number>>;
}

export interface Report extends Verdict {
  readonly version: 1;
  readonly createdAt: string;
  readonly outputs: readonly (Verdict & { readonly output: string })[];
  /** Worst first. */
  readonly routes: readonly RouteReport[];
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);

export function buildReport(tally: Tally): Report {
  const routes = Object.values(tally.routes).map((route) => reportRoute(route, tally.variations[route.route]));
  routes.sort((a, b) => b.different - a.different || b.compared - a.compared || a.route.localeCompare(b.route));
  const uncompared = Object.entries(tally.uncompared).map(([key, count]) => {
    const space = key.indexOf(' ');
    return { reason: key.slice(0, space), output: key.slice(space + 1), count };
  });
  const verdictOn = (includes: (row: { output: string }) => boolean): Verdict => ({
    compared: sum(routes.filter(includes).map((route) => route.compared)),
    different: sum(routes.filter(includes).map((route) => route.different)),
    uncompared: Object.fromEntries(
      Object.keys(UNCOMPARED).map((reason) => [
        reason,
        sum(uncompared.filter((row) => includes(row) && row.reason === reason).map((row) => row.count)),
      ]),
    ) as Record<Uncompared, number>,
  });
  const names = new Set([...routes, ...uncompared].map((row) => row.output));
  const outputs = [...names].map((output) => ({ output, ...verdictOn((row) => row.output === output) }));
  return { version: 1, createdAt: new Date().toISOString(), ...verdictOn(() => true), outputs, routes };
}

function reportRoute(tally: RouteTally, variation: Variation | undefined): RouteReport {
  const { output, route, compared } = tally;
  const findings: Finding[] = [];
  const noise: Noise[] = [];
  for (const found of Object.values(tally.findings).sort((a, b) => b.count - a.count)) {
    const finding = { path: found.path, kind: found.kind, count: found.count, example: found.example ?? null };
    const reason = found.excuse ?? (isLearnedNoise(found, variation) ? 'learned' : undefined);
    if (reason) noise.push({ ...finding, reason });
    else findings.push(finding);
  }
  const withoutNoise = noiseFilter(tally, variation);
  const different = sum(
    Object.entries(tally.signatures).map(([signature, count]) => (withoutNoise(signature) ? count : 0)),
  );
  const side = ({ errors, latencies }: SideTally): Side => ({
    errorRate: errors / compared,
    latencyMs: percentiles(latencies) ?? null,
  });
  return { output, route, compared, different, app: side(tally.app), copy: side(tally.copy), findings, noise };
}
