import { Counter, Gauge, Registry } from 'prom-client';
import { SECOND } from '../limits.ts';
import type { SessionFigure } from '../observe/counters.ts';
import { OUTCOMES, SESSION_FIGURES } from '../observe/counters.ts';
import type { Status } from './status.ts';

export const METRICS_TYPE: string = Registry.PROMETHEUS_CONTENT_TYPE;

// The other figures of an input only ever rise.
const INPUT_GAUGES: readonly string[] = ['lag', 'held'];

/** Made afresh for each scrape, so the copy path never touches prom-client. */
export function renderMetrics({ outputs, inputs }: Status): Promise<string> {
  const registry = new Registry();
  const describe = (name: string, help: string, labelNames: string[]) => ({
    name: `traffic_duplicator_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  const counter = (name: string, help: string, ...labels: string[]): Counter =>
    new Counter(describe(`${name}_total`, help, labels));
  const gauge = (name: string, help: string, ...labels: string[]): Gauge => new Gauge(describe(name, help, labels));

  const seen = counter('seen', 'Copies that an output was considered for.', 'output');
  const copies = counter('copies', 'Copies by how they ended.', 'output', 'outcome');
  const reasons = counter('unsent', 'Copies that were not sent, by reason.', 'output', 'reason');
  const statuses = counter('responses', "An output's responses by status code.", 'output', 'code');
  const pending = gauge('pending', 'Copies under way.', 'output');
  const latency = gauge(
    'latency_seconds',
    "Percentiles of an output's latency since the start.",
    'output',
    'percentile',
  );
  const compared = counter('compared', 'Exchanges whose answers were compared.', 'output');
  const uncompared = counter('uncompared', 'Exchanges that could not be compared.', 'output', 'reason');
  const different = gauge(
    'different',
    'Compared exchanges with a real difference. It falls as noise is learned.',
    'output',
  );
  const coverage = gauge(
    'coverage_ratio',
    'The share that was compared: of the exchanges or of the routes, whichever is lower.',
    'output',
  );
  const sessions = Object.entries(SESSION_FIGURES).map(
    ([figure, help]) => [figure as SessionFigure, counter(`sessions_${figure}`, help, 'output')] as const,
  );

  for (const status of outputs) {
    const { output } = status;
    for (const [figure, metric] of sessions) if (status.sessions) metric.inc({ output }, status.sessions[figure]);
    seen.inc({ output }, status.seen);
    pending.set({ output }, status.pending);
    for (const outcome of OUTCOMES) copies.inc({ output, outcome }, status[outcome]);
    for (const { reason, count } of status.reasons) reasons.inc({ output, reason }, count);
    for (const [code, count] of Object.entries(status.statuses)) statuses.inc({ output, code }, count);
    for (const [name, ms] of Object.entries(status.latencyMs ?? {}))
      latency.set({ output, percentile: name.slice(1) }, ms / SECOND);
    for (const [reason, count] of Object.entries(status.uncompared ?? {})) uncompared.inc({ output, reason }, count);
    if (status.compared !== undefined) compared.inc({ output }, status.compared);
    if (status.coverage) coverage.set({ output }, status.coverage.share);
    if (status.different !== undefined) different.set({ output }, status.different);
  }

  for (const figure of new Set(inputs.flatMap(({ figures }) => Object.keys(figures)))) {
    const metric = (INPUT_GAUGES.includes(figure) ? gauge : counter)(
      `input_${figure}`,
      `The "${figure}" figure of an input.`,
      'input',
    );
    for (const { name, figures } of inputs) if (figure in figures) metric.inc({ input: name }, figures[figure]);
  }
  return registry.metrics();
}
