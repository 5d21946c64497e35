// Which of the mirror's calls is which of the baseline's. They come in any order, and each side has its own tokens,
// times and ids, so calls are matched by the words that both sides use.

import { isJsonObject, type Json, parseJson } from '../../../core/content/json-tree.ts';
import { isWordy } from '../../../core/content/randomness.ts';
import { addToGroup } from '../../../core/helpers/groups.ts';
import { splitTarget } from '../../../core/http/query.ts';
import { LIMITS } from '../../../core/limits.ts';
import { TIME } from '../words/time-formats.ts';
import { type Call, queryOf } from './call.ts';

/** One side is undefined for a call that only the other made. */
export type CallPair = readonly [old: Call | undefined, mirror: Call | undefined];

export interface MatchingHelp {
  /** The ids that the mirror may have in place of one of the baseline's. */
  pairsOf(id: string): readonly string[];
  /** Called between steps, to show that the work goes on. */
  tick(): void;
}

interface Entry {
  readonly call: Call;
  readonly words: readonly string[];
  /** For the baseline's: the same with the mirror's ids. */
  translated: readonly string[];
  partner?: Entry;
}

const WORD = /[\p{L}\p{N}_-]+/gu;
/** Seconds or milliseconds since 1970, as they read from 2017 to 2033. */
const EPOCH = /\b1[5-9]\d{8}(?:\d{3}|\.\d+)?\b/g;
const BASE64 = /[a-z\d+/.]{22,}/gi;
const MOST_WORDS = 2000;
const KEPT_CANDIDATES = 8;
const UNSHARED = '*';

export function matchCalls(oldCalls: readonly Call[], mirrorCalls: readonly Call[], help: MatchingHelp): CallPair[] {
  const [old, mirror] = [oldCalls, mirrorCalls].map((calls) => calls.map((call) => entryOf(call, help))) as [
    Entry[],
    Entry[],
  ];
  const mirrorWords = new Set(mirror.flatMap(({ words }) => words));
  const translate = (id: string): string => help.pairsOf(id)[0] ?? id;
  for (const entry of old) {
    help.tick();
    // An id may be a whole word, or a piece of one such as `order-7`.
    entry.translated = entry.words.map(
      (word) =>
        [translate(word), word.replace(/[a-z\d]+/gi, translate)].find((own) => own !== word && mirrorWords.has(own)) ??
        word,
    );
  }
  matchAlike(old, mirror, ({ translated }) => translated);
  matchAlike(old, mirror, ({ words }) => words);
  matchNearest(unmatched(old), unmatched(mirror), help);
  return [
    ...old.map(({ call, partner }): CallPair => [call, partner?.call]),
    ...unmatched(mirror).map(({ call }): CallPair => [undefined, call]),
  ];
}

function entryOf(call: Call, { tick }: MatchingHelp): Entry {
  tick();
  const { target, body } = call.request;
  const text = body.toString();
  const whole = `${splitTarget(target).path} ${inKeyOrder(queryOf(call))} ${inKeyOrder(parseJson(text) ?? text)}`;
  // Times would match by chance, and the wrong calls with them.
  const words =
    whole.replace(TIME, ' ').replace(EPOCH, ' ').replace(BASE64, asOneWord).match(WORD)?.slice(0, MOST_WORDS) ?? [];
  return { call, words, translated: words };
}

/** The short pieces of a token would match by chance too. */
function asOneWord(text: string): string {
  return /[A-Z].*[A-Z]/.test(text) && !isWordy(text) ? text.replace(/[+/.]/g, '') : text;
}

function inKeyOrder(value: Json, depth = 0): string {
  if (depth > LIMITS.jsonDepth) return '';
  if (Array.isArray(value)) return value.map((item) => inKeyOrder(item, depth + 1)).join(' ');
  if (!isJsonObject(value)) return String(value);
  const keys = Object.keys(value).sort();
  return keys.map((key) => `${key} ${inKeyOrder(value[key] as Json, depth + 1)}`).join(' ');
}

function unmatched(entries: readonly Entry[]): Entry[] {
  return entries.filter(({ partner }) => !partner);
}

function join(one: Entry, other: Entry): void {
  one.partner = other;
  other.partner = one;
}

/** Matches those that are equal but for words that only one side has, in the order that they came. */
function matchAlike(
  old: readonly Entry[],
  mirror: readonly Entry[],
  wordsOf: (entry: Entry) => readonly string[],
): void {
  const [oldWords, mirrorWords] = [old, mirror].map((side) => new Set(side.flatMap(wordsOf))) as [
    Set<string>,
    Set<string>,
  ];
  const outlineOf = (entry: Entry, others: ReadonlySet<string>): string =>
    wordsOf(entry)
      .map((word) => (others.has(word) ? word : UNSHARED))
      .filter((word, at, all) => word !== UNSHARED || all[at - 1] !== UNSHARED)
      .join(' ');
  const waiting = new Map<string, Entry[]>();
  for (const entry of unmatched(mirror).reverse()) addToGroup(waiting, outlineOf(entry, oldWords), entry);
  for (const entry of unmatched(old)) {
    const partner = waiting.get(outlineOf(entry, mirrorWords))?.pop();
    if (partner) join(entry, partner);
  }
}

/** Matches the rest by the words that they share, the best first. Each is tried with those near its place in the order. */
function matchNearest(old: readonly Entry[], mirror: readonly Entry[], { tick }: MatchingHelp): void {
  const mirrorWords = mirror.map(({ words }) => new Set(words));
  const candidates: { one: Entry; other: Entry; likeness: number }[] = [];
  for (const [at, one] of old.entries()) {
    tick();
    const own = [...new Set([...one.words, ...one.translated])];
    const from = Math.max(0, Math.floor((at * mirror.length) / old.length) - LIMITS.nearCalls / 2);
    const near = mirror.slice(from, from + LIMITS.nearCalls).map((other, step) => {
      const theirs = mirrorWords[from + step] as Set<string>;
      return { one, other, likeness: own.filter((word) => theirs.has(word)).length / (own.length + theirs.size + 1) };
    });
    candidates.push(...near.sort((a, b) => b.likeness - a.likeness).slice(0, KEPT_CANDIDATES));
  }
  for (const { one, other } of candidates.sort((a, b) => b.likeness - a.likeness))
    if (!one.partner && !other.partner) join(one, other);
  const left = unmatched(mirror);
  for (const [at, one] of unmatched(old).slice(0, left.length).entries()) join(one, left[at] as Entry);
}
