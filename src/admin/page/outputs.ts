import { isServerError } from '../../http/status.ts';
import { sum } from '../../numbers.ts';
import type { InputFigures } from '../../observe/counters.ts';
import type { OutputStatus } from '../status.ts';
import { count, element, figure, latencies } from './dom.ts';

/** Judged on what happened since `earlier`, so an old failure does not stay red. */
function health(now: OutputStatus, earlier: OutputStatus | undefined): [string, string] {
  const recent = (name: 'sent' | 'failed' | 'dropped'): number => now[name] - (earlier?.[name] ?? 0);
  const lost = recent('failed') + recent('dropped');
  if (lost > 0) return recent('sent') > 0 ? ['losing copies', 'warn'] : ['failing', 'bad'];
  const errorsOf = (status: OutputStatus | undefined): number =>
    sum(Object.entries(status?.statuses ?? {}).map(([code, number]) => (isServerError(Number(code)) ? number : 0)));
  if ((errorsOf(now) - errorsOf(earlier)) * 2 > recent('sent')) return ['answering with errors', 'bad'];
  if (recent('sent') > 0) return ['healthy', 'good'];
  return [now.pending > 0 ? 'waiting' : 'idle', ''];
}

export function outputView(status: OutputStatus, earlier: OutputStatus | undefined): HTMLElement {
  const [state, tone] = health(status, earlier);
  const codes = Object.entries(status.statuses).map(([code, number]) => `${code} (${count(number)})`);
  const reasons = status.reasons.map(({ reason, meaning, count: number }) =>
    element('li', '', `${count(number)} ${reason.split('_')[0]}: ${meaning}`),
  );
  return element(
    'article',
    'card output',
    element('header', '', element('h3', '', status.output), element('span', `badge ${tone}`, state)),
    element(
      'div',
      'figures',
      figure(count(status.seen), 'seen'),
      figure(count(status.sent), 'sent'),
      figure(count(status.failed), 'failed', status.failed > 0 ? 'bad' : ''),
      figure(count(status.dropped), 'dropped', status.dropped > 0 ? 'warn' : ''),
      figure(count(status.skipped), 'skipped'),
      status.sessions && figure(count(status.sessions.followed), 'sessions'),
      status.sessions &&
        figure(count(status.sessions.no_session), 'without a session', status.sessions.no_session > 0 ? 'warn' : ''),
    ),
    codes.length > 0 && element('p', 'muted', `Median / 90th / 99th: ${latencies(status.latencyMs)}`),
    codes.length > 0 && element('p', 'muted', `Statuses: ${codes.join(', ')}`),
    reasons.length > 0 && element('ul', 'muted', ...reasons),
  );
}

export function inputView({ name, figures }: InputFigures): HTMLElement {
  const cells = Object.entries(figures).map(([label, number]) => figure(count(number), label.replaceAll('_', ' ')));
  return element(
    'article',
    'card input',
    element('header', '', element('h3', '', `Input: ${name}`)),
    element('div', 'figures', ...cells),
  );
}
