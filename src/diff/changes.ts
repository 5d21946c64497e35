import { diffArrays } from 'diff';
import type { Span } from '../content/markup.ts';
import { LIMITS } from '../limits.ts';
import { ASSET_URL, isFingerprinted, isSameAsset } from './assets.ts';
import type { Change, TokenType } from './change.ts';
import { CONTEXT_CHARACTERS, CONTEXT_TOKENS } from './change.ts';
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
/** One digit more could be a time, as `20261224093015` is. */
const SHORT_NUMBER = /^\d{1,13}$/;

/** A value with its percent escapes read, twice over since a URL in a URL has them twice. */
export function unescaped(text: string): string {
  const once = (escaped: string): string =>
    escaped.replace(/%([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return (text.includes('%') ? once(once(text)) : text).replaceAll('\\/', '/');
}

/** Finds the words in which two values differ. `hosts` are those of both sides. */
export function changesBetween(app: string, copy: string, hosts: readonly string[], findsAssets = true): Change[] {
  const [ours, theirs] = [app, copy].map((text) => tokenize(unescaped(text), hosts, findsAssets)) as [Tokens, Tokens];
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

function* differingRuns(app: string[], copy: string[]): Generator<Run> {
  function* split(our: number, ourEnd: number, their: number, theirEnd: number): Generator<Run> {
    if (ourEnd - our !== theirEnd - their) return yield [our, ourEnd, their, theirEnd];
    for (let at = 0; at < ourEnd - our; at++)
      if (app[our + at] !== copy[their + at]) yield [our + at, our + at + 1, their + at, their + at + 1];
  }
  const runs = app.length === copy.length ? undefined : diffArrays(app, copy, { maxEditLength: LIMITS.alignedEdits });
  if (!runs) return yield* split(0, app.length, 0, copy.length);
  let our = 0;
  let their = 0;
  let ourEnd = 0;
  let theirEnd = 0;
  for (const { added, removed, count } of runs) {
    if (!added && !removed) yield* split(our, ourEnd, their, theirEnd);
    if (!added) ourEnd += count;
    if (!removed) theirEnd += count;
    if (!added && !removed) [our, their] = [ourEnd, theirEnd];
  }
  yield* split(our, ourEnd, their, theirEnd);
}

/** The changes between two values. The URL of an asset that is not the same on both sides is taken apart. */
export function wordChanges(app: string, copy: string, hosts: readonly string[]): Change[] {
  // Where each side has its own ids, this is most of what differs.
  if (app !== copy && isPlainNumber(app, hosts) && isPlainNumber(copy, hosts)) return [changedNumber(app, copy)];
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

function isPlainNumber(text: string, hosts: readonly string[]): boolean {
  return SHORT_NUMBER.test(text) && !hosts.includes(text);
}

/** What `changesBetween` would give: the first piece of the first word, with nothing around it. */
function changedNumber(app: string, copy: string): Change {
  return { app, copy, type: 'word', words: [app, copy], before: '', after: '', start: 0, slot: ' 0 0', wordSlot: ' 0' };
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
