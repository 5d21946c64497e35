import { type Change, CONTEXT_CHARACTERS, CONTEXT_TOKENS, NUMBER } from './change.ts';

/** Cuts `issue-7/a.b` at each sign. A UUID, and a number with a fraction, are one piece. */
const PIECE = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\d+\.\d+(?![\p{L}\p{N}])|[\p{L}\p{M}\p{N}\p{So}]+|./gisu;
const ALPHANUMERIC = /^[\p{L}\p{N}\p{So}]/u;
/** Too much for two random values to share by chance, as `issue` or `2026` is. */
const TELLING_PIECE = /^[a-z]{3}|.{4}/;
const PLAIN_WORD = /^[a-z]{4,}$/;
/** As in `a+b` or `ab==`. */
const MARK_OF_BASE64 = /\+|=$/;

type PiecePair = readonly [our: string, their: string];

/** Narrows `issue-1` against `issue-701` down to the numbers, and a path down to each segment that differs. */
export function piecesOf(change: Change): Change[] {
  if (change.words.every((word) => NUMBER.test(word))) return [{ ...change, slot: `${change.slot} 0` }];
  const [ours, theirs] = change.words.map((word): string[] => word.match(PIECE) ?? []) as [string[], string[]];
  const { start, ourEnd, theirEnd } = differingStretch(ours, theirs);
  const offsets = [0];
  for (const piece of ours) offsets.push((offsets.at(-1) as number) + piece.length);
  const narrowed = (from: number, to: number, theirTo: number): Change => {
    const before = ours.slice(Math.max(0, from - CONTEXT_TOKENS), from).join('');
    const after = ours.slice(to, to + CONTEXT_TOKENS).join('');
    return {
      ...change,
      old: ours.slice(from, to).join(''),
      copy: theirs.slice(from, theirTo).join(''),
      before: change.before + before.slice(-CONTEXT_CHARACTERS),
      after: (after + change.after).slice(0, CONTEXT_CHARACTERS),
      start: change.start + (offsets[from] as number),
      slot: `${change.slot} ${from}`,
    };
  };
  const whole = [narrowed(start, ourEnd, theirEnd)];
  if (ourEnd !== theirEnd) return whole;
  const pairs = ours.slice(start, ourEnd).map((piece, at): PiecePair => [piece, theirs[start + at] as string]);
  if (!haveOneStructure(pairs, change.old)) return whole;
  return pairs.flatMap(([our, their], at) =>
    our === their ? [] : [narrowed(start + at, start + at + 1, start + at + 1)],
  );
}

/** What is left without the pieces that both begin with, and those that both end with. */
function differingStretch(
  ours: readonly string[],
  theirs: readonly string[],
): { start: number; ourEnd: number; theirEnd: number } {
  let start = 0;
  let ourEnd = ours.length;
  let theirEnd = theirs.length;
  while (start < Math.min(ourEnd, theirEnd) && ours[start] === theirs[start]) start++;
  while (start < Math.min(ourEnd, theirEnd) && ours[ourEnd - 1] === theirs[theirEnd - 1]) {
    ourEnd--;
    theirEnd--;
  }
  return { start, ourEnd, theirEnd };
}

/** Base64 has dashes and slashes at random. A path has words, or numbers, in the same places on both sides. */
function haveOneStructure(pairs: readonly PiecePair[], word: string): boolean {
  const haveSameSigns = pairs.every(
    ([our, their]) => our === their || (ALPHANUMERIC.test(our) && ALPHANUMERIC.test(their)),
  );
  if (!haveSameSigns) return false;
  if (pairs.some(([our, their]) => our === their && TELLING_PIECE.test(our))) return true;
  if (word.includes('/') && pairs.some((pair) => pair.every((piece) => PLAIN_WORD.test(piece)))) return true;
  if (MARK_OF_BASE64.test(word) || !pairs.some(areOtherNumbers)) return false;
  return pairs.every((pair) => areOtherNumbers(pair) || pair[0].length === pair[1].length);
}

function areOtherNumbers([our, their]: PiecePair): boolean {
  return our !== their && /^[\d.]+$/.test(our + their);
}
