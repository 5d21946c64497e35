import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { HARM, harmOf } from '../../analysis/report/causes.ts';
import type { Finding, Noise, Report } from '../../analysis/report/report.ts';
import { REASONS } from './reasons.ts';

/** An empty one lets everything pass. */
export interface Filter {
  readonly search: string;
  readonly kind: string;
  readonly output: string;
}

export const NO_FILTER: Filter = { search: '', kind: '', output: '' };

const KINDS: readonly string[] = ['status', 'missing', 'type changed', 'changed', 'added', 'reordered'];

interface FiltersProps {
  readonly filter: Filter;
  readonly outputs: readonly string[];
  onChange(filter: Filter): void;
}

export function Filters({ filter, outputs, onChange }: FiltersProps): JSX.Element {
  const search = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.target === search.current || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      search.current?.focus();
    };
    document.addEventListener('keydown', focusOnSlash);
    return () => document.removeEventListener('keydown', focusOnSlash);
  }, []);
  const choice = (name: 'kind' | 'output', label: string, values: readonly string[]): JSX.Element => (
    <select
      aria-label={label}
      value={filter[name]}
      onInput={({ currentTarget: { value } }) => onChange({ ...filter, [name]: value })}
    >
      <option value="">All {name}s</option>
      {values.map((value) => (
        <option key={value}>{value}</option>
      ))}
    </select>
  );
  return (
    <div class="filters">
      <input
        ref={search}
        type="search"
        aria-label="Search"
        placeholder="Search for any word of a card ( / )"
        value={filter.search}
        onInput={({ currentTarget: { value } }) => onChange({ ...filter, search: value })}
      />
      {choice('kind', 'Kind', KINDS)}
      {choice('output', 'Output', outputs)}
    </div>
  );
}

export function hasWords(text: string, { search }: Filter): boolean {
  const lower = text.toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => lower.includes(word));
}

/** The report with only what matches. A finding's own words count first, and its answers only where those match nothing. */
export function filtered(report: Report, filter: Filter): Report {
  if (filter.search.trim() + filter.kind + filter.output === '') return report;
  const byHeadings = matching(report, filter, headingOf);
  const isFound = byHeadings.routes.some(({ findings }) => findings.length > 0);
  return isFound ? byHeadings : matching(report, filter, (entry) => `${headingOf(entry)} ${insideOf(entry)}`);
}

function matching(report: Report, filter: Filter, textOf: (entry: Finding) => string): Report {
  const { kind, output } = filter;
  const routes = report.routes.flatMap((route) => {
    const name = `${route.route} ${route.output}`;
    const matches = (entry: Finding): boolean =>
      (!kind || kind === entry.kind || (kind === 'status' && harmOf(entry) <= HARM.status)) &&
      hasWords(`${name} ${textOf(entry)}`, filter);
    const findings = route.findings.filter(matches);
    const noise = route.noise.filter(matches);
    const isKept =
      (!output || route.output === output) && (findings.length + noise.length > 0 || (!kind && hasWords(name, filter)));
    return isKept ? { ...route, findings, noise } : [];
  });
  return { ...report, routes };
}

function headingOf(entry: Finding & Partial<Noise>): string {
  const { path, kind, reason, example } = entry;
  const badge = reason ? `${reason} ${REASONS[reason]}` : harmOf(entry) === HARM.error && 'error';
  return [path, kind, badge, example?.app, example?.baseline, example?.copy, example?.error].filter(Boolean).join(' ');
}

function insideOf({ example, accept = [] }: Finding): string {
  return [
    example?.request,
    example?.exchange,
    example?.curl,
    example?.answers?.app,
    example?.answers?.copy,
    ...accept,
  ].join(' ');
}
