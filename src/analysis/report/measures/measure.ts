// A measure is one thing that a route costs, on each side. This file also runs in the page.

import { KB, MB } from '../../../core/limits.ts';
import type { Cost, CostName, Memory } from '../../cost/cost.ts';
import { CPU, LATENCY, MEMORY, QUERIES, ROWS_READ, SIZE } from '../../diff/difference.ts';

const inMs = (ms: number): string => `${asCount(ms)} ms`;

export const MEASURES = {
  latency: { path: LATENCY, title: 'Time', describe: inMs },
  cpu: { path: CPU, title: 'CPU', describe: inMs },
  size: { path: SIZE, title: 'Size', describe: inBytes },
  queries: { path: QUERIES, title: 'Queries', describe: asCount },
  rowsRead: { path: ROWS_READ, title: 'Rows read', describe: asCount },
} as const;

export type MeasureName = keyof typeof MEASURES;

export const MEASURE_NAMES = Object.keys(MEASURES) as readonly MeasureName[];

/** These are judged with the report, and every other difference before it. */
export const MEASURED_PATHS: readonly string[] = [...Object.values(MEASURES).map(({ path }) => path), MEMORY];

/** For one exchange, on average. */
export interface Measure {
  readonly baseline: number;
  readonly mirror: number;
  readonly ratio?: number;
}

export type Measures = { [Name in MeasureName]?: Name extends CostName ? Cost : Measure };

function asCount(count: number): string {
  return count.toLocaleString('en');
}

export function inBytes(bytes: number): string {
  if (bytes < KB) return `${bytes} bytes`;
  const [unit, name] = bytes < MB ? [KB, 'KB'] : [MB, 'MB'];
  return `${asCount(Number((bytes / unit).toPrecision(3)))} ${name}`;
}

/** As in `13 ms → 21 ms (1.61x)`. */
export function describeMeasure(name: MeasureName, measure: Measure | undefined): string {
  if (!measure) return '–';
  const { describe } = MEASURES[name];
  return `${describe(measure.baseline)} → ${describe(measure.mirror)}${measure.ratio ? ` (${measure.ratio}x)` : ''}`;
}

export function describeInterval({ interval: [low, high], pairs }: Cost): string {
  return `${low ?? '?'}x to ${high ?? '?'}x, from ${pairs.toLocaleString('en')} pairs`;
}

export function describeMemory({ baseline, mirror, ratio, isGrowing }: Memory): string {
  return `${inBytes(baseline)} → ${inBytes(mirror)} (${ratio}x), and the gap is ${isGrowing ? 'still' : 'not'} growing`;
}
