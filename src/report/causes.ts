// This file and summary.ts also run in the page, so they import no code of Node's.

import { LATENCY, RESPONSE, STATUS } from '../diff/difference.ts';
import { isServerError } from '../http/status.ts';
import type { Reason } from '../verdict/reason.ts';
import type { Example } from './example.ts';
import type { Finding, Report } from './report.ts';

/** One finding, with the route that it is on. */
export interface Occurrence extends Finding {
  readonly output: string;
  readonly route: string;
  readonly reason?: Reason;
}

/** The findings that look like one change, over all routes. */
export interface Cause {
  readonly key: string;
  /** The most frequent first. */
  readonly occurrences: [Occurrence, ...Occurrence[]];
  count: number;
}

/** Lower is worse. */
export const HARM = { error: 0, status: 1, missing: 2, 'type changed': 2, changed: 3, added: 4, reordered: 5 } as const;

export function harmOf({ path, kind, statuses }: Finding): number {
  if (path === RESPONSE || isServerError(statuses?.[1] ?? 0)) return HARM.error;
  return HARM[path === STATUS ? 'status' : kind];
}

/** The worst first. */
export function causesOf(report: Report, list: 'findings' | 'noise' = 'findings'): Cause[] {
  const all = report.routes.flatMap(({ output, route, [list]: entries }) =>
    entries.map((entry): Occurrence => ({ output, route, ...entry })),
  );
  const causes = new Map<string, Cause>();
  for (const occurrence of all.sort((a, b) => b.count - a.count)) {
    const key = causeKey(occurrence);
    const cause = causes.get(key);
    if (cause) {
      cause.occurrences.push(occurrence);
      cause.count += occurrence.count;
    } else causes.set(key, { key, occurrences: [occurrence], count: occurrence.count });
  }
  return [...causes.values()].sort((a, b) => harmOf(a.occurrences[0]) - harmOf(b.occurrences[0]) || b.count - a.count);
}

function causeKey({ output, kind, path, statuses, example, reason }: Occurrence): string {
  const values = `${example?.baseline ?? example?.app ?? ''}\n${example?.copy ?? ''}`;
  // A path such as `main > p` is on many pages, so there the values must be alike too.
  const isNamedElement = /> \w+[.#[][^ ]*$/.test(path);
  const isVague =
    !reason &&
    path !== LATENCY &&
    !isNamedElement &&
    (kind === 'changed' || /^\n?</.test(values) || path.startsWith('(line'));
  return [
    output,
    reason,
    kind,
    path,
    statuses?.join(),
    isVague ? values.replace(/\d+/g, '0').replace(/>[^\n]*/g, '') : '',
  ].join('\n');
}

/** The option that would make a finding noise, quoted for a shell or an options file. */
export function ignoreOption({ path }: Finding): string {
  return `--compare-ignore '${path.replaceAll("'", `'\\''`)}'`;
}

export function onEveryRoute(finding: Finding): string {
  return `It is so on every route. If a router or a CDN is the cause, add ${ignoreOption(finding)}`;
}

export interface ShownValue {
  readonly side: 'app' | 'baseline' | 'mirror';
  readonly value: string | null;
}

/** The old version's value and the mirror's, and before them the app's where that is another. */
export function shownValues({ app, baseline, copy }: Example): ShownValue[] {
  const old: ShownValue[] = baseline === undefined ? [] : [{ side: 'baseline', value: baseline }];
  if (baseline !== app) old.unshift({ side: 'app', value: app });
  return [...old, { side: 'mirror', value: copy }];
}
