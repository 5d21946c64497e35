import { structuredPatch } from 'diff';
import { withControlsShown } from '../../../core/helpers/text.ts';
import { valueLines } from '../causes.ts';
import type { Example } from '../comparing/example.ts';
import type { Finding, Noise, Report } from '../report.ts';

const CONTEXT_LINES = 3;

/** How the answers to one exchange differ, for --reproduce. */
export function describeExchange({ routes, outputs, compared }: Report, exchange: string): string {
  const isOwn = <Entry extends Finding>(entry: Entry): entry is Entry & { example: Example } =>
    entry.example?.exchange === exchange;
  const blocks = routes.flatMap(({ output, route, findings, noise }) => {
    const own = findings.filter(isOwn);
    const [first] = own;
    if (!first) return noise.filter(isOwn).map((entry) => describeEntry(entry, entry.example));
    return [
      `${first.example.request ?? route}${outputs.length > 1 ? ` at ${output}` : ''}`,
      ...own.map((finding) => describeEntry(finding, finding.example)),
      ...new Set(own.flatMap(({ example }) => patchOf(example))),
    ];
  });
  const hasFinding = routes.some(({ findings }) => findings.some(isOwn));
  const none =
    compared > 0 ? 'This exchange gave no finding this time.' : 'Nothing could be compared. The verdict says why.';
  const text = [...(hasFinding ? [] : [none]), ...blocks].join('\n\n');
  return `\n${withControlsShown(text.replace(/[^\P{Cc}\n\t]/gu, ' '))}\n`;
}

function describeEntry({ path, kind, reason }: Finding & Partial<Noise>, example: Example): string {
  return [`${path} ${kind}${reason ? `, which is noise (${reason})` : ''}`, ...valueLines(example)].join('\n');
}

function patchOf({ answers, baseline, noise = [] }: Example): string[] {
  if (!answers) return [];
  // A page may be one long line.
  const [old = '', copy = ''] = [answers.app, answers.copy].map(
    (answer) => `${answer.replace(/(?<=>)(?=<[^/])/g, '\n')}\n`,
  );
  const { hunks } = structuredPatch('', '', old, copy, '', '', { context: CONTEXT_LINES });
  const withoutNoise = (hunk: readonly string[], sign: string, side: number): string =>
    noise.reduce(
      (text, pair) => text.replaceAll(pair[side] as string, ''),
      hunk.flatMap((line) => (line.startsWith(sign) ? line.slice(1) : [])).join('\n'),
    );
  const lines = hunks
    .filter((hunk) => withoutNoise(hunk.lines, '-', 0) !== withoutNoise(hunk.lines, '+', 1))
    .map((hunk) => hunk.lines.join('\n'))
    .join('\n…\n');
  return lines === '' ? [] : [`--- ${baseline === undefined ? 'app' : 'baseline'}\n+++ mirror\n${lines}`];
}
