import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { MB } from '../../core/limits.ts';
import type { LoadReport, Moment, OutputLoad, Step } from '../../load/report.ts';
import { nameOf, ROUTE_COLUMNS, stepColumns, summarizeLoad, tellingStep } from '../../load/summary.ts';
import { Chart, type Line } from './chart.tsx';
import { count, inSeconds } from './format.ts';
import { Headline, Section } from './parts.tsx';
import { type Column, Table } from './table.tsx';

interface Plot<Row> {
  readonly title: string;
  readonly lines: readonly (Line & { of(row: Row): number | null | undefined })[];
}

const BY_RATE: Plot<Step> = {
  title: 'Latency against the rate, in ms',
  lines: [
    { label: 'median', colour: '--muted', of: ({ latencyMs }) => latencyMs?.p50 },
    { label: '95th percentile', colour: '--bad', of: ({ latencyMs }) => latencyMs?.p95 },
  ],
};
const OVER_TIME: readonly Plot<Moment>[] = [
  {
    title: 'Requests a second',
    lines: [
      { label: 'answered', colour: '--good', of: ({ rate, failures }) => rate - failures },
      { label: 'failed', colour: '--bad', of: ({ failures }) => failures },
    ],
  },
  { title: 'Latency, in ms', lines: [{ label: '95th percentile', colour: '--bad', of: ({ p95Ms }) => p95Ms }] },
  { title: 'CPU, in % of a core', lines: [{ label: 'CPU', colour: '--warn', of: ({ cpu }) => cpu && cpu * 100 }] },
  {
    title: 'Memory, in MB',
    lines: [{ label: 'memory', colour: '--warn', of: ({ memoryBytes }) => memoryBytes && memoryBytes / MB }],
  },
];

export function LoadView({ report }: { report: LoadReport }): JSX.Element {
  return (
    <section class="comparison">
      <Headline {...summarizeLoad(report)} />
      {report.outputs.map((output) => (
        <Section
          key={output.output}
          title={`Steps on ${nameOf(output, report)}`}
          length={output.steps.length}
          startsOpen
        >
          {() => <OutputView output={output} />}
        </Section>
      ))}
    </section>
  );
}

function OutputView({ output }: { output: OutputLoad }): JSX.Element {
  const { steps } = output;
  const [shown, setShown] = useState(tellingStep(output));
  const rising = steps.toSorted((a, b) => a.asked - b.asked);
  const moments = steps.flatMap((step) => step.moments);
  const columns = stepColumns(steps).map(
    (column): Column<Step> =>
      column.title === 'Result' ? { ...column, cell: (step) => badge(step, column.cell(step)) } : column,
  );
  return (
    <>
      <Table columns={columns} rows={rising} keyOf={(step) => String(steps.indexOf(step))} />
      <PlotCard plot={BY_RATE} rows={rising} xs={rising.map(({ asked }) => asked)} describeX={perSecond} />
      <div class="plots">
        {OVER_TIME.map((plot) => (
          <PlotCard
            key={plot.title}
            plot={plot}
            rows={moments}
            xs={moments.map(({ seconds }) => seconds)}
            describeX={inSeconds}
          />
        ))}
      </div>
      <label>
        The routes at{' '}
        <select onInput={({ currentTarget }) => setShown(rising[currentTarget.selectedIndex])}>
          {rising.map((step) => (
            <option key={steps.indexOf(step)} selected={step === shown}>
              {perSecond(step.asked)}
            </option>
          ))}
        </select>
      </label>
      <Table columns={ROUTE_COLUMNS} rows={shown?.routes ?? []} keyOf={({ route }) => route} />
    </>
  );
}

function badge({ passed, result }: Step, text: string): JSX.Element {
  const tone = result === 'void' ? 'warn' : 'bad';
  return <span class={`badge ${passed ? 'good' : tone}`}>{text}</span>;
}

function perSecond(rate: number): string {
  return `${count(rate)}/s`;
}

interface PlotProps<Row> {
  readonly plot: Plot<Row>;
  readonly rows: readonly Row[];
  readonly xs: number[];
  readonly describeX: (x: number) => string;
}

function PlotCard<Row>({ plot: { title, lines }, rows, xs, describeX }: PlotProps<Row>): JSX.Element | null {
  const values = lines.map((line) => rows.map((row) => line.of(row) ?? null));
  if (values.flat().every((value) => value === null)) return null;
  return (
    <div class="card">
      <h4>{title}</h4>
      <Chart lines={lines} xs={xs} describeX={describeX} values={values} description={title} />
    </div>
  );
}
