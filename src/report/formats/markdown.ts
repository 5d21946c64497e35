import { LIMITS } from '../../limits.ts';
import { counted } from '../../numbers.ts';
import { describeContacts } from '../../observe/destinations.ts';
import type { Cause } from '../causes.ts';
import { causesOf, ignoreOption, shownValues } from '../causes.ts';
import type { Report } from '../report.ts';
import { summarize, untestedRoutes } from '../summary.ts';

// A pull request's comment takes 65,536 characters.
const MOST_CAUSES = 20;
const MOST_ROUTES = 3;
const MOST_UNUSED = 20;
const MOST_UNTESTED = 20;
const MOST_DESTINATIONS = 40;
const MARKS = { passed: '✅', different: '❌', untested: '⚠️' } as const;

/** Text from traffic is only ever code, with more backticks around it than it holds in a row. */
function fenceFor(text: string, least: number): string {
  return '`'.repeat(Math.max(least, ...(text.match(/`+/g) ?? []).map(({ length }) => length + 1)));
}

function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]+/gu, ' ');
}

function code(text: string): string {
  const fence = fenceFor(text, 1);
  return fence.length === 1 ? `\`${oneLine(text)}\`` : `${fence} ${oneLine(text)} ${fence}`;
}

/** The names of outputs are the user's, and could read as markup. */
function plain(text: string): string {
  return oneLine(text).replace(/[\\`*_[<&~]/g, '\\$&');
}

function describeUntested(routes: readonly string[]): string {
  const named = routes.slice(0, MOST_UNTESTED).map(code);
  if (routes.length > MOST_UNTESTED) named.push(`and ${counted(routes.length - MOST_UNTESTED, 'more route')}`);
  return routes.length === 0 ? '' : `Nothing was compared on ${named.join(', ')}.`;
}

function describeCause({ occurrences, count }: Cause, namesOutput: boolean): string {
  const [{ path, kind, example, output, everyRoute }] = occurrences;
  const routes = occurrences.slice(0, MOST_ROUTES).map(({ route }) => code(route));
  if (occurrences.length > MOST_ROUTES) routes.push(`and ${counted(occurrences.length - MOST_ROUTES, 'more route')}`);
  const remedy = everyRoute
    ? `, and every other route. If a router adds it, write ${code(ignoreOption(occurrences[0]))}`
    : '';
  const heading = `**${kind}** ${code(path)}, ${counted(count, 'time')} on ${routes.join(', ')}${namesOutput ? ` at ${code(output)}` : ''}${remedy}`;
  const shown = example ? shownValues(example) : [];
  const signs = { app: shown.length > 2 ? '  (app)' : '-', baseline: '-', mirror: '+' };
  const lines = shown
    .flatMap(({ side, value }) => (value === null ? [] : `${signs[side]} ${oneLine(value)}`))
    .join('\n');
  const fence = fenceFor(lines, 3);
  return lines === '' ? heading : `${heading}\n\n${fence}diff\n${lines}\n${fence}`;
}

function describeDestinations({ destinations = [] }: Report): string[] {
  if (destinations.length === 0) return [];
  const lines = destinations
    .slice(0, MOST_DESTINATIONS)
    .map((each) => `- ${code(each.name)} by ${code(each.output)}: ${describeContacts(each)}`);
  const more = destinations.length - MOST_DESTINATIONS;
  return ['Called or looked up:', lines.join('\n'), more > 0 ? `The HTML and JSON reports have ${more} more.` : ''];
}

export function renderMarkdown(report: Report): string {
  const causes = causesOf(report);
  const { result, headline, details } = summarize(report, causes.length);
  const unused = report.unusedAccepts ?? [];
  const noise = new Set(report.routes.flatMap((route) => route.noise.map(({ reason }) => reason)));
  const blocks = [
    `### ${MARKS[result]} ${headline}`,
    plain(details) + (noise.size > 0 ? ` Excused as noise: ${[...noise].sort().join(', ')}.` : ''),
    describeUntested(untestedRoutes(report)),
    ...causes.slice(0, MOST_CAUSES).map((cause) => describeCause(cause, report.outputs.length > 1)),
    causes.length > MOST_CAUSES &&
      `The HTML and JSON reports have ${counted(causes.length - MOST_CAUSES, 'more change')}.`,
    ...describeDestinations(report),
    unused.length > 0 && `Accepted, and no longer found (${unused.length}):`,
    unused
      .slice(0, MOST_UNUSED)
      .map(({ route, path, kind }) => `- ${code(`${route} ${path} ${kind}`.slice(0, LIMITS.pathCharacters * 2))}`)
      .join('\n'),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
