import { counted } from '../../../core/helpers/numbers.ts';
import { LIMITS } from '../../../core/limits.ts';
import { describeContacts } from '../../../core/observe/destinations.ts';
import { CRASH } from '../../diff/difference.ts';
import { calledHost, describeTimes, markedDestinations, newHostTest } from '../called.ts';
import { type Cause, causesOf, type Occurrence, shownValues } from '../causes.ts';
import { costliestFirst } from '../measures/cost-summary.ts';
import { describeMeasure, MEASURE_NAMES, MEASURES } from '../measures/measure.ts';
import { acceptText, ignoreOption, reproduceText, untestedLines } from '../remedies.ts';
import type { Report, RouteReport } from '../report.ts';
import { summarize, untestedRoutes } from '../summary.ts';
import { code, fenced, folded, MARKS, oneLine, plain, table } from './markdown-text.ts';

// A pull request's comment takes 65,536 characters.
const MOST_CAUSES = 20;
const CAUSES_CHARACTERS = 30_000;
const MOST_ROUTES = 3;
const MOST_LISTED = 20;
const MOST_DESTINATIONS = 40;
const TO_ACCEPT = 'If it is intended, add this to the file that `--compare-accept` names:';

/** What a command printed is read line by line. */
function linesOf(value: string, path: string): string[] {
  return (path === CRASH ? value.split('\n') : [value]).map(oneLine);
}

/** The first few of a list, each as code. */
function some(texts: readonly string[], most: number, noun: string): string {
  const more = texts.length > most ? [`and ${counted(texts.length - most, `more ${noun}`)}`] : [];
  return [...texts.slice(0, most).map((text) => code(text.slice(0, LIMITS.pathCharacters * 2))), ...more].join(', ');
}

function describeUntested(report: Report): string[] {
  const routes = untestedRoutes(report);
  const lines = untestedLines(report).slice(0, MOST_LISTED);
  if (routes.length === 0) return [];
  return [
    `Nothing was compared on ${some(routes, MOST_LISTED, 'route')}.`,
    lines.length > 0 ? folded('Accept them as untested', [TO_ACCEPT, fenced(lines.join('\n'), 'text')]) : '',
  ];
}

function headingOf({ occurrences, count }: Cause, report: Report): string {
  const [first] = occurrences;
  const { path, kind, route, output, everyRoute, ratio, related = [] } = first;
  const routes = some(
    occurrences.map((each) => each.route),
    MOST_ROUTES,
    'route',
  );
  return [
    ratio
      ? `**${ratio}x** ${code(path)} on ${routes}`
      : `**${kind}** ${code(path)}, ${counted(count, 'time')} on ${routes}`,
    report.outputs.length > 1 && ` at ${code(output)}`,
    newHostTest(report)(calledHost(route)) && ', a **new host**',
    everyRoute && `, and every other route. If a router adds it, write ${code(ignoreOption(first) ?? '')}`,
    related.length > 0 &&
      `. ${ratio ? 'Also' : 'In the same list'}: ${some(
        related.map((each) => `${each.path} ${each.ratio ? `${each.ratio}x` : each.kind}`),
        MOST_ROUTES,
        'difference',
      )}`,
  ]
    .filter(Boolean)
    .join('');
}

function valuesOf({ path, route, example }: Occurrence): string[] {
  if (!example) return [];
  const shown = shownValues(example);
  const signs = { app: shown.length > 2 ? '  (app)' : '-', baseline: '-', mirror: '+' };
  const lines = shown.flatMap(({ side, value }) =>
    value === null ? [] : linesOf(value, path).map((line) => `${signs[side]} ${line}`),
  );
  if (example.error) lines.push(`  ${oneLine(example.error)}`);
  return [describeTimes(example, route) ?? '', lines.length > 0 ? fenced(lines.join('\n'), 'diff') : ''];
}

