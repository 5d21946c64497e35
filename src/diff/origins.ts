import type { Span } from '../content/markup.ts';

const SCHEME_BEFORE = /(?:(?:http|ws)s?:)?\/\/$/;

/** Where a text names one of these hosts, each with the scheme before it. */
export function findOrigins(text: string, hosts: readonly string[]): Span[] {
  const spans: Span[] = [];
  for (const host of hosts) {
    for (let at = text.indexOf(host); at >= 0; at = text.indexOf(host, at + host.length)) {
      const end = at + host.length;
      if (/[\w.-]/.test(text[at - 1] ?? '') || /^(?:[\w-]|[.:]\w)/.test(text.slice(end, end + 2))) continue;
      spans.push({ start: at - (SCHEME_BEFORE.exec(text.slice(Math.max(0, at - 8), at))?.[0].length ?? 0), end });
    }
  }
  return spans.sort((a, b) => a.start - b.start).filter((span, at) => span.start >= (spans[at - 1]?.end ?? 0));
}
