import { diffArrays } from 'diff';
import type { Span } from '../content/markup.ts';
import { LIMITS } from '../limits.ts';
import { ASSET_URL, isFingerprinted, isSameAsset } from './assets.ts';
import { findOrigins } from './origins.ts';
import { TIME } from './time-formats.ts';

type TokenType = 'origin' | 'time' | 'asset' | 'word';

/** Some words in which two values differ. */
export interface Change {
  readonly app: string;
  readonly copy: string;
  /** `other`: words that one side lacks, or words of different types. */
  readonly type: TokenType | 'other';
  /** The whole words that these are pieces of. */
  readonly words: readonly [app: string, copy: string];
  /** The app's text on either side of it. */
  readonly before: string;
  readonly after: string;
  /** Its offset in the app's value, unescaped. */
  readonly start: number;
  /** Where in the value it stands, in a way that other noise does not shift. */
  readonly slot: string;
  /** The same for the whole word, whichever piece of it differs. */
  readonly wordSlot: string;
}

interface Tokens {
  readonly texts: string[];
  /** Of those that are not plain words. */
  readonly types: Map<number, TokenType>;
}

const WORD = /[\p{L}\p{M}\p{N}\p{So}_+/=.~|-]+|\s+|./gsu;
// A UUID, and a number with a fraction, are one piece.
const PIECE = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|\d+\.\d+(?![\p{L}\p{N}])|[\p{L}\p{M}\p{N}\p{So}]+|./gisu;
/** As in `-12`, `1,024.5` or `0.008s`. */
export const NUMBER = /^([-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)(?:[mµun]?s|[kmg]i?b|px|%)?$/i;
/** Escaped, these mean something else in a URL. */
const MEANINGFUL_ESCAPE = /%(?:26|2b|23)/gi;
const CONTEXT_TOKENS = 12;
const CONTEXT_CHARACTERS = 60;

/** A value with its percent escapes read, twice over since a URL in a URL has them twice. */
export function unescaped(text: string): string {
  const once = (escaped: string): string =>
    escaped.replace(/%([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return (text.includes('%') ? once(once(text)) : text).replaceAll('\\/', '/');
}

/** Finds the words in which two values differ. `hosts` are those of both sides. */
function changesBetween(app: string, copy: string, hosts: readonly string[], findsAssets = true): Change[] {
  const [ours, theirs] = [app, copy].map((text) => tokenize(unescaped(text), hosts, findsAssets)) as [Tokens, Tokens];
  const changes: Change[] = [];
  let [anchor, anchorAt, scanned] = ['', 0, 0];
  let [start, measured] = [0, 0];
  for (const [our, ourEnd, their, theirEnd] of differingRuns(ours.texts, theirs.texts)) {
    for (; scanned < our; scanned++)
      if (/^\p{L}{2,}$/u.test(ours.texts[scanned] as string))
        [anchor, anchorAt] = [ours.texts[scanned] as string, scanned];
    scanned = ourEnd;
    for (; measured < our; measured++) start += (ours.texts[measured] as string).length;
    const slot = `${anchor} ${our - anchorAt}`;
    const words = [ours.texts.slice(our, ourEnd).join(''), theirs.texts.slice(their, theirEnd).join('')] as const;
    const type = ours.types.get(our) ?? 'word';
    const isOneToken = ourEnd === our + 1 && theirEnd === their + 1 && type === (theirs.types.get(their) ?? 'word');
    const change: Change = {
      app: words[0],
      copy: words[1],
      type: isOneToken ? type : 'other',
      words,
      before: ours.texts
        .slice(Math.max(0, our - CONTEXT_TOKENS), our)
        .map((text) => text.slice(-CONTEXT_CHARACTERS))
        .join(''),
      after: ours.texts
        .slice(ourEnd, ourEnd + 2)
        .join('')
        .slice(0, CONTEXT_CHARACTERS),
      start,
      slot,
      wordSlot: slot,
    };
    changes.push(...(change.type === 'word' ? piecesOf(change) : [change]));
  }
  return changes;
}

function tokenize(text: string, hosts: readonly string[], findsAssets: boolean): Tokens {
  const tokens: Tokens = { texts: [], types: new Map() };
  const finders: [TokenType, (text: string) => Iterable<Span>][] = [['origin', (part) => findOrigins(part, hosts)]];
  if (findsAssets) finders.push(['asset', (part) => (/\.[a-z]/.test(part) ? spansOf(part, ASSET_URL) : [])]);
  finders.push(['time', (part) => spansOf(part, TIME)]);
  const add = (part: string, level: number): void => {
    const [type, find] = finders[level] ?? [];
    if (!type || !find) {
      for (const word of part.match(WORD) ?? []) tokens.texts.push(word);
      return;
    }
    let done = 0;
    for (const { start, end } of find(part)) {
      add(part.slice(done, start), level + 1);
      tokens.types.set(tokens.texts.push(part.slice(start, end)) - 1, type);
      done = end;
    }
    add(part.slice(done), level + 1);
  };
  add(text, 0);
  return tokens;
}

function spansOf(text: string, pattern: RegExp): Span[] {
  const spans: Span[] = [];
  pattern.lastIndex = 0;
  for (let found = pattern.exec(text); found; found = pattern.exec(text))
    spans.push({ start: found.index, end: pattern.lastIndex });
  return spans;
}

type Run = readonly [our: number, ourEnd: number, their: number, theirEnd: number];

function* differingRuns(app: string[], copy: string[]): Generator<Run> {
  function* split(our: number, ourEnd: number, their: number, theirEnd: number): Generator<Run> {
    if (ourEnd - our !== theirEnd - their) return yield [our, ourEnd, their, theirEnd];
    for (let at = 0; at < ourEnd - our; at++)
      if (app[our + at] !== copy[their + at]) yield [our + at, our + at + 1, their + at, their + at + 1];
  }
  const runs = app.length === copy.length ? undefined : diffArrays(app, copy, { maxEditLength: LIMITS.alignedEdits });
  if (!runs) return yield* split(0, app.length, 0, copy.length);
  let [our, their, ourEnd, theirEnd] = [0, 0, 0, 0];
  for (const { added, removed, count } of runs) {
    if (!added && !removed) yield* split(our, ourEnd, their, theirEnd);
    if (!added) ourEnd += count;
    if (!removed) theirEnd += count;
    if (!added && !removed) [our, their] = [ourEnd, theirEnd];
  }
  yield* split(our, ourEnd, their, theirEnd);
}

/** Narrows `issue-1` against `issue-701` down to the numbers, and a path down to each segment that differs. */
function piecesOf(change: Change): Change[] {
  if (change.words.every((word) => NUMBER.test(word))) return [{ ...change, slot: `${change.slot} 0` }];
  const [ours, theirs] = change.words.map((word): string[] => word.match(PIECE) ?? []) as [string[], string[]];
  let [start, ourEnd, theirEnd] = [0, ours.length, theirs.length];
  while (start < Math.min(ourEnd, theirEnd) && ours[start] === theirs[start]) start++;
  while (start < Math.min(ourEnd, theirEnd) && ours[ourEnd - 1] === theirs[theirEnd - 1])
    [ourEnd, theirEnd] = [ourEnd - 1, theirEnd - 1];
  const offsets = [0];
  for (const piece of ours) offsets.push((offsets.at(-1) as number) + piece.length);
  const narrowed = (from: number, to: number, theirTo: number): Change => ({
    ...change,
    app: ours.slice(from, to).join(''),
    copy: theirs.slice(from, theirTo).join(''),
    before:
      change.before +
      ours
        .slice(Math.max(0, from - CONTEXT_TOKENS), from)
        .join('')
        .slice(-CONTEXT_CHARACTERS),
    after: (ours.slice(to, to + CONTEXT_TOKENS).join('') + change.after).slice(0, CONTEXT_CHARACTERS),
    start: change.start + (offsets[from] as number),
    slot: `${change.slot} ${from}`,
  });
  const pairs =
    ourEnd === theirEnd
      ? ours.slice(start, ourEnd).map((piece, at) => [piece, theirs[start + at] as string] as const)
      : [];
  // Base64 has dashes and slashes at random. A path has words, or numbers, in the same places on both sides.
  const areNumbers = ([our, their]: readonly [string, string]): boolean =>
    our !== their && /^[\d.]+$/.test(our + their);
  const hasStructure =
    pairs.every(([our, their]) => our === their || (isAlphanumeric(our) && isAlphanumeric(their))) &&
    (pairs.some(([our, their]) => our === their && /^[a-z]{3}|.{4}/.test(our)) ||
      (change.app.includes('/') && pairs.some((pair) => pair.every((piece) => /^[a-z]{4,}$/.test(piece)))) ||
      (!/\+|=$/.test(change.app) &&
        pairs.some(areNumbers) &&
        pairs.every((pair) => areNumbers(pair) || pair[0].length === pair[1].length)));
  if (!hasStructure) return [narrowed(start, ourEnd, theirEnd)];
  return pairs.flatMap(([our, their], at) =>
    our === their ? [] : [narrowed(start + at, start + at + 1, start + at + 1)],
  );
}

function isAlphanumeric(piece: string): boolean {
  return /^[\p{L}\p{N}\p{So}]/u.test(piece);
}

/** The changes between two values. The URL of an asset that is not the same on both sides is taken apart. */
export function wordChanges(app: string, copy: string, hosts: readonly string[]): Change[] {
  return changesBetween(app, copy, hosts).flatMap((change) =>
    change.type === 'asset' && !isSameAsset(change.app, change.copy) && !isOtherFile(change)
      ? changesBetween(change.app, change.copy, hosts, false).map((part) => ({
          ...part,
          start: change.start + part.start,
          slot: `${change.slot} ${part.slot}`,
          wordSlot: change.wordSlot,
        }))
      : change,
  );
}

/** True when the words that two values share are escaped in other ways, so that a URL means something else. */
export function differInEscapes(app: string, copy: string, changes: readonly Change[]): boolean {
  if (!app.includes('%') && !copy.includes('%')) return false;
  // A changed word may hold any number of them, as base64 does.
  const inChanges = Math.max(
    ...(['app', 'copy'] as const).map((side) =>
      changes.reduce((count, change) => count + (change[side].match(/[&+#]/g)?.length ?? 0), 0),
    ),
  );
  const [ours = 0, theirs = 0] = [app, copy].map((value) => value.match(MEANINGFUL_ESCAPE)?.length);
  return Math.abs(ours - theirs) > inChanges;
}

/** Two built files with other names differ by more than a fingerprint, however random the rest looks. */
function isOtherFile({ app, copy }: Change): boolean {
  return isFingerprinted(app) && /\.(?:m?js|css)$/.test(app) && isFingerprinted(copy);
}
