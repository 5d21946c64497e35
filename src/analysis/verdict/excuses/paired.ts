import type { Place } from '../../diff/difference.ts';
import type { Change } from '../../diff/words/change.ts';
import { wordChanges } from '../../diff/words/changes.ts';
import type { ExchangeContext } from '../exchange-context.ts';

/** True for the mirror's own id or token. `app` is the app's word there, where a baseline's stands in the change. */
export function isPaired(change: Change, place: Place, context: ExchangeContext, app?: string): boolean {
  if (app === undefined && hasKeptTheAppsId(change, place, context)) return true;
  return fromTheApp(change, place, context, app).some((each) => context.pairs?.excuses(...each));
}

/** True where only the baseline gave a record another id than the app did. */
function hasKeptTheAppsId(change: Change, place: Place, { pairs, baselinePairs }: ExchangeContext): boolean {
  const { old: baseline, copy: mirror, words } = change;
  if (!baselinePairs?.appIdsOf(baseline).includes(mirror) || pairs?.pairsOf(mirror).length) return false;
  return baselinePairs.excuses({ ...change, old: mirror, copy: baseline, words: [words[1], words[0]] }, place);
}

/** True for a token that would be paired if a client sent it back. That is then noted under `key`. */
export function awaitsPairing(
  change: Change,
  place: Place,
  context: ExchangeContext,
  key: string,
  app?: string,
): boolean {
  return fromTheApp(change, place, context, app).some((each) => context.pairs?.watch(...each, context.watcherOf(key)));
}

/** For an id that the baseline has its own of: whether the mirror has its own there too. Undefined for anything else. */
export function hasItsPair(
  change: Change,
  place: Place,
  context: ExchangeContext,
  app: string | undefined,
): boolean | undefined {
  const { pairs, baselinePairs } = context;
  const isBaselines = (id: string): boolean => baselinePairs?.pairsOf(id).includes(change.old) === true;
  const ids = (app === undefined ? (baselinePairs?.appIdsOf(change.old) ?? []) : [app]).filter(isBaselines);
  const own = ids.flatMap((id) => pairs?.pairsOf(id) ?? []);
  if (own.length === 0) return undefined;
  if (own.includes(change.copy)) return true;
  return ids.some((id) => baselinePairs?.excuses({ ...change, old: id, copy: change.old }, place)) ? false : undefined;
}

/** Pairs lead from the app's values, so this gives each change from one of those that the change may stand for. */
function fromTheApp(
  change: Change,
  place: Place,
  context: ExchangeContext,
  app: string | undefined,
): [Change, Place][] {
  if (!context.pairs) return [];
  const values = app === undefined ? [change.old, ...(context.baselinePairs?.appIdsOf(change.old) ?? [])] : [app];
  const own = values.map((value): [Change, Place] => {
    const words = [change.words[0].replace(change.old, () => value), change.words[1]] as const;
    return [{ ...change, old: value, words }, place];
  });
  // A cursor comes back as a whole.
  const { outer } = place;
  if (outer?.as !== 'base64') return own;
  return [...own, ...wordChanges(...outer.values, context.hosts).map((each): [Change, Place] => [each, outer.place])];
}
