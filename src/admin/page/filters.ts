import { HARM, harmOf } from '../../report/causes.ts';
import type { Finding, Report } from '../../report/report.ts';
import { element } from './dom.ts';

const KINDS: readonly string[] = ['status', 'missing', 'type changed', 'changed', 'added', 'reordered'];

function select(label: string, all: string, values: readonly string[]): HTMLSelectElement {
  const made = element('select', '') as HTMLSelectElement;
  made.setAttribute('aria-label', label);
  made.append(new Option(all, ''), ...values.map((value) => new Option(value, value)));
  return made;
}

/** The search box, and the filters by kind and output. */
export class Filters {
  readonly node: HTMLElement;
  readonly #search = Object.assign(element('input', '') as HTMLInputElement, {
    type: 'search',
    placeholder: 'Search routes, paths and values ( / )',
  });
  readonly #kind = select('Kind', 'All kinds', KINDS);
  readonly #output = select('Output', 'All outputs', []);

  constructor(onChange: () => void) {
    this.#search.setAttribute('aria-label', 'Search');
    this.node = element('div', 'filters', this.#search, this.#kind, this.#output);
    this.node.addEventListener('input', onChange);
    document.addEventListener('keydown', (event) => {
      if (event.key !== '/' || event.target === this.#search || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.#search.focus();
    });
  }

  setOutputs(names: readonly string[]): void {
    const known = [...this.#output.options].map(({ value }) => value);
    this.#output.append(...names.filter((name) => !known.includes(name)).map((name) => new Option(name, name)));
  }

  /** The report with only what matches. */
  apply(report: Report): Report {
    const words = this.#search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const kind = this.#kind.value;
    const output = this.#output.value;
    const hasWords = (text: string): boolean => words.every((word) => text.toLowerCase().includes(word));
    const routes = report.routes.flatMap((route) => {
      const matches = (finding: Finding): boolean =>
        (!kind || kind === finding.kind || (kind === 'status' && harmOf(finding) <= HARM.status)) &&
        hasWords([route.route, finding.path, finding.example?.app, finding.example?.copy].join(' '));
      const findings = route.findings.filter(matches);
      const noise = route.noise.filter(matches);
      const isKept =
        (!output || route.output === output) &&
        (findings.length + noise.length > 0 || (!kind && hasWords(route.route)));
      return isKept ? { ...route, findings, noise } : [];
    });
    return { ...report, routes };
  }
}
