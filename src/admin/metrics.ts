import { Counter, Gauge, Registry } from 'prom-client';
import { SECOND } from '../core/limits.ts';
import { OUTCOMES, SESSION_FIGURES, type SessionFigure } from '../core/observe/counters.ts';
import type { OutputStatus, Status } from './status.ts';

export const METRICS_TYPE: string = Registry.PROMETHEUS_CONTENT_TYPE;

// The other figures of an input only ever rise.
const INPUT_GAUGES: readonly string[] = ['lag', 'held'];

/** A metric's labels besides `output`, with its value for them. */
type Sample = readonly [value: number | undefined, labels?: Readonly<Record<string, string>>];

interface OutputMetric {
  /** A counter's name ends in `_total`. Any other is a gauge. */
  readonly name: string;
  readonly help: string;
  readonly label?: string;
  readonly samples: (status: OutputStatus) => readonly Sample[];
}

const OUTPUT_METRICS: readonly OutputMetric[] = [
  { name: 'seen_total', help: 'Copies that an output was considered for.', samples: ({ seen }) => [[seen]] },
  {
    name: 'copies_total',
    help: 'Copies by how they ended.',
    label: 'outcome',
    samples: (status) => OUTCOMES.map((outcome) => [status[outcome], { outcome }]),
  },
  {
    name: 'unsent_total',
    help: 'Copies that were not sent, by reason.',
    label: 'reason',
    samples: ({ reasons }) => reasons.map(({ reason, count }) => [count, { reason }]),
  },
  {
    name: 'responses_total',
    help: "An output's responses by status code.",
    label: 'code',
    samples: ({ statuses }) => Object.entries(statuses).map(([code, count]) => [count, { code }]),
  },
  { name: 'pending', help: 'Copies under way.', samples: ({ pending }) => [[pending]] },
  {
    name: 'latency_seconds',
    help: "Percentiles of an output's latency since the start.",
    label: 'percentile',
    samples: ({ latencyMs }) =>
      Object.entries(latencyMs ?? {}).map(([name, ms]) => [ms / SECOND, { percentile: name.slice(1) }]),
  },
  { name: 'compared_total', help: 'Exchanges whose answers were compared.', samples: ({ compared }) => [[compared]] },
  {
    name: 'uncompared_total',
    help: 'Exchanges that could not be compared.',
    label: 'reason',
    samples: ({ uncompared }) => Object.entries(uncompared ?? {}).map(([reason, count]) => [count, { reason }]),
  },
  {
    name: 'different',
    help: 'Compared exchanges with a real difference. It falls as noise is learned.',
    samples: ({ different }) => [[different]],
  },
  {
    name: 'coverage_ratio',
    help: 'The share that was compared: of the exchanges or of the routes, whichever is lower.',
    samples: ({ coverage }) => [[coverage?.share]],
  },
  ...Object.entries(SESSION_FIGURES).map(
    ([figure, help]): OutputMetric => ({
      name: `sessions_${figure}_total`,
      help,
      samples: ({ sessions }) => [[sessions?.[figure as SessionFigure]]],
    }),
  ),
];

/** Made afresh for each scrape, so the copy path never touches prom-client. */
export function renderMetrics({ outputs, inputs }: Status): Promise<string> {
  const registry = new Registry();
  for (const { name, help, label, samples } of OUTPUT_METRICS) {
    const metric = register(registry, name, help, label ? ['output', label] : ['output']);
    for (const status of outputs)
      for (const [value, labels] of samples(status))
        if (value !== undefined) metric.inc({ output: status.output, ...labels }, value);
  }
  addInputs(registry, inputs);
  return registry.metrics();
}

function addInputs(registry: Registry, inputs: Status['inputs']): void {
  for (const figure of new Set(inputs.flatMap(({ figures }) => Object.keys(figures)))) {
    const name = INPUT_GAUGES.includes(figure) ? `input_${figure}` : `input_${figure}_total`;
    const metric = register(registry, name, `The "${figure}" figure of an input.`, ['input']);
    for (const { name: input, figures } of inputs) if (figure in figures) metric.inc({ input }, figures[figure]);
  }
}

function register(registry: Registry, name: string, help: string, labelNames: string[]): Counter | Gauge {
  const settings = { name: `traffic_duplicator_${name}`, help, labelNames, registers: [registry] };
  return name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
}
