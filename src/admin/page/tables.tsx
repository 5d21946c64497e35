import type { JSX } from 'preact';
import { describeMeasure, MEASURE_NAMES, MEASURES, type MeasureName } from '../../analysis/report/measures/measure.ts';
import type { DestinationReport, RouteReport } from '../../analysis/report/report.ts';
import { describeContacts } from '../../core/observe/destinations.ts';
import { CostBadge } from './costs.tsx';
import { count, latencies, percent } from './format.ts';
import { type Column, Table } from './table.tsx';

type Destination = DestinationReport & { readonly isNew?: boolean };

const DESTINATION_COLUMNS: readonly Column<Destination>[] = [
  {
    title: 'Destination',
    value: ({ name }) => name,
    cell: ({ name, isNew }) => (
      <>
        {name} {isNew && <span class="badge warn">new host</span>}
      </>
    ),
  },
  { title: 'By', value: ({ output }) => output },
  { title: 'How often', value: (each) => each.count, cell: describeContacts },
];

/** What the isolated commands have called or looked up. */
export function DestinationTable({ destinations }: { destinations: readonly Destination[] }): JSX.Element {
  return (
    <Table
      columns={DESTINATION_COLUMNS}
      rows={destinations}
      keyOf={({ output, kind, name }) => `${output} ${kind} ${name}`}
    />
  );
}

function sideColumns(name: string, side: 'app' | 'baseline' | 'copy'): Column<RouteReport>[] {
  return [
    {
      title: `${name}: median / 90th / 99th`,
      value: (route) => route[side]?.latencyMs?.p50 ?? 0,
      cell: (route) => latencies(route[side]?.latencyMs ?? null),
    },
    {
      title: `${name}: errors`,
      value: (route) => route[side]?.errorRate ?? 0,
      cell: (route) => percent(route[side]?.errorRate ?? 0),
    },
  ];
}

const COST_COLUMN: Column<RouteReport> = {
  title: 'Cost',
  value: ({ cost }) => cost ?? '',
  cell: ({ cost }) => <CostBadge verdict={cost} />,
};

function measureColumn(name: MeasureName): Column<RouteReport> {
  return {
    title: `${MEASURES[name].title}: old → new`,
    value: ({ measures }) => measures?.[name]?.ratio ?? measures?.[name]?.mirror ?? 0,
    cell: ({ measures }) => describeMeasure(name, measures?.[name]),
  };
}

export function RouteTable({
  routes,
  namesOutput,
}: {
  routes: readonly RouteReport[];
  namesOutput: boolean;
}): JSX.Element {
  const columns: Column<RouteReport>[] = [
    { title: 'Route', value: ({ route, output }) => (namesOutput ? `${route} at ${output}` : route) },
    {
      title: 'Compared',
      value: ({ calls, rows, compared }) => calls ?? rows ?? compared,
      cell: ({ calls, rows, compared }) => count(calls ?? rows ?? compared),
    },
    { title: 'Differ', value: ({ different }) => different, cell: ({ different }) => count(different) },
    ...(routes.some(({ cost }) => cost) ? [COST_COLUMN] : []),
    ...MEASURE_NAMES.filter((name) => routes.some(({ measures }) => measures?.[name])).map(measureColumn),
    ...sideColumns('App', 'app'),
    ...(routes.some(({ baseline }) => baseline) ? sideColumns('Baseline', 'baseline') : []),
    ...sideColumns('Mirror', 'copy'),
  ];
  return <Table columns={columns} rows={routes} keyOf={({ output, route }) => `${output} ${route}`} />;
}
