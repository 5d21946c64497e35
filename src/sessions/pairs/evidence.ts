// What an answer shows about values, other than the pairs in it.

import type { AnswerReading } from '../reading.ts';
import type { AnswerContext } from './answer-context.ts';
import type { UsedId } from './open-writes.ts';
import { prove } from './pairs.ts';
import type { ScopedId } from './scopes.ts';
import { idKey } from './scopes.ts';

/**
 * For a request that both sides have accepted. An id that a write gave is proven by any use. One that a page offered is
 * proven by a write, as with a draft that a GET made, and following a link proves nothing.
 */
export function proveIds(used: readonly UsedId[], isWrite: boolean, { ids, start }: AnswerContext): void {
  for (const { scope, app, pair } of used) {
    const isProven = isWrite ? pair.firstShownBy !== 'earlier' : pair.firstShownBy === 'write';
    if (!isProven) continue;
    prove(pair);
    if (scope !== undefined) ids.create({ scope, app, mirror: pair.mirror, at: start, isSure: false });
  }
}

/** Notes what both answers show alike. `replacingIds` are the keys of the mirror's ids that stand for others of the app's. */
export function noteCommon(
  app: AnswerReading,
  mirror: AnswerReading,
  replacingIds: ReadonlySet<number>,
  { ids, common, openWrites, writeStart, end }: AnswerContext,
): void {
  const mirrorWords = new Set(mirror.words);
  for (const word of app.words) if (mirrorWords.has(word)) common.add(word);

  const ours = new Set(app.ids.map(({ key }) => key));
  const theirs = new Set(mirror.ids.map(({ key }) => key));
  const showsItsPairToo = ({ scope, id }: ScopedId): boolean => {
    const paired = ids.mirrorOf(scope, id);
    return paired !== undefined && theirs.has(idKey(scope, paired)) && !ours.has(idKey(scope, paired));
  };
  // The answer that first gives an id is about that record on both sides. A later one need not be.
  const isFirstToGive = ({ scope, id }: ScopedId): boolean => !ids.wasSeenBefore(scope, id, writeStart ?? end);
  for (const shown of app.ids) {
    const { scope, id, key } = shown;
    if (!theirs.has(key)) continue;
    // Where the sides count differently, one number stands for two records.
    if (ids.isPairedOnMirror(key) || replacingIds.has(key) || showsItsPairToo(shown)) continue;
    if (openWrites.isSending(shown)) continue;
    if (!common.has(key) && !isFirstToGive(shown) && openWrites.mayHaveTaken(shown)) continue;
    ids.unpair(scope, id);
    if (ids.mirrorOf(scope, id) === undefined) common.add(key);
  }
}
