import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';

export interface Line {
  readonly label: string;
  /** The name of one of the style sheet's colours. */
  readonly colour: string;
}

interface ChartProps {
  /** The same in every drawing. */
  readonly lines: readonly Line[];
  readonly xs: number[];
  readonly describeX: (x: number) => string;
  readonly description: string;
  /** One list for each line. */
  readonly values: readonly (number | null)[][];
}

const HEIGHT = 130;
const FEW_POINTS = 15;

export function Chart({ lines, xs, describeX, values, description }: ChartProps): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const chart = useRef<uPlot>(null);
  useEffect(() => {
    const parent = box.current as HTMLDivElement;
    const size = (): { width: number; height: number } => ({ width: parent.clientWidth, height: HEIGHT });
    const made = new uPlot({ ...size(), ...optionsFor(lines, describeX) }, [[]], parent);
    const observer = new ResizeObserver(() => made.setSize(size()));
    observer.observe(parent);
    chart.current = made;
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [lines, describeX]);
  useEffect(() => chart.current?.setData([xs, ...values]), [xs, values]);
  return <div class="chart" ref={box} role="img" aria-label={description} />;
}

function optionsFor(
  lines: readonly Line[],
  describeX: ChartProps['describeX'],
): Omit<uPlot.Options, 'width' | 'height'> {
  const colour = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name);
  const axis = { stroke: colour('--muted'), grid: { stroke: colour('--line'), width: 1 }, ticks: { show: false } };
  return {
    legend: { live: false },
    cursor: { show: false },
    scales: { x: { time: false }, y: { range: (_chart, _least, most) => [0, Math.max(1, most * 1.1)] } },
    axes: [{ ...axis, size: 30, space: 90, values: (_chart, ticks) => ticks.map((tick) => describeX(tick)) }, axis],
    series: [
      {},
      ...lines.map((line) => ({
        label: line.label,
        stroke: colour(line.colour),
        width: 2,
        points: { show: (chart: uPlot) => chart.data[0].length <= FEW_POINTS },
      })),
    ],
  };
}
