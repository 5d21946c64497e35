import { diffArrays } from 'diff';
import type { Span } from '../../../core/content/markup.ts';
import { looksRandom } from '../../../core/content/randomness.ts';
import { LIMITS } from '../../../core/limits.ts';
import { ASSET_URL, isFingerprinted, isSameAsset } from '../code/assets.ts';
import { type Change, CONTEXT_CHARACTERS, CONTEXT_TOKENS, type TokenType } from './change.ts';
import { findOrigins } from './origins.ts';
import { piecesOf } from './pieces.ts';
import { TIME } from './time-formats.ts';

interface Tokens {
  readonly texts: string[];
  /** Of those that are not plain words. */
  readonly types: Map<number, TokenType>;
}

/** Cuts a text into words such as `order-7` or `a/b.c`, spacing, and single signs. */
const WORD = /[\p{L}\p{M}\p{N}\p{So}_+/=.~|-]+|\s+|./gsu;
/** A word of letters, from which the words after it are counted. */
const ANCHOR = /^\p{L}{2,}$/u;
/** Escaped, these mean something else in a URL. */
const MEANINGFUL_ESCAPE = /%(?:26|2b|23)/gi;
const SHORTEST_LONG_TOKEN = 12;
/** A sign as it is, escaped, or escaped twice. */
const SIGN = /%(25)?([2-7][\da-f])|[/:?@]/gi;
/** One digit more could be a time, as `20261224093015` is. */
const SHORT_NUMBER = /^\d{1,13}$/;

