// This file and summary.ts also run in the page, so they import no code of Node's.

import { addToGroup } from '../../core/helpers/groups.ts';
import { isServerError } from '../../core/http/status.ts';
import { CPU, CRASH, LATENCY, RESPONSE, STATUS } from '../diff/difference.ts';
import { TABLE_ROUTE } from '../diff/rows/changed-table.ts';
import type { Reason } from '../verdict/reason.ts';
import { calledHost } from './called.ts';
import type { Example } from './comparing/example.ts';
import type { Finding, Report } from './report.ts';

/** One finding, with the route that it is on. */
export interface Occurrence extends Finding {
  readonly output: string;
  readonly route: string;
  readonly reason?: Reason;
  /** What else differs on that route because the same list has shifted, or the CPU time that explains its time. */
  readonly related?: readonly Finding[];
}

/** The findings that look like one change, over all routes. */
export interface Cause {
  readonly key: string;
  /** The most frequent first. */
  readonly occurrences: [Occurrence, ...Occurrence[]];
  count: number;
}

/** Lower is worse. */
export const HARM = {
  error: 0,
  status: 1,
  missing: 2,
  'type changed': 2,
  changed: 3,
  costlier: 4,
  added: 5,
  reordered: 6,
} as const;

export function harmOf({ path, kind, statuses, ratio }: Finding): number {
  if (ratio) return HARM.costlier;
  if (path === RESPONSE || path === CRASH || isServerError(statuses?.[1] ?? 0)) return HARM.error;
  return HARM[path === STATUS ? 'status' : kind];
}

/** The worst first. */
export function causesOf(report: Report, list: 'findings' | 'noise' = 'findings'): Cause[] {
  const all = report.routes.flatMap(({ output, route, [list]: entries }) =>
    (list === 'findings' ? withRelated(entries) : entries).map((entry): Occurrence => ({ output, route, ...entry })),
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
  const weightOf = ({ occurrences: [{ ratio }], count }: Cause): number => ratio ?? count;
  return [...causes.values()].sort(
    (a, b) => harmOf(a.occurrences[0]) - harmOf(b.occurrences[0]) || weightOf(b) - weightOf(a),
  );
}

/** Of one route's findings in one list, the worst stands for the others. So does its time for its CPU time. */
function withRelated(findings: readonly Finding[]): (Finding & Pick<Occurrence, 'related'>)[] {
  const groups = new Map<string | Finding, Finding[]>();
  for (const finding of findings) addToGroup(groups, groupOf(finding), finding);
  return Array.from(groups.values(), (group) => {
    if (group.length === 1) return group[0] as Finding;
    const [worst, ...related] = group.sort(
      (a, b) =>
        harmOf(a) - harmOf(b) || Number(a.path === CPU) - Number(b.path === CPU) || a.path.localeCompare(b.path),
    );
    return { ...(worst as Finding), related };
  });
}

function groupOf(finding: Finding): string | Finding {
  return finding.path === LATENCY || finding.path === CPU ? LATENCY : (finding.example?.list ?? finding);
}

function causeKey({ output, route, kind, path, statuses, example, reason, ratio }: Occurrence): string {
  const values = `${example?.baseline ?? example?.app ?? ''}\n${example?.copy ?? ''}`;
  // A path such as `main > p` is on many pages, so there the values must be alike too.
  const isNamedElement = /> \w+[.#[][^ ]*$/.test(path);
  const isVague =
    !reason && !ratio && !isNamedElement && (kind === 'changed' || /^\n?</.test(values) || path.startsWith('(line'));
  return [
    output,
    calledHost(route) ?? (route.startsWith(TABLE_ROUTE) || ratio ? route : ''),
    reason,
    kind,
    path,
    statuses?.join(),
    isVague ? values.replace(/\d+/g, '0').replace(/>[^\n]*/g, '') : '',
  ].join('\n');
}

/** Each finding that a cause stands for, with its route. */
export function findingsOf({ occurrences }: Cause): Occurrence[] {
  return occurrences.flatMap(({ related = [], ...own }) => [
    own,
    ...related.map((each) => ({ ...each, output: own.output, route: own.route })),
  ]);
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

/** The same as plain text, with a line for each side. */
export function valueLines(example: Example): string[] {
  return shownValues(example).map(
    ({ side, value }) => `  ${`${side}:`.padEnd('baseline:'.length)} ${value ?? '(none)'}`,
  );
}
