import { escapeMarkup } from '../../content/markup-values.ts';
import { counted } from '../../numbers.ts';
import { describeContacts } from '../../observe/destinations.ts';
import { mapInSlices } from '../../time.ts';
import { causesOf, harmOf, shownValues } from '../causes.ts';
import { decideGate } from '../gate.ts';
import type { OutputReport, Report, RouteReport } from '../report.ts';
import { summarize } from '../summary.ts';

/** XML 1.0 cannot hold most control characters, or half of a surrogate pair, even when they are escaped. */
function xml(text: string): string {
  return escapeMarkup(text.replace(/[^\t\n\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd'));
}

function testCase({ output, route, compared, calls, different, findings }: RouteReport): string {
  const start = `    <testcase classname="${xml(output)}" name="${xml(route)}"`;
  if (findings.length === 0) return `${start}/>\n`;
  const worst = findings.toSorted((a, b) => harmOf(a) - harmOf(b));
  const details = worst.map(({ path, kind, count, example }) =>
    [
      `${path} ${kind}, ${counted(count, 'time')}`,
      ...(example ? shownValues(example) : []).map(
        ({ side, value }) => `  ${`${side}:`.padEnd('baseline:'.length)} ${value ?? '(none)'}`,
      ),
      example?.curl && `  ${example.curl}`,
    ]
      .filter(Boolean)
      .join('\n'),
  );
  const message = `${different} of ${calls ?? compared} differ: ${worst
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
  const cases = [...(await mapInSlices(report.routes, testCase)), ...skipped];
  const doubt = decideGate(report).doubts.join('; ');
  if (doubt)
    cases.push(
      `    <testcase classname="traffic-duplicator" name="enough was compared">\n      <failure type="coverage" message="${xml(doubt)}"/>\n    </testcase>\n`,
    );
  const failures = report.routes.filter(({ findings }) => findings.length > 0).length + Number(doubt !== '');
  const counts = `name="traffic-duplicator" tests="${cases.length}" failures="${failures}" errors="0"`;
  const head = `<?xml version="1.0" encoding="UTF-8"?>\n<testsuites ${counts}>\n  <testsuite ${counts} skipped="${skipped.length}" timestamp="${report.createdAt.slice(0, 19)}">\n`;
  const { headline, details } = summarize(report, causesOf(report).length);
  const called = (report.destinations ?? []).map((each) => `${each.name} by ${each.output}: ${describeContacts(each)}`);
  return [
    head,
    ...cases,
    `    <system-out>${xml([`${headline} ${details}`, ...called].join('\n'))}</system-out>\n  </testsuite>\n</testsuites>\n`,
  ];
}
