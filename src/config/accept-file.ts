import { LIMITS } from '../limits.ts';
import type { Accepted, Finding, Report } from '../report/report.ts';
import { readTextFile } from './text-file.ts';

export interface AcceptFile {
  readonly entries: readonly Accepted[];
}

/** Reads the findings of a JSON report of any release, with those that it had accepted itself. */
export function readAcceptFile(file: string): AcceptFile {
  const text = readTextFile(file, LIMITS.acceptFileBytes);
  let report: Report;
  try {
    report = JSON.parse(text);
  } catch {
    throw new Error('it is not JSON. Name a file that --compare-report FILE.json wrote');
  }
  if (report?.version > 1) throw new Error('a later release wrote it. Upgrade, or write it again');
  try {
    return {
      entries: report.routes.flatMap(({ route, findings, noise = [] }) =>
        [...findings, ...noise.filter(({ reason }) => reason === 'accepted')].map((finding) => toEntry(route, finding)),
      ),
    };
  } catch {
    throw new Error(
      'it is not a report: each of its "routes" needs a "route", and "findings" with a "path" and a "kind"',
    );
  }
}

function toEntry(route: string, { path, kind, statuses, example, places, everyRoute }: Finding): Accepted {
  if ([route, path, kind].some((part) => typeof part !== 'string')) throw new TypeError('not an entry');
  const codes = path === '(status)' ? (statuses ?? [example?.app, example?.copy]).map(Number) : undefined;
  return { route, path, kind, statuses: codes, places: places?.map(String), everyRoute };
}
