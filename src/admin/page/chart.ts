import uPlot from 'uplot';
import type { Status } from '../status.ts';

const HEIGHT = 130;
const LINES = [
  { label: 'sent/s', colour: '--good', of: ['sent'] },
  { label: 'failed or dropped/s', colour: '--bad', of: ['failed', 'dropped'] },
  { label: 'skipped/s', colour: '--muted', of: ['skipped'] },
] as const;

export interface Sample {
  readonly seconds: number;
  readonly status: Status;
}

/** Draws copies a second, over all outputs. Returns the function that redraws it. */
export function createChart(parent: HTMLElement): (samples: readonly Sample[]) => void {
  const colour = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name);
  const axis = { stroke: colour('--muted'), grid: { stroke: colour('--line'), width: 1 }, ticks: { show: false } };
  const size = (): { width: number; height: number } => ({ width: parent.clientWidth, height: HEIGHT });
  const chart = new uPlot(
    {
      ...size(),
      legend: { live: false },
      cursor: { show: false },
      scales: { y: { range: (_chart, _least, most) => [0, Math.max(1, most * 1.1)] } },
      axes: [
        {
          ...axis,
          size: 30,
          space: 90,
          values: (_chart, ticks) => ticks.map((tick) => new Date(tick * 1000).toLocaleTimeString('en-GB')),
        },
        axis,
      ],
      series: [
        {},
        ...LINES.map((line) => ({ label: line.label, stroke: colour(line.colour), width: 2, points: { show: false } })),
      ],
    },
    [[]],
    parent,
  );
  new ResizeObserver(() => chart.setSize(size())).observe(parent);

  return (samples) => {
    const steps = samples.slice(1).map((sample, at) => [samples[at] as Sample, sample] as const);
    const rates = LINES.map((line) => {
      const total = ({ status }: Sample): number =>
        status.outputs.flatMap((output) => line.of.map((name) => output[name])).reduce((a, b) => a + b, 0);
      return steps.map(
        ([before, after]) => Math.max(0, total(after) - total(before)) / (after.seconds - before.seconds),
      );
    });
    chart.setData([steps.map(([, after]) => after.seconds), ...rates]);
  };
}
