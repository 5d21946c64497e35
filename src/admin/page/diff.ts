import { diffArrays } from 'diff';
import { shownValues } from '../../report/causes.ts';
import type { Example } from '../../report/example.ts';
import { element } from './dom.ts';

type Pieces = (string | HTMLElement)[];

const MOST_EDITS = 400;
/** A whole word, as in `12.50` or `a3F9-x_1`, or any other character. */
const WORD = /[\p{L}\p{M}\p{N}_+-]+(?:[.,][\p{N}]+)*|\s+|./gsu;
const TITLES = { app: 'App', baseline: 'Baseline', mirror: 'Mirror' } as const;

/** Each side's value, one above the other, with the words that differ marked. */
export function shortDiff(example: Example): HTMLElement {
  const { app, baseline = app, copy, words } = example;
  const [old, mirror] = marked(baseline ?? '', copy ?? '', words);
  const lines = shownValues(example).map(({ side, value }) => {
    const asOld = value === baseline ? old : [value ?? ''];
    const pieces = side === 'mirror' ? mirror : asOld;
    const shown = value === null ? element('i', 'muted', 'nothing') : element('code', '', ...pieces);
    return element('span', `line ${side === 'mirror' ? 'copy' : 'app'}`, element('span', 'side', TITLES[side]), shown);
  });
  return element('span', 'diff', ...lines);
}

export function wholeAnswers(example: Example, answers: { app: string; copy: string }): HTMLElement {
  const { app, baseline = app, copy, words = [baseline ?? '', copy ?? ''] } = example;
  const [old, mirror] = marked(answers.app, answers.copy, words);
  const side = (title: string, className: string, pieces: Pieces): HTMLElement =>
    element('div', className, element('h4', '', title), element('pre', '', ...pieces));
  const oldTitle = TITLES[example.baseline === undefined ? 'app' : 'baseline'];
  return element('div', 'answers', side(oldTitle, 'app', old), side(TITLES.mirror, 'copy', mirror));
}

/** What differs is marked as the finding where it is part of `found`, and otherwise as the noise around it. */
function marked(old: string, mirror: string, found: readonly [string, string] | undefined): [Pieces, Pieces] {
  const sides: [Pieces, Pieces] = [[], []];
  let differing: [string, string] = ['', ''];
  const flush = (): void => {
    const isFinding = !found || differing.every((text, side) => overlap(text, found[side] as string));
    for (const [side, text] of differing.entries())
      if (text !== '') sides[side]?.push(element('mark', isFinding ? '' : 'noise', text));
    differing = ['', ''];
  };
  const parts = diffArrays<string>(old.match(WORD) ?? [], mirror.match(WORD) ?? [], { maxEditLength: MOST_EDITS });
  if (!parts) differing = [old, mirror];
  for (const { removed, added, value } of parts ?? []) {
    if (removed || added) differing[Number(added)] += value.join('');
    else {
      flush();
      for (const side of sides) side.push(value.join(''));
    }
  }
  flush();
  return sides;
}

function overlap(text: string, found: string): boolean {
  return found.includes(text.trim()) || (found !== '' && text.includes(found));
}
