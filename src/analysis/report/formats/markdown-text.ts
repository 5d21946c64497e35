export const MARKS = { passed: '✅', failed: '❌', 'no verdict': '⚠️' } as const;

/** Text from traffic is only ever code, with more backticks around it than it holds in a row. */
function fenceFor(text: string, least: number): string {
  return '`'.repeat(Math.max(least, ...(text.match(/`+/g) ?? []).map(({ length }) => length + 1)));
}

export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]+/gu, ' ');
}

export function code(text: string): string {
  const fence = fenceFor(text, 1);
  return fence.length === 1 ? `\`${oneLine(text)}\`` : `${fence} ${oneLine(text)} ${fence}`;
}

/** The names of outputs are the user's, and could read as markup. */
export function plain(text: string): string {
  return oneLine(text).replace(/[\\`*_[<&~]/g, '\\$&');
}

export function fenced(text: string, language: string): string {
  const fence = fenceFor(text, 3);
  return `${fence}${language}\n${text.split('\n').map(oneLine).join('\n')}\n${fence}`;
}

export function folded(summary: string, blocks: readonly (string | false | undefined)[]): string {
  return [`<details><summary>${summary}</summary>`, ...blocks.filter(Boolean), '</details>'].join('\n\n');
}

export function table(titles: readonly string[], rows: readonly (readonly string[])[]): string {
  const lineOf = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [titles, titles.map(() => '---'), ...rows].map(lineOf).join('\n');
}
