// What an exchange shows about values, other than the pairs in its answers.

import type { AnswerContext } from '../pairs/answer-context.ts';
import { prove } from '../pairs/pairs.ts';
import type { UsedId } from '../pairs/replacements.ts';
import type { SessionRequest, ShownId } from '../requests.ts';
import { idKey, type ScopedId } from './scopes.ts';

/**
 * For a request that both sides have accepted. An id that a write gave is proven by any use. One that a page offered is
 * proven by a write, as with a draft that a GET made, and following a link proves nothing.
 */
export function proveIds(used: readonly UsedId[], isWrite: boolean, { records, start }: AnswerContext): void {
  for (const { scope, app, pair } of used) {
    const isProven = isWrite ? pair.firstShownBy !== 'earlier' : pair.firstShownBy === 'write';
    if (!isProven) continue;
    prove(pair);
    if (scope !== undefined) records.pair({ scope, app, mirror: pair.mirror, at: start, proof: 'write' });
  }
}

/**
 * Notes the ids that both answers show. The mirror's are read only where that could settle one.
 * `replacingIds` are the keys of the mirror's ids that stand for others of the app's.
 */
export function noteAlikeIds(
  { shown, made }: SessionRequest['records'],
  readMirrors: () => readonly ScopedId[],
  replacingIds: ReadonlySet<number>,
  { records, start, end }: AnswerContext,
): void {
  // Where the mirror shows a paired id as well, that may be another clone's record.
  const isSettled = ({ row }: ShownId): boolean =>
    records.stateOf(row) === 'same' ||
    (records.stateOf(row) === 'paired' && (row.pair?.proof === 'result' || records.hasSiblings));
  const open = shown.filter((id) => !isSettled(id) && !replacingIds.has(id.key));
  if (open.length === 0) return;
  const ours = new Set(shown.map(({ key }) => key));
  const theirs = new Set(readMirrors().map(({ key }) => key));
  const madeRows = new Set(made.map(({ row }) => row));
  for (const { scope, key, row } of open) {
    // Where the sides count differently, one number stands for two records.
    const paired = row.pair && idKey(scope, row.pair.mirror);
    const showsItsPairToo = paired !== undefined && theirs.has(paired) && !ours.has(paired);
    if (!theirs.has(key) || showsItsPairToo) continue;
    if (madeRows.has(row)) records.freeId(row);
    records.noteAlike(row, start, end);
  }
}
