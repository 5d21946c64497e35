import type { Accepted, Finding, Report, UntestedRoute } from '../analysis/report/report.ts';
import { messageOf } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import { readTextFile } from './text-file.ts';

export interface AcceptFile {
  readonly file: string;
  readonly entries: readonly Accepted[];
  readonly untested: readonly UntestedRoute[];
}

/** A report, or as much of one as somebody has written by hand. */
type Written = Partial<Pick<Report, 'version' | 'routes'>> & { untested?: readonly (string | UntestedRoute)[] };

export async function readAcceptFile(file: string): Promise<AcceptFile> {
  const text = readTextFile(file, LIMITS.acceptFileBytes);
  return /^\s*[{[]/.test(text) || /\.json$/i.test(file) ? readReport(file, text) : readLines(file, text);
}

async function readLines(file: string, text: string): Promise<AcceptFile> {
  const { parseAcceptLine } = await import('../analysis/report/gate/accept-line.ts');
  const all = text.split('\n').flatMap((line, at) => {
    try {
      if (line.length > LIMITS.acceptLineCharacters)
        throw new Error(`it is over ${LIMITS.acceptLineCharacters} characters`);
      return /^\s*(?:#|$)/.test(line) ? [] : parseAcceptLine(line);
    } catch (error) {
      throw new Error(`line ${at + 1}: ${messageOf(error)}`);
    }
  });
  return { file, entries: all.filter((each) => 'path' in each), untested: all.filter((each) => !('path' in each)) };
}

/** Reads the findings and the untested routes of a JSON report of any release, with those that it had accepted itself. */
function readReport(file: string, text: string): AcceptFile {
  let report: Written;
  try {
    report = JSON.parse(text);
  } catch {
    throw new Error('it is not JSON. Name a file that --compare-report FILE.json wrote');
  }
  if (Number(report?.version) > 1) throw new Error('a later release wrote it. Upgrade, or write it again');
  try {
    const { untested, routes = untested && [] } = report;
    const entries = (routes as Report['routes']).flatMap(({ route, findings, noise = [] }) =>
      [...findings, ...noise.filter(({ reason }) => reason === 'accepted')].map((finding) => toEntry(route, finding)),
    );
    return { file, entries, untested: (untested ?? []).map(toUntested) };
  } catch {
    throw new Error(
      'it is not a report: each of its "routes" needs a "route", and "findings" with a "path" and a "kind". "untested" is a list of routes',
    );
  }
}

function toEntry(
  route: string,
  { path, kind, statuses, example, places, values, everyRoute, ratio }: Finding,
): Accepted {
  if ([route, path, kind].some((part) => typeof part !== 'string')) throw new TypeError('not an entry');
  const codes = path === '(status)' ? (statuses ?? [example?.app, example?.copy]).map(Number) : undefined;
  if (Object.values(values ?? {}).some((own) => typeof own !== 'string' && typeof own.values !== 'number'))
    throw new TypeError('not a value');
  return {
    route,
    path,
    kind,
    statuses: codes,
    places: places?.map(String),
    values,
    everyRoute,
    ratio: Number(ratio) || undefined,
  };
}

function toUntested(written: string | UntestedRoute): UntestedRoute {
  const { route, gaps } = typeof written === 'string' ? { route: written, gaps: undefined } : written;
  return { route: route.trim(), gaps: gaps && [...gaps] };
}
