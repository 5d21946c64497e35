import type { JSX } from 'preact';
import { counted } from '../../core/helpers/numbers.ts';
import type { InputFigures } from '../../core/observe/counters.ts';
import type { Health } from '../health.ts';
import type { OutputStatus } from '../status.ts';
import { count, latencies } from './format.ts';

const TONES: Readonly<Record<Health['state'], string>> = {
  healthy: 'good',
  idle: '',
  behind: 'warn',
  'losing copies': 'warn',
  failing: 'bad',
  'answering with errors': 'bad',
  down: 'bad',
};

/** It takes its `tone` once it is above zero. */
function Figure({ value, label, tone = '' }: { value: number; label: string; tone?: string }): JSX.Element {
  return (
    <div class={`figure ${value > 0 ? tone : ''}`}>
      <b>{count(value)}</b>
      <span>{label}</span>
    </div>
  );
}

export function OutputCard({ status }: { status: OutputStatus }): JSX.Element {
  const { health, sessions, reasons } = status;
  const codes = Object.entries(status.statuses).map(([code, number]) => `${code} (${count(number)})`);
  return (
    <article class="card output">
      <header>
        <h3>{status.output}</h3>
        <span class={`badge ${TONES[health.state]}`}>{health.state}</span>
      </header>
      {health.waiting && <p class="warn">{health.waiting}</p>}
      <div class="figures">
        <Figure value={status.seen} label="seen" />
        <Figure value={status.sent} label="sent" />
        <Figure value={status.pending} label="pending" tone={health.waiting ? 'warn' : ''} />
        <Figure value={status.failed} label="failed" tone="bad" />
        <Figure value={status.dropped} label="dropped" tone="warn" />
        <Figure value={status.skipped} label="skipped" />
        {sessions && <Figure value={sessions.followed} label="sessions" />}
        {sessions && <Figure value={sessions.no_session} label="without a session" tone="warn" />}
      </div>
      {codes.length > 0 && <p class="muted">Median / 90th / 99th: {latencies(status.latencyMs)}</p>}
      {codes.length > 0 && <p class="muted">Statuses: {codes.join(', ')}</p>}
      {reasons.length > 0 && (
        <ul class="muted">
          {reasons.map(({ reason, meaning, count: number }) => (
            <li key={reason}>{`${count(number)} ${reason.split('_')[0]}: ${meaning}`}</li>
          ))}
        </ul>
      )}
    </article>
  );
}

export function InputCard({ input: { name, figures } }: { input: InputFigures }): JSX.Element {
  const { lag = 0 } = figures;
  return (
    <article class="card input">
      <header>
        <h3>Input: {name}</h3>
      </header>
      {lag > 0 && <p class="warn">Waiting for a worker: {counted(lag, 'request')} in the stream.</p>}
      <div class="figures">
        {Object.entries(figures).map(([label, value]) => (
          <Figure key={label} value={value} label={label.replaceAll('_', ' ')} />
        ))}
      </div>
    </article>
  );
}
