import type { Percentiles } from '../../core/observe/latency.ts';

export function count(number: number): string {
  return number.toLocaleString('en');
}

export function percent(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${Math.round(share * 100)}%`;
}

export function latencies(ms: Percentiles | null): string {
  return ms ? `${ms.p50} / ${ms.p90} / ${ms.p99} ms` : '–';
}

export function timeOfDay(ms: number): string {
  return new Date(ms).toLocaleTimeString('en-GB');
}

export function inSeconds(seconds: number): string {
  return `${seconds} s`;
}
