// A load test in words. This file also runs in the page.

import { inBytes } from '../analysis/report/measures/measure.ts';
import type { Result } from '../analysis/report/report.ts';
import { counted, percentOf } from '../core/helpers/numbers.ts';
import { SECOND } from '../core/limits.ts';
import type { LoadFigures, LoadReport, OutputLoad, RouteLoad, Step, StepResult } from './report.ts';

export const STEP_RESULTS: Readonly<Record<StepResult, string>> = {
  passed: 'passed',
  failures: 'too many failures',
  latency: 'too slow',
  behind: 'fell behind',
  void: 'void: we fell behind ourselves',
};

/** A column of a table, on the page and in Markdown alike. */
export interface LoadColumn<Row> {
  readonly title: string;
  value(row: Row): number | string;
  cell(row: Row): string;
}

const FIGURE_COLUMNS: readonly LoadColumn<LoadFigures>[] = [
  ...(['p50', 'p95', 'p99'] as const).map((name) => ({
    title: name === 'p50' ? 'Median' : `${name.slice(1)}th`,
    value: ({ latencyMs }: LoadFigures) => latencyMs?.[name] ?? 0,
    cell: ({ latencyMs }: LoadFigures) => (latencyMs ? `${asNumber(latencyMs[name])} ms` : '–'),
  })),
  { title: 'Failures', value: ({ failureRate }) => failureRate, cell: describeFailures },
];

export function stepColumns(steps: readonly Step[]): LoadColumn<Step>[] {
  const numberColumn = (title: string, name: 'asked' | 'achieved' | 'users'): LoadColumn<Step> => ({
    title,
    value: (step) => step[name],
    cell: (step) => asNumber(step[name]),
  });
  const ofCommand: LoadColumn<Step>[] = [
    { title: 'CPU', value: ({ cpu = 0 }) => cpu, cell: ({ cpu = 0 }) => `${Math.round(cpu * 100)}%` },
    {
      title: 'Memory',
      value: ({ memoryBytes = 0 }) => memoryBytes,
      cell: ({ memoryBytes = 0 }) => inBytes(memoryBytes),
    },
  ];
  return [
    numberColumn('Requests a second', 'asked'),
    { title: 'Result', value: ({ result }) => result, cell: ({ result }) => STEP_RESULTS[result] },
    numberColumn('Achieved', 'achieved'),
    numberColumn('Users', 'users'),
    ...FIGURE_COLUMNS,
    ...(steps.some(({ cpu }) => cpu !== undefined) ? ofCommand : []),
  ];
}

export const ROUTE_COLUMNS: readonly LoadColumn<RouteLoad>[] = [
  { title: 'Route', value: ({ route }) => route, cell: ({ route }) => route },
  { title: 'Requests', value: ({ count }) => count, cell: ({ count }) => asNumber(count) },
  ...FIGURE_COLUMNS,
];

function asNumber(number: number): string {
  return number.toLocaleString('en');
}

function describeFailures({ failureRate, failures }: LoadFigures): string {
  const [most, ...others] = Object.keys(failures);
  return most ? `${percentOf(failureRate)}, ${others.length > 0 ? 'mostly ' : ''}${most}` : 'none';
}

/** Those that did not pass, the lowest rate first. */
function unpassed({ steps }: OutputLoad): Step[] {
  return steps.filter(({ passed }) => !passed).toSorted((a, b) => a.asked - b.asked);
}

/** The step that bounds the limit, or else the lowest that did not pass. */
function firstUnpassed(output: OutputLoad): Step | undefined {
  const steps = unpassed(output);
  return steps.find(({ asked }) => asked > (output.limit ?? 0)) ?? steps[0];
}

/** The step whose routes say most. */
export function tellingStep(output: OutputLoad): Step | undefined {
  return firstUnpassed(output) ?? output.steps.find(({ asked }) => asked === output.limit);
}

