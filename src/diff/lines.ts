import type { Observer, Place } from './difference.ts';
import { compareValues } from './difference.ts';
import { digestText } from './digest.ts';
import { alignItems } from './items.ts';
import { NONE } from './matching.ts';

/** Aligns two texts line by line. A line's path has its number in the app's text, or in the mirror's if it was added. */
export function alignLines(appText: string, copyText: string, observer: Observer): void {
  const app = appText.split('\n');
  const copy = copyText.split('\n');
  const list = { location: '/body', length: app.length };
  const placeAt = (index: number, mark = ''): Place => ({
    path: `(line ${index + 1})`,
    location: `/body/${mark}${index}`,
    within: 'line',
    name: '',
    owner: '',
    lines: () => [index + 1],
  });
  const matching = alignItems(app, copy, {
    digest: digestText,
    fallbacks: [(line) => /\p{L}+/u.exec(line)?.[0] ?? '', () => ''],
  });
  const { partners } = matching;
  if (matching.isReordered) {
    const matched = [...partners.keys()].filter((index) => partners[index] !== NONE);
    const [at, other] = matching.firstOutOfOrder(matched) as [number, number];
    observer.differ({
      kind: 'reordered',
      place: placeAt(at, 'order '),
      app: app[at],
      copy: copy[other],
      list,
    });
  }
  for (const [at, line] of app.entries()) {
    const other = copy[partners[at] as number];
    if (other === undefined) observer.differ({ kind: 'missing', place: placeAt(at), app: line, copy: undefined, list });
    else if (line !== other || observer.agree) compareValues(placeAt(at), line, other, observer);
  }
  for (const at of matching.rest[1])
    observer.differ({ kind: 'added', place: placeAt(at, 'new '), app: undefined, copy: copy[at], list });
}

/** Gives a function that finds the numbers of the lines which a stretch of the text stands on. */
export function lineFinder(text: string): (start: number, end: number) => number[] {
  let ends: number[] | undefined;
  const lineOf = (offset: number): number => {
    ends ??= Array.from(text.matchAll(/\n/g), ({ index }) => index);
    let low = 0;
    let high = ends.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle] as number) < offset) low = middle + 1;
      else high = middle;
    }
    return low + 1;
  };
  return (start, end) => {
    const stretch = text.slice(start, end);
    const first = lineOf(end - stretch.trimStart().length);
    const last = Math.max(first, lineOf(start + stretch.trimEnd().length - 1));
    return Array.from({ length: last - first + 1 }, (_, at) => first + at);
  };
}
