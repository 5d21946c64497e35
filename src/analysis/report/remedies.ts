// What a report offers for a finding, ready to copy. This file also runs in the page.

import { quoteForShell } from '../../core/helpers/shell-words.ts';
import { CRASH, MEMORY } from '../diff/difference.ts';
import { type Cause, findingsOf, type Occurrence } from './causes.ts';
import type { Finding, Report } from './report.ts';

export function acceptText(cause: Cause): string {
  return [...new Set(findingsOf(cause).flatMap(({ accept = [] }) => accept))].join('\n');
}

export function untestedLines({ untested }: Report): string[] {
  return [...new Set(untested.flatMap(({ accept }) => accept ?? []))];
}

export function reproduceText({ reproduce }: Pick<Report, 'reproduce'>, { example }: Finding): string | undefined {
  return reproduce && example?.exchange && `${reproduce} ${quoteForShell(example.exchange)}`;
}

/** The option that would make a finding noise on its own route, quoted for a shell or an options file. */
export function ignoreOption({ route, path, example, everyRoute, related }: Occurrence): string | undefined {
  if (path === MEMORY) return `--compare-ignore '${MEMORY}'`;
  if (path === CRASH || route.startsWith('(')) return undefined;
  const ignored = (related && example?.list) || path;
  // As a bare word, the JSON key `body` would hide a whole page too.
  const isJsonKey = /^[\w-]+$/.test(ignored) && /^content-type:.*json/im.test(example?.answers?.app ?? '');
  const value = `${everyRoute ? '' : `${route} | `}${isJsonKey ? '$.' : ''}${ignored}`;
  return `--compare-ignore '${value.replaceAll("'", `'\\''`)}'`;
}

export function onEveryRoute(occurrence: Occurrence): string {
  return `It is so on every route. If a router or a CDN is the cause, add ${ignoreOption(occurrence)}`;
}
