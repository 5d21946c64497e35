import { escapeMarkup } from '../../../core/content/markup-values.ts';
import { counted } from '../../../core/helpers/numbers.ts';
import { withControlsShown } from '../../../core/helpers/text.ts';
import { mapInSlices } from '../../../core/helpers/time.ts';
import { describeContacts } from '../../../core/observe/destinations.ts';
import { harmOf, valueLines } from '../causes.ts';
import { reproduceText } from '../remedies.ts';
import type { OutputReport, Report, RouteReport } from '../report.ts';
import { summarize, untestedRoutes } from '../summary.ts';

/** XML 1.0 cannot hold most control characters, or half of a surrogate pair, even when they are escaped. */
function xml(text: string): string {
  return escapeMarkup(
    withControlsShown(text).replace(/[^\t\n\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd'),
  );
}

function testCase({ output, route, compared, calls, rows, different, findings }: RouteReport, report: Report): string {
  const start = `    <testcase classname="${xml(output)}" name="${xml(route)}"`;
  if (findings.length === 0) return `${start}/>\n`;
  const worst = findings.toSorted((a, b) => harmOf(a) - harmOf(b));
  const details = worst.map((finding) => {
    const { path, kind, count, example, accept = [] } = finding;
    const command = reproduceText(report, finding) ?? example?.curl;
    return [
      `${path} ${kind}, ${counted(count, 'time')}`,
      ...(example ? valueLines(example) : []),
      example?.error && `  ${example.error}`,
      ...accept.map((line) => `  To accept it: ${line}`),
      command && `  ${command}`,
    ]
      .filter(Boolean)
      .join('\n');
  });
  const share = calls || rows || compared ? `${different} of ${calls ?? rows ?? compared} differ: ` : '';
  const message = `${share}${worst
    .slice(0, 3)
    .map(({ path, kind }) => `${path} ${kind}`)
    .join(', ')}`;
  return `${start}>\n      <failure type="difference" message="${xml(message)}">${xml(details.join('\n\n'))}</failure>\n    </testcase>\n`;
}

function skippedCases({ output, coverage }: OutputReport): string[] {
  return coverage.untestedRoutes.map(
    (route) =>
      `    <testcase classname="${xml(output)}" name="${xml(route)}">\n      <skipped message="nothing was compared"/>\n    </testcase>\n`,
  );
}

/** A case for each route. A run that proves too little has one more, which fails. */
export async function junitPieces(report: Report): Promise<string[]> {
  const skipped = report.outputs.flatMap(skippedCases);
  const cases = [...(await mapInSlices(report.routes, (route) => testCase(route, report))), ...skipped];
  const { headline, doubts, details } = summarize(report);
  // GitLab shows an element's content, and not its message.
  const reason = [details, ...untestedRoutes(report).map((route) => `Nothing was compared on ${route}`)].join('\n');
  if (doubts.length > 0)
    cases.push(
      `    <testcase classname="traffic-duplicator" name="enough was compared">\n      <failure type="coverage" message="${xml(doubts.join(' '))}">${xml(reason)}</failure>\n    </testcase>\n`,
    );
  const failures = report.routes.filter(({ findings }) => findings.length > 0).length + Number(doubts.length > 0);
  const counts = `name="traffic-duplicator" tests="${cases.length}" failures="${failures}" errors="0"`;
  const head = `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${counts}>\n  <testsuite ${counts} skipped="${skipped.length}" timestamp="${report.createdAt.slice(0, 19)}">\n`;
  const called = (report.destinations ?? []).map((each) => `${each.name} by ${each.output}: ${describeContacts(each)}`);
  return [
    head,
    ...cases,
    `    <system-out>${xml([`${headline} ${details}`, ...called].join('\n'))}</system-out>\n  </testsuite>\n</testsuites>\n`,
  ];
}
