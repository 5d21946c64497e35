// One line of an accept file, as it is written and as it is read: `ROUTE | PATH | KIND | OLD -> NEW  # reason`.

import { isGap } from '../../../core/observe/gaps.ts';
import type { Kind } from '../../diff/difference.ts';
import { onOneLine } from '../comparing/value-patterns.ts';
import type { Accepted, UntestedRoute } from '../report.ts';
import type { FindingTally } from '../tally/tally.ts';

/** Stands for any route, or any value. */
export const ANY = '*';
const NONE = '(none)';
const UNTESTED = 'untested';
const KINDS: readonly Kind[] = ['changed', 'type changed', 'missing', 'added', 'reordered'];
const MOST_LINES = 4;
const FORM = 'Write ROUTE | PATH | KIND | OLD -> NEW, as in: GET /cart | total | changed | 3900 -> 4900';
const ROUTE = /^(?:\*|mail|\(.+\)|call [A-Z]+ \S.*|table \S.*|[A-Z]+ [/*].*)$/;
/** A piece in quotes or bare, and then what ends it. */
const PIECE = /\s*(?:'((?:[^']|'')*)'|(.*?))(?:\s*(\|)|\s*(->|→)|\s+#.*$|\s*$)/y;

/** Each side's one value. Undefined where it has had several, or none is known. */
export function valuesOfFinding({
  kind,
  statuses,
  example,
  values,
  oldHash,
  growth,
}: FindingTally): (string | undefined)[] {
  if (growth) return ['1x', `${growth.ratio}x`];
  if (statuses) return statuses.split(' ');
  const [old, copy] = example?.patterns ?? [];
  const known = (pattern: string | undefined, hash: string | undefined): string | undefined =>
    hash && (pattern !== ANY || example?.copy === ANY) ? pattern : undefined;
  return [kind === 'added' ? NONE : known(old, oldHash), kind === 'missing' ? NONE : known(copy, values?.hash)];
}

/** The lines that accept these variants of one finding. */
export function acceptLines(route: string, variants: readonly FindingTally[]): string[] {
  const linesWith = (valuesOf: typeof valuesOfFinding): string[] => [
    ...new Set(
      variants.map((found) => {
        const [old, copy] = valuesOf(found).map((value) => (value === undefined ? ANY : quoted(value)));
        return `${route === ANY ? ANY : quoted(route)} | ${quoted(found.path)} | ${found.kind}${columnOf(found)} | ${old} -> ${copy}`;
      }),
    ),
  ];
  const exact = linesWith(valuesOfFinding);
  return exact.length <= MOST_LINES ? exact : linesWith(() => [undefined, undefined]);
}

export function untestedLine({ route, gaps = [] }: UntestedRoute): string {
  return [quoted(route), UNTESTED, ...(gaps.length > 0 ? [gaps.join(' ')] : [])].join(' | ');
}

function columnOf({ places = [] }: FindingTally): string {
  const column = places[0]?.replace(/#.*/, '');
  return column
    ? ` in column ${column
        .split(' ')
        .map((at) => Number(at) + 1)
        .join('.')}`
    : '';
}

function quoted(text: string): string {
  const line = onOneLine(text);
  return /^(?:['#]|\*?$)|\||->|→| #/.test(line) ? `'${line.replaceAll("'", "''")}'` : line;
}

/** Throws for a mistake. */
export function parseAcceptLine(line: string): Accepted | UntestedRoute {
  const pieces = piecesOf(line);
  const [route = '', path = '', how = ''] = pieces.map(({ text }) => text);
  const shape = pieces.map(({ end }) => end).join('');
  if (!ROUTE.test(route)) throw new Error(`it does not begin with a route, such as GET /cart. ${FORM}`);
  if (path === UNTESTED && (shape === '|' || shape === '||')) return { route, gaps: how ? gapsIn(how) : undefined };
  if (shape !== '|||>' || path === '') throw new Error(`it is not four parts. ${FORM}`);
  const [, kind, column] = /^(.*?)(?: in column (\d+(?:\.\d+)*))?$/.exec(how.toLowerCase()) ?? [];
  if (!KINDS.includes(kind as Kind)) throw new Error(`its kind must be one of: ${KINDS.join(', ')}`);
  const [old, copy] = pieces.slice(-2).map(({ text, isBare }) => {
    if (isBare && text === '')
      throw new Error(`a value is missing. Write ${ANY} for any, and quote one that begins with #`);
    return isBare && text === ANY ? null : text;
  });
  const places =
    column === undefined
      ? undefined
      : [
          `${column
            .split('.')
            .map((at) => Number(at) - 1)
            .join(' ')}#${ANY}`,
        ];
  return {
    route,
    path,
    kind: kind as Kind,
    places,
    everyRoute: route === ANY || undefined,
    ratio: Number(/^(\d+(?:\.\d+)?) ?[x×]$/i.exec(copy ?? '')?.[1]) || undefined,
    written: [old ?? null, copy ?? null],
  };
}

function piecesOf(line: string): { text: string; isBare: boolean; end: string }[] {
  const pieces = [];
  PIECE.lastIndex = 0;
  for (;;) {
    const [, inQuotes, bare = '', bar, arrow] = PIECE.exec(line) ?? [];
    const text = onOneLine(inQuotes?.replaceAll("''", "'") ?? bare.replace(/^#.*/, ''));
    pieces.push({ text, isBare: inQuotes === undefined, end: bar ?? (arrow ? '>' : '') });
    if (!bar && !arrow) return pieces;
  }
}

function gapsIn(text: string): UntestedRoute['gaps'] {
  const words = text.split(' ');
  const unknown = words.find((word) => !isGap(word));
  if (unknown !== undefined) throw new Error(`${JSON.stringify(unknown)} is no reason for a route to be untested`);
  return words.filter(isGap);
}
