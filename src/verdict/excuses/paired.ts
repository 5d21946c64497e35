import type { Change } from '../../diff/change.ts';
import { wordChanges } from '../../diff/changes.ts';
import type { Place } from '../../diff/difference.ts';
import type { ExchangeContext } from '../exchange-context.ts';

/** True for the mirror's own id or token. `app` is the app's word there, where a baseline's stands in the change. */
export function isPaired(change: Change, place: Place, context: ExchangeContext, app?: string): boolean {
  if (app === undefined && hasKeptTheAppsId(change, place, context)) return true;
  return fromTheApp(change, place, context, app).some((each) => context.pairs?.excuses(...each));
}

/** True where only the baseline gave a record another id than the app did. */
function hasKeptTheAppsId(change: Change, place: Place, { pairs, baselinePairs }: ExchangeContext): boolean {
  const { app: baseline, copy: mirror, words } = change;
  if (!baselinePairs?.appIdsOf(baseline).includes(mirror) || pairs?.pairsOf(mirror).length) return false;
  return baselinePairs.excuses({ ...change, app: mirror, copy: baseline, words: [words[1], words[0]] }, place);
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
  { pairs, baselinePairs }: ExchangeContext,
  app: string,
): boolean | undefined {
  const own = pairs?.pairsOf(app) ?? [];
  if (own.length === 0 || !baselinePairs?.pairsOf(app).includes(change.app)) return undefined;
  if (own.includes(change.copy)) return true;
  return baselinePairs.excuses({ ...change, app, copy: change.app }, place) ? false : undefined;
}

/** Pairs lead from the app's values, so this gives each change from one of those that the change may stand for. */
function fromTheApp(
  change: Change,
  place: Place,
  context: ExchangeContext,
  app: string | undefined,
): [Change, Place][] {
  if (!context.pairs) return [];
  const values = app === undefined ? [change.app, ...(context.baselinePairs?.appIdsOf(change.app) ?? [])] : [app];
  const own = values.map((value): [Change, Place] => {
    const words = [change.words[0].replace(change.app, () => value), change.words[1]] as const;
    return [{ ...change, app: value, words }, place];
  });
  // A cursor comes back as a whole.
  const { outer } = place;
  if (outer?.as !== 'base64') return own;
  return [...own, ...wordChanges(...outer.values, context.hosts).map((each): [Change, Place] => [each, outer.place])];
}