function describeCause(cause: Cause, report: Report): string {
  const [first] = cause.occurrences;
  const lines = acceptText(cause).split('\n');
  const command = reproduceText(report, first) ?? first.example?.curl;
  const remedies = folded(command ? 'Accept it, or repeat it' : 'Accept it', [
    TO_ACCEPT,
    fenced(lines.slice(0, MOST_LISTED).join('\n'), 'text'),
    lines.length > MOST_LISTED && `The HTML report has ${counted(lines.length - MOST_LISTED, 'more line')}.`,
    command && `To repeat it:\n\n${fenced(command, 'sh')}`,
  ]);
  return [headingOf(cause, report), ...valuesOf(first), remedies].filter(Boolean).join('\n\n');
}

function describeCauses(report: Report): string[] {
  const causes = causesOf(report);
  let room = CAUSES_CHARACTERS;
  const blocks = causes
    .slice(0, MOST_CAUSES)
    .map((cause) => describeCause(cause, report))
    .filter((block) => {
      room -= block.length;
      return room >= 0;
    });
  const more = causes.length - blocks.length;
  return [...blocks, more > 0 ? `The HTML and JSON reports have ${counted(more, 'more change')}.` : ''];
}

function describeDestinations(report: Report): string[] {
  const destinations = markedDestinations(report);
  if (destinations.length === 0) return [];
  const lines = destinations
    .slice(0, MOST_DESTINATIONS)
    .map(
      (each) =>
        `- ${code(each.name)} by ${code(each.output)}: ${describeContacts(each)}${each.isNew ? ', a **new host**' : ''}`,
    );
  const more = destinations.length - MOST_DESTINATIONS;
  return ['Called or looked up:', lines.join('\n'), more > 0 ? `The HTML and JSON reports have ${more} more.` : ''];
}

function describeMeasures({ routes }: Report): string {
  const isMeasured = ({ cost, measures }: RouteReport): boolean =>
    Boolean(cost || measures?.queries?.baseline || measures?.queries?.mirror);
  const measured = costliestFirst(routes.filter(isMeasured)).slice(0, MOST_LISTED);
  const names = MEASURE_NAMES.filter((name) => measured.some(({ measures }) => measures?.[name]));
  const hasVerdicts = measured.some(({ cost }) => cost);
  const titles = ['Route', ...(hasVerdicts ? ['Cost'] : []), ...names.map((name) => MEASURES[name].title)];
  const rows = measured.map(({ route, cost = '–', measures }) => [
    code(route),
    ...(hasVerdicts ? [cost] : []),
    ...names.map((name) => describeMeasure(name, measures?.[name])),
  ]);
  return rows.length === 0 ? '' : folded('For each request: baseline → mirror', [table(titles, rows)]);
}

function listed(title: string, items: readonly string[]): string {
  const lines = items.slice(0, MOST_LISTED).map((item) => `- ${code(item.slice(0, LIMITS.pathCharacters * 2))}`);
  return items.length === 0 ? '' : `${title} (${items.length}):\n\n${lines.join('\n')}`;
}

export function renderMarkdown(report: Report): string {
  const { unusedAccepts = [], unusedIgnores = [], migrations = [], operations } = report;
  const { result, headline, details } = summarize(report);
  const noise = new Set(report.routes.flatMap((route) => route.noise.map(({ reason }) => reason)));
  const blocks = [
    `### ${MARKS[result]} ${headline}`,
    plain(details) + (noise.size > 0 ? ` Excused as noise: ${[...noise].sort().join(', ')}.` : ''),
    ...describeUntested(report),
    ...describeCauses(report),
    describeMeasures(report),
    listed(
      'Changed before listening, which is no finding',
      migrations.map(({ output, change }) => `${output}: ${change}`),
    ),
    ...describeDestinations(report),
    listed('Operations that the traffic never reached', operations?.unreached ?? []),
    listed(
      'Accepted, and no longer found',
      unusedAccepts.map(({ route, path, kind }) => `${route} ${path} ${kind}`),
    ),
    listed('Ignores that matched nothing', unusedIgnores),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
