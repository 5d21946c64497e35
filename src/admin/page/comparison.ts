import type { Finding, Noise, Report, RouteReport, Side } from '../../compare/report.ts';
import { count, element, latencies, percent } from './dom.ts';

const NOISE_REASONS: Readonly<Record<Noise['reason'], string>> = {
  learned: 'the app varies it too',
  timestamp: 'the current time',
  ignored: 'ignored on request',
};
const UNCOMPARED: Readonly<Record<string, string>> = {
  too_large: 'too large',
  too_many: 'too many at once',
  no_response: "without the app's answer",
};

/** The findings: the same view on the live page and in a report. */
export function comparisonView(report: Report): HTMLElement {
  const { compared, different, routes } = report;
  const verdict =
    compared === 0
      ? 'Nothing has been compared'
      : different === 0
        ? `No difference in ${count(compared)} exchanges`
        : `${count(different)} of ${count(compared)} exchanges differ`;
  const leftOut = Object.entries(report.uncompared).filter(([, number]) => number > 0);
  return element(
    'section',
    'comparison',
    element('h2', `verdict ${different > 0 ? 'bad' : compared > 0 ? 'good' : ''}`, verdict),
    leftOut.length > 0 &&
      element(
        'p',
        'muted',
        `Not compared: ${leftOut.map(([why, number]) => `${count(number)} ${UNCOMPARED[why]}`).join(', ')}.`,
      ),
    ...routes.map((route) => routeView(route, report.outputs.length > 1)),
  );
}

/** `key` lets the live page keep it open from one refresh to the next. */
function folding(
  key: string,
  className: string,
  summary: HTMLElement,
  ...content: (HTMLElement | false)[]
): HTMLElement {
  const details = element('details', className, summary, ...content);
  details.dataset.key = key;
  return details;
}

function routeView(route: RouteReport, namesOutput: boolean): HTMLElement {
  const key = `${route.output} ${route.route}`;
  const side = (name: string, { latencyMs, errorRate }: Side): HTMLElement =>
    element('span', '', element('b', '', name), ` ${latencies(latencyMs)}, ${percent(errorRate)} errors`);
  const share =
    route.different > 0
      ? `${count(route.different)} of ${count(route.compared)} differ`
      : `${count(route.compared)} alike`;
  const noiseSummary = element(
    'summary',
    'muted',
    `Noise: ${[...new Set(route.noise.map(({ path }) => path))].join(', ')}`,
  );
  return element(
    'article',
    'card route',
    element(
      'header',
      '',
      element('h3', '', route.route, namesOutput && element('span', 'muted', ` → ${route.output}`)),
      element('span', `badge ${route.different > 0 ? 'bad' : 'good'}`, share),
    ),
    element(
      'p',
      'sides muted',
      side('App', route.app),
      side('Copy', route.copy),
      element('span', '', '(median / 90th / 99th)'),
    ),
    ...route.findings.map((finding) => findingView(key, finding, 'finding')),
    route.noise.length > 0 &&
      folding(`${key} noise`, 'noise', noiseSummary, ...route.noise.map((noise) => findingView(key, noise, 'noisy'))),
  );
}

function findingView(routeKey: string, finding: Finding | Noise, className: string): HTMLElement {
  const { path, kind, example } = finding;
  const reason = 'reason' in finding ? NOISE_REASONS[finding.reason] : undefined;
  const summary = element(
    'summary',
    '',
    element('code', 'path', path),
    element('span', `badge ${reason ? '' : 'warn'}`, reason ?? kind),
    element('span', 'muted', finding.count === 1 ? 'once:' : `${count(finding.count)} times, such as`),
    example && element('code', 'values', `${example.app ?? '(none)'} → ${example.copy ?? '(none)'}`),
  );
  const answers = example?.answers;
  return folding(
    `${routeKey} ${reason} ${kind} ${path}`,
    className,
    summary,
    answers !== undefined &&
      element(
        'div',
        'answers',
        answerView('App', answers.app, answers.copy),
        answerView('Copy', answers.copy, answers.app),
      ),
    example !== null && element('pre', 'curl', example.curl),
  );
}

/** Marks the lines that the other answer does not have. */
function answerView(title: string, text: string, other: string): HTMLElement {
  const plain = (line: string): string => line.replace(/,$/, '');
  const otherLines = new Set(other.split('\n').map(plain));
  const lines = text
    .split('\n')
    .map((line) => (otherLines.has(plain(line)) ? `${line}\n` : element('mark', '', `${line}\n`)));
  return element('div', '', element('h4', '', title), element('pre', '', ...lines));
}