/** Only the mirrors count. A search has passed when it found any rate. */
export function resultOf({ outputs, findsLimit, isWhole }: LoadReport): Result {
  const mirrors = outputs.filter(({ isBaseline }) => !isBaseline);
  const short = mirrors.filter(({ limit, steps }) =>
    findsLimit ? limit === null : steps.some((step) => !step.passed),
  );
  const hasFailed = short.some(({ steps }) => steps.some(({ passed, result }) => !passed && result !== 'void'));
  if (hasFailed && (isWhole || !findsLimit)) return 'failed';
  return short.length === 0 && isWhole ? 'passed' : 'no verdict';
}

export function summarizeLoad(report: LoadReport): { result: Result; headline: string; details: string } {
  const { outputs, isWhole, recorded, durationMs, maxFailures, maxLatencyMs } = report;
  const { requests, visits, meanRate, leftOut } = recorded;
  const holds = outputs.map((output, at) => describeLimit(output, nameOf(output, report), at === 0)).join(', and ');
  const headline = `${holds.replace(/^the /, 'The ')}.`;
  const details = [
    ...outputs.map((output) => describeFirstFailure(output, nameOf(output, report))),
    ...outputs.map((output) => describeHiccups(output, nameOf(output, report))),
    `A step lasts ${durationMs / SECOND} s, and passes with at most ${percentOf(maxFailures)} failures, and 95% of the answers within ${asNumber(maxLatencyMs)} ms.`,
    `The recording has ${counted(requests, 'request')} in ${counted(visits, 'visit')}${meanRate ? `, at ${asNumber(meanRate)} a second` : ''}.`,
    leftOut.sessions > 0 && `Left out: ${counted(leftOut.sessions, 'session')} whose start it lacks.`,
    leftOut.requests > 0 &&
      `Left out: ${counted(leftOut.requests, 'request')} for a stream, a long poll or an upgrade.`,
  ];
  return {
    result: resultOf(report),
    headline: isWhole ? headline : `Not finished. ${headline}`,
    details: details.filter(Boolean).join(' '),
  };
}

export function nameOf({ output, isBaseline }: OutputLoad, { outputs }: LoadReport): string {
  if (outputs.filter((other) => other.isBaseline === isBaseline).length > 1) return output;
  return isBaseline ? 'the baseline' : 'the mirror';
}

function describeLimit({ limit, steps }: OutputLoad, name: string, isFirst: boolean): string {
  if (limit === null) return `${name} has passed no step`;
  const gaveWay = steps.some(({ asked, result }) => asked > limit && result !== 'void');
  const rate = `${gaveWay ? '' : 'at least '}${asNumber(limit)}`;
  return isFirst ? `${name} holds ${rate} requests a second` : `${name} ${rate}`;
}

function describeHiccups(output: OutputLoad, name: string): string | undefined {
  const rates = unpassed(output)
    .filter(({ asked, result }) => result !== 'void' && asked <= (output.limit ?? 0))
    .map(({ asked }) => asNumber(asked));
  return rates.length > 0 ? `Yet ${name} also failed a step at ${rates.join(' and at ')} a second.` : undefined;
}

function describeFirstFailure(output: OutputLoad, name: string): string | undefined {
  const step = firstUnpassed(output);
  const [worst] = step?.routes ?? [];
  if (!step) return undefined;
  const at = `At ${asNumber(step.asked)} a second`;
  if (step.result === 'void' || !worst)
    return `${at} we ourselves fell behind, so that step is void, and says nothing of ${name}.`;
  const slowest = `${asNumber(worst.latencyMs?.p95 ?? 0)} ms at the 95th percentile`;
  if (step.result === 'behind')
    return `${at} ${name} answered only ${asNumber(step.achieved)}. ${worst.route} gave way first, with ${slowest}.`;
  const how = step.result === 'failures' ? `failures of ${describeFailures(worst)}` : slowest;
  return `${at} ${worst.route} gave way first on ${name}, with ${how}.`;
}
