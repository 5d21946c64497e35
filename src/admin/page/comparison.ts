import { causesOf } from '../../report/causes.ts';
import type { Accepted, Report, RouteReport, Side } from '../../report/report.ts';
import { summarize, untestedRoutes } from '../../report/summary.ts';
import { CauseList } from './cause-list.ts';
import { destinationTable } from './destinations.ts';
import { count, element, latencies, percent, replaceView, row, setText } from './dom.ts';
import { Filters } from './filters.ts';

const TONES = { passed: 'good', different: 'bad', untested: 'warn' } as const;

/** The verdict and the findings: the same view on the live page and in a report. */
export class ComparisonView {
  readonly node: HTMLElement;
  readonly #verdict: HTMLElement = element('h2', 'verdict');
  readonly #coverage: HTMLElement = element('p', 'coverage');
  readonly #filters = new Filters(() => this.#draw());
  readonly #findings = new CauseList();
  readonly #noMatch: HTMLElement = element('p', 'muted', 'No finding matches.');
  readonly #noise = new CauseList();
  readonly #routes: HTMLElement = element('div', 'table');
  readonly #destinations: HTMLElement = element('div', 'table');
  readonly #unused: HTMLElement = element('ul', '');
  readonly #untested: HTMLElement = element('ul', '');
  readonly #sections = {
    untested: this.#section(this.#untested),
    noise: this.#section(this.#noise.node),
    routes: this.#section(this.#routes),
    destinations: this.#section(this.#destinations),
    unused: this.#section(this.#unused),
  };
  #report: Report | undefined;

  constructor() {
    this.#verdict.setAttribute('aria-live', 'polite');
    const lead = element('div', '', this.#verdict, this.#coverage);
    this.node = element(
      'section',
      'comparison',
      lead,
      this.#filters.node,
      this.#noMatch,
      this.#findings.node,
      ...Object.values(this.#sections),
    );
  }

  show(report: Report): void {
    this.#report = report;
    const { result, headline, details } = summarize(report, causesOf(report).length);
    this.#verdict.className = `verdict ${TONES[result]}`;
    setText(this.#verdict, headline);
    setText(this.#coverage, details);
    this.#filters.setOutputs(report.outputs.map(({ output }) => output));
    this.#draw();
  }

  #section(content: HTMLElement): HTMLDetailsElement {
    const details = element('details', 'section', element('summary', ''), content) as HTMLDetailsElement;
    details.addEventListener('toggle', () => this.#draw());
    return details;
  }

  #draw(): void {
    if (!this.#report) return;
    const report = this.#filters.apply(this.#report);
    const namesOutput = report.outputs.length > 1;
    const findings = causesOf(report);
    const noise = causesOf(report, 'noise');
    const unused = report.unusedAccepts ?? [];
    this.#findings.show(findings, namesOutput);
    this.#noMatch.hidden = findings.length > 0 || report.different === 0;
    const fill = (section: HTMLDetailsElement, title: string, length: number, draw: () => void): void => {
      section.hidden = length === 0;
      setText(section.firstElementChild as HTMLElement, `${title} (${count(length)})`);
      if (section.open) draw();
    };
    const untested = untestedRoutes(report);
    fill(this.#sections.untested, 'Routes on which nothing was compared', untested.length, () =>
      replaceView(this.#untested, ...untested.map((route) => element('li', '', route))),
    );
    fill(this.#sections.noise, 'Excused as noise', noise.length, () => this.#noise.show(noise, namesOutput));
    fill(this.#sections.routes, 'Routes', report.routes.length, () =>
      replaceView(this.#routes, routeTable(report.routes, namesOutput)),
    );
    const { destinations = [] } = report;
    fill(this.#sections.destinations, 'Called or looked up', destinations.length, () =>
      replaceView(this.#destinations, destinationTable(destinations)),
    );
    const unusedItem = ({ route, path, kind }: Accepted): HTMLElement =>
      element('li', '', `${route} `, element('code', '', path), ` ${kind}`);
    fill(this.#sections.unused, 'Accepted, and no longer found', unused.length, () =>
      replaceView(this.#unused, ...unused.map(unusedItem)),
    );
  }
}

function routeTable(routes: readonly RouteReport[], namesOutput: boolean): HTMLElement {
  const side = ({ latencyMs, errorRate }: Side): string => `${latencies(latencyMs)}, ${percent(errorRate)} errors`;
  return element(
    'table',
    '',
    row('th', 'Route', 'Compared', 'Differ', 'App: median / 90th / 99th', 'Mirror'),
    ...routes.map(({ route, output, compared, calls, different, app, copy }) =>
      row(
        'td',
        namesOutput ? `${route} at ${output}` : route,
        count(calls ?? compared),
        count(different),
        ...(compared > 0 ? [side(app), side(copy)] : ['', '']),
      ),
    ),
  );
}
