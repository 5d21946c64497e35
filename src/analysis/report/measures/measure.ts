// A measure is one thing that a route costs, on each side. This file also runs in the page.

import { QUERIES, ROWS_READ } from '../../diff/difference.ts';

export const MEASURES = {
  queries: { path: QUERIES, title: 'Queries' },
  rowsRead: { path: ROWS_READ, title: 'Rows read' },
} as const;

export type MeasureName = keyof typeof MEASURES;

export const MEASURE_NAMES = Object.keys(MEASURES) as readonly MeasureName[];

/** For one exchange, on average. */
export interface Measure {
  readonly baseline: number;
  readonly mirror: number;
}

export function describeMeasure(measure: Measure | undefined): string {
  return measure ? `${measure.baseline.toLocaleString('en')} → ${measure.mirror.toLocaleString('en')}` : '–';
}
