import { diffWordsWithSpace } from 'diff';
import { element } from './dom.ts';

const MOST_EDITS = 200;

/** Two values, one above the other, with the characters that differ marked. */
export function shortDiff(app: string | null, copy: string | null): HTMLElement {
  const [ours, theirs] = marked(app ?? '', copy ?? '');
  const line = (side: string, className: string, text: string | null, pieces: (string | HTMLElement)[]): HTMLElement =>
    element(
      'span',
      `line ${className}`,
      element('span', 'side', side),
      text === null ? element('i', 'muted', 'nothing') : element('code', '', ...pieces),
    );
  return element('span', 'diff', line('App', 'app', app, ours), line('Mirror', 'copy', copy, theirs));
}

export function wholeAnswers({ app, copy }: { app: string; copy: string }): HTMLElement {
  const [ours, theirs] = marked(app, copy);
  const side = (title: string, className: string, pieces: (string | HTMLElement)[]): HTMLElement =>
    element('div', className, element('h4', '', title), element('pre', '', ...pieces));
  return element('div', 'answers', side('App', 'app', ours), side('Mirror', 'copy', theirs));
}

function marked(app: string, copy: string): [(string | HTMLElement)[], (string | HTMLElement)[]] {
  const sides: ReturnType<typeof marked> = [[], []];
  let [removed, added] = ['', ''];
  const flush = (): void => {
    let [start, end] = [0, 0];
    const most = Math.min(removed.length, added.length);
    while (start < most && removed[start] === added[start] && !/[\ud800-\udbff]/.test(removed[start] as string))
      start++;
    while (
      start + end < most &&
      removed.at(-end - 1) === added.at(-end - 1) &&
      !/[\udc00-\udfff]/.test(removed.at(-end - 1) as string)
    )
      end++;
    for (const [at, text] of [removed, added].entries()) {
      const middle = text.slice(start, text.length - end);
      sides[at]?.push(text.slice(0, start), middle && element('mark', '', middle), text.slice(text.length - end));
    }
    [removed, added] = ['', ''];
  };
  const parts = diffWordsWithSpace(app, copy, { maxEditLength: MOST_EDITS });
  if (!parts) [removed, added] = [app, copy];
  for (const part of parts ?? []) {
    if (part.removed) removed += part.value;
    else if (part.added) added += part.value;
    else {
      flush();
      for (const side of sides) side.push(part.value);
    }
  }
  flush();
  return sides;
}