/** A value with its percent escapes read, twice over since a URL in a URL has them twice. */
export function unescaped(text: string): string {
  const once = (escaped: string): string =>
    escaped.replace(/%([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return (text.includes('%') ? once(once(text)) : text).replaceAll('\\/', '/');
}

/** Finds the words in which two values differ. `hosts` are those of both sides. */
export function changesBetween(old: string, copy: string, hosts: readonly string[], findsAssets = true): Change[] {
  const [ours, theirs] = [old, copy].map((text) => tokenize(unescaped(text), hosts, findsAssets)) as [Tokens, Tokens];
  const changes: Change[] = [];
  let anchor = '';
  let anchorAt = 0;
  let scanned = 0;
  let start = 0;
  let measured = 0;
  for (const [our, ourEnd, their, theirEnd] of differingRuns(ours.texts, theirs.texts)) {
    for (; scanned < our; scanned++) {
      if (!ANCHOR.test(ours.texts[scanned] as string)) continue;
      anchor = ours.texts[scanned] as string;
      anchorAt = scanned;
    }
    scanned = ourEnd;
    for (; measured < our; measured++) start += (ours.texts[measured] as string).length;
    const slot = `${anchor} ${our - anchorAt}`;
    const words = [ours.texts.slice(our, ourEnd).join(''), theirs.texts.slice(their, theirEnd).join('')] as const;
    const type = ours.types.get(our) ?? 'word';
    const isOneToken = ourEnd === our + 1 && theirEnd === their + 1 && type === (theirs.types.get(their) ?? 'word');
    const change: Change = {
      old: words[0],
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
      tokens.types.set(tokens.texts.length, type);
      tokens.texts.push(part.slice(start, end));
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

function* differingRuns(old: string[], copy: string[]): Generator<Run> {
  function* split(our: number, ourEnd: number, their: number, theirEnd: number): Generator<Run> {
    if (ourEnd - our !== theirEnd - their) return yield [our, ourEnd, their, theirEnd];
    for (let at = 0; at < ourEnd - our; at++)
      if (old[our + at] !== copy[their + at]) yield [our + at, our + at + 1, their + at, their + at + 1];
  }
  // Two tokens are aligned with each other, so that what has changed beside them is a change of its own.
  const blind = (words: string[]): string[] => words.map((word) => (isLongToken(word) ? '' : word));
  const runs =
    old.length === copy.length
      ? undefined
      : diffArrays(blind(old), blind(copy), { maxEditLength: LIMITS.alignedEdits });
  if (!runs) return yield* split(0, old.length, 0, copy.length);
  let our = 0;
  let their = 0;
  let ourEnd = 0;
  let theirEnd = 0;
  for (const { added, removed, count } of runs) {
    if (!added && !removed) yield* split(our, ourEnd, their, theirEnd);
    if (!added) ourEnd += count;
    if (!removed) theirEnd += count;
    if (added || removed) continue;
    yield* split(ourEnd - count, ourEnd, theirEnd - count, theirEnd);
    [our, their] = [ourEnd, theirEnd];
  }
  yield* split(our, ourEnd, their, theirEnd);
}

export function isLongToken(word: string): boolean {
  return looksRandom(word, SHORTEST_LONG_TOKEN);
}

/** The changes between two values. The URL of an asset that is not the same on both sides is taken apart. */
export function wordChanges(old: string, copy: string, hosts: readonly string[]): Change[] {
  // Where each side has its own ids, this is most of what differs.
  if (old !== copy && isPlainNumber(old, hosts) && isPlainNumber(copy, hosts)) return [changedNumber(old, copy)];
  return changesBetween(old, copy, hosts).flatMap((change) =>
    change.type === 'asset' && !isSameAsset(change.old, change.copy) && !isOtherFile(change)
      ? changesBetween(change.old, change.copy, hosts, false).map((part) => ({
          ...part,
          start: change.start + part.start,
          slot: `${change.slot} ${part.slot}`,
          wordSlot: change.wordSlot,
        }))
      : change,
  );
}

function isPlainNumber(text: string, hosts: readonly string[]): boolean {
  return SHORT_NUMBER.test(text) && !hosts.includes(text);
}

/** What `changesBetween` would give: the first piece of the first word, with nothing around it. */
function changedNumber(old: string, copy: string): Change {
  return { old, copy, type: 'word', words: [old, copy], before: '', after: '', start: 0, slot: ' 0 0', wordSlot: ' 0' };
}

/** True when the words that two values share are escaped in other ways, so that a URL means something else. */
export function differInEscapes(old: string, copy: string, changes: readonly Change[]): boolean {
  if (!old.includes('%') && !copy.includes('%')) return false;
  // A changed word may hold any number of them, as base64 does.
  const inChanges = Math.max(
    ...(['old', 'copy'] as const).map((side) =>
      changes.reduce((count, change) => count + (change[side].match(/[&+#]/g)?.length ?? 0), 0),
    ),
  );
  const [ours = 0, theirs = 0] = [old, copy].map((value) => value.match(MEANINGFUL_ESCAPE)?.length);
  if (Math.abs(ours - theirs) > inChanges) return true;
  const [ourFields = [], theirFields = []] = [old, copy].map((value) => value.split(/[&\s"']/));
  const differInDepth = (field: string, at: number): boolean => {
    const other = escapeDepths(theirFields[at] as string);
    return [...escapeDepths(field)].some(([sign, depth]) => (other.get(sign) ?? depth) !== depth);
  };
  return ourFields.length === theirFields.length && ourFields.some(differInDepth);
}

/** How often each sign of a URL has been escaped in a text, at most. */
function escapeDepths(text: string): Map<string, number> {
  const depths = new Map<string, number>();
  for (const [found, twice, hex] of text.matchAll(SIGN)) {
    const sign = hex ? String.fromCharCode(Number.parseInt(hex, 16)) : found;
    if (/[/:?@]/.test(sign)) depths.set(sign, Math.max(depths.get(sign) ?? 0, Number(!!hex) + Number(!!twice)));
  }
  return depths;
}

/** Two built files with other names differ by more than a fingerprint, however random the rest looks. */
function isOtherFile({ old, copy }: Change): boolean {
  return isFingerprinted(old) && /\.(?:m?js|css)$/.test(old) && isFingerprinted(copy);
}
