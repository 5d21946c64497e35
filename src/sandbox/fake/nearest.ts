import { formatJson, type Json } from '../../core/content/json-tree.ts';
import { sum } from '../../core/helpers/numbers.ts';
import { type Mismatch, mismatches } from './mismatches.ts';

const WORD = /[^\s"'<>()[\]{},;&=\\]+/g;
/** As `Cart` and `users.list`, and unlike `42` and `a1f0`. */
const NAME = /^\D+$/;
/** Another number or id says less than another name, which may be that of another operation. */
const ID_WEIGHT = 0.25;

/**
 * The items whose bodies are nearest to the one that is asked, in their order. What is new in every one of them, such
 * as a nonce, chooses none.
 */
export function nearest<Item>(items: readonly Item[], bodyOf: (item: Item) => Json, asked: Json): readonly Item[] {
  const candidates = items.map((item) => ({ item, found: [...mismatches(bodyOf(item), asked)] }));
  const counts = new Map<string, number>();
  for (const { path } of candidates.flatMap(({ found }) => found)) counts.set(path, (counts.get(path) ?? 0) + 1);
  const isTelling = ({ path }: Mismatch): boolean => counts.get(path) !== items.length;

  const byFields = least(candidates, ({ found }) => sum(found.filter(isTelling).map(weightOf)));
  // A query or an XML document is one text, which may hold the nonce itself.
  const byWords = least(byFields, ({ found }) => sum(found.map((mismatch) => changedWords(mismatch).length)));
  return byWords.map(({ item }) => item);
}

/** A field near the top says what is asked, and a deep one only of what. */
function weightOf(mismatch: Mismatch): number {
  const hasOtherName = changedWords(mismatch).some((word) => NAME.test(word));
  return (hasOtherName ? 1 : ID_WEIGHT) / 2 ** mismatch.depth;
}

function changedWords({ recorded, asked }: Mismatch): string[] {
  const before = wordsOf(recorded);
  const now = wordsOf(asked);
  return [...before, ...now].filter((word) => !before.has(word) || !now.has(word));
}

function wordsOf(value: Json | undefined): Set<string> {
  if (value === undefined) return new Set();
  return new Set((typeof value === 'string' ? value : formatJson(value)).match(WORD));
}

function least<Item>(items: readonly Item[], costOf: (item: Item) => number): Item[] {
  const costs = items.map(costOf);
  const lowest = costs.reduce((a, b) => Math.min(a, b));
  return items.filter((_, at) => costs[at] === lowest);
}
