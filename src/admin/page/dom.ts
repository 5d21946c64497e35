import type { Percentiles } from '../../observe/latency.ts';

type Child = Node | string | undefined | false | null;

/** The only way that the page makes elements. Strings become text nodes, so traffic is never read as markup. */
export function element(tag: string, className: string, ...children: Child[]): HTMLElement {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child): child is Node | string => Boolean(child)));
  return made;
}

export function count(number: number): string {
  return number.toLocaleString('en');
}

export function percent(share: number): string {
  return share > 0 && share < 0.01 ? '<1%' : `${Math.round(share * 100)}%`;
}

export function latencies(ms: Percentiles | null): string {
  return ms ? `${ms.p50} / ${ms.p90} / ${ms.p99} ms` : '–';
}

export function figure(value: string, label: string, tone = ''): HTMLElement {
  return element('div', `figure ${tone}`, element('b', '', value), element('span', '', label));
}
