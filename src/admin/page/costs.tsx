import type { JSX } from 'preact';
import type { Cost, CostVerdict, Memory } from '../../analysis/cost/cost.ts';
import { describeInterval, describeMemory, MEASURES } from '../../analysis/report/measures/measure.ts';
import type { RouteReport } from '../../analysis/report/report.ts';
import { MB } from '../../core/limits.ts';
import { Chart, type Line } from './chart.tsx';
import { inSeconds } from './format.ts';

const TONES: Readonly<Record<CostVerdict, string>> = {
  slower: 'bad',
  undecided: 'warn',
  faster: 'good',
  'no slower': '',
};
const TICKS: readonly number[] = [0.25, 0.5, 1, 2, 4];
/** The chart reaches from this many times less to this many times more. */
const REACH = 6;
const MOST_ROUTES = 40;
const MEMORY_LINES: readonly Line[] = [
  { label: 'baseline, MB', colour: '--muted' },
  { label: 'mirror, MB', colour: '--bad' },
];

export function CostBadge({ verdict }: { verdict: CostVerdict | undefined }): JSX.Element {
  return verdict ? <span class={`badge ${TONES[verdict]}`}>{verdict}</span> : <>–</>;
}

/** Each route's ratio as a dot, on a bar for its interval. The routes come in the order to draw them in. */
export function Intervals({
  routes,
  nameOf,
}: {
  routes: readonly RouteReport[];
  nameOf(route: RouteReport): string;
}): JSX.Element {
  const rows = routes.slice(0, MOST_ROUTES).flatMap((route) =>
    (['latency', 'cpu'] as const).flatMap((name) => {
      const cost = route.measures?.[name];
      return cost ? { label: `${nameOf(route)}: ${MEASURES[name].title}`, cost } : [];
    }),
  );
  return (
    <div class="card intervals">
      <span class="muted">The mirror's cost over the old one</span>
      <svg aria-hidden="true">
        {TICKS.map((tick) => (
          <text key={tick} x={placeOf(tick)} y="70%">{`${tick}x`}</text>
        ))}
      </svg>
      {rows.map(({ label, cost }) => (
        <Interval key={label} label={label} cost={cost} />
      ))}
    </div>
  );
}

function Interval({ label, cost }: { label: string; cost: Cost }): JSX.Element {
  const { ratio, interval, verdict } = cost;
  return (
    <>
      <span>{label}</span>
      <svg class={TONES[verdict]} role="img">
        <title>{`${verdict}: ${ratio}x (${describeInterval(cost)})`}</title>
        <line class="level" x1="50%" x2="50%" y1="0" y2="100%" />
        <line x1={placeOf(interval[0] ?? 0)} x2={placeOf(interval[1] ?? REACH)} y1="50%" y2="50%" />
        <circle cx={placeOf(ratio)} cy="50%" r="4" />
      </svg>
    </>
  );
}

function placeOf(ratio: number): string {
  return `${50 + 49 * Math.max(-1, Math.min(1, Math.log(ratio) / Math.log(REACH)))}%`;
}

export function MemoryChart({ title, memory }: { title: string; memory: Memory }): JSX.Element {
  const column = (at: 0 | 1 | 2, unit = 1): number[] => memory.samples.map((sample) => sample[at] / unit);
  const description = `${title}: ${describeMemory(memory)}`;
  return (
    <div class="card">
      <h4>{description}</h4>
      <Chart
        lines={MEMORY_LINES}
        xs={column(0)}
        describeX={inSeconds}
        values={[column(1, MB), column(2, MB)]}
        description={description}
      />
    </div>
  );
}
