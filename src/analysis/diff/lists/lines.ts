import { compareValues, type Observer, type Place } from '../difference.ts';
import { digestText } from './digest.ts';
import { alignItems } from './items.ts';
import { NONE } from './matching.ts';

/** Aligns two texts line by line. A line's path has its number in the old side's text, or in the mirror's if it was added. */
export function alignLines(oldText: string, copyText: string, observer: Observer): void {
  const old = oldText.split('\n');
  const copy = copyText.split('\n');
  const list = { location: '/body', length: old.length };
  const placeAt = (index: number, mark = ''): Place => ({
    path: `(line ${index + 1})`,
    location: `/body/${mark}${index}`,
    within: 'line',
    name: '',
    owner: '',
  });
  const matching = alignItems(old, copy, {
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
      old: old[at],
      copy: copy[other],
      list,
    });
  }
  for (const [at, line] of old.entries()) {
    const other = copy[partners[at] as number];
    if (other === undefined) observer.differ({ kind: 'missing', place: placeAt(at), old: line, copy: undefined, list });
    else if (line !== other || observer.agree) compareValues(placeAt(at), line, other, observer);
  }
  for (const at of matching.rest[1])
    observer.differ({ kind: 'added', place: placeAt(at, 'new '), old: undefined, copy: copy[at], list });
}
