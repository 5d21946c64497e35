import { diffArrays } from 'diff';

type Both<Value> = readonly [old: Value, mirror: Value];

export interface Piece {
  readonly text: string;
  readonly mark?: 'finding' | 'noise';
}

const MOST_EDITS = 600;
/** A whole word, as in `12.50` or `a3F9-x_1`, or any other character. */
const WORD = /[\p{L}\p{M}\p{N}_+-]+(?:[.,][\p{N}]+)*|\s+|./gsu;
/** Stands in for each character of noise. */
const BLANK = '\0';

/** Marks the words in which two texts differ. Only what is known to be noise is not marked as a finding. */
export function markDifferences(texts: Both<string>, noise: readonly Both<string>[] = []): Both<Piece[]> {
  const blanked = texts.map((text, side) =>
    withBlanks(
      text,
      noise.map((pair) => pair[side] as string),
    ),
  );
  const sides: Both<Piece[]> = [[], []];
  const offsets = [0, 0];
  for (const stretch of stretchesOf(texts)) {
    const rests = stretch.map(({ length }, side) =>
      blanked[side]?.slice(offsets[side], (offsets[side] as number) + length).replaceAll(BLANK, ''),
    );
    const mark = rests[0] === rests[1] ? 'noise' : 'finding';
    for (const [side, text] of stretch.entries()) {
      if (text !== '') sides[side]?.push(stretch[0] === stretch[1] ? { text } : { text, mark });
      offsets[side] = (offsets[side] as number) + text.length;
    }
  }
  return sides;
}

/** Cuts two texts into stretches that are equal, and stretches that are not. */
function stretchesOf([old, mirror]: Both<string>): Both<string>[] {
  const parts = diffArrays<string>(old.match(WORD) ?? [], mirror.match(WORD) ?? [], { maxEditLength: MOST_EDITS });
  if (!parts) return [[old, mirror]];
  const stretches: [string, string][] = [['', '']];
  for (const { removed, added, value } of parts) {
    const text = value.join('');
    if (removed || added) (stretches.at(-1) as [string, string])[added ? 1 : 0] += text;
    else stretches.push([text, text], ['', '']);
  }
  return stretches;
}

function withBlanks(text: string, words: readonly string[]): string {
  const longestFirst = words.filter(Boolean).sort((a, b) => b.length - a.length);
  return longestFirst.reduce((rest, word) => rest.replaceAll(word, BLANK.repeat(word.length)), text);
}

/** Leaves only a little of what comes before the first finding, so that this is in view where a value is cut. */
export function fromFirstFinding(pieces: readonly Piece[], leadCharacters: number): readonly Piece[] {
  const first = pieces.findIndex(({ mark }) => mark === 'finding');
  const lead = pieces
    .slice(0, Math.max(0, first))
    .map(({ text }) => text)
    .join('');
  return lead.length <= leadCharacters ? pieces : [{ text: `…${lead.slice(-leadCharacters)}` }, ...pieces.slice(first)];
}
