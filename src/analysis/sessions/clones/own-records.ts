import type { AnswerContext } from '../pairs/answer-context.ts';
import { readsAsWord } from '../records/id-readings.ts';
import type { Records } from '../records/records.ts';
import type { ScopedId } from '../records/scopes.ts';
import type { SessionRequest, ShownId } from '../requests.ts';

/**
 * A list on the mirror shows every clone's new record, and they all look like the app's. So where a write's answer
 * gave a clone no record of its own, it takes the first that no other clone has.
 */
export function takeOwnRecords(
  { made, shown }: SessionRequest['records'],
  readMirrors: () => readonly ScopedId[],
  { records, writeStart = 0 }: AnswerContext,
): void {
  const apps = new Set(shown.map(({ key }) => key));
  for (const { scope, id: app, row } of newestOfEachScope(made)) {
    if (records.stateOf(row) === 'paired' || row.pair) continue;
    const isFree = ({ id }: ScopedId): boolean =>
      !records.isTaken(scope, app, id) && !isEarlierClones(records, scope, id);
    const candidates = readMirrors().filter((each) => each.scope === scope && !readsAsWord(each.id) && isFree(each));
    const mirror = candidates.some(({ id }) => id === app) ? undefined : candidates.find(({ key }) => !apps.has(key));
    if (mirror) records.pair({ scope, app, mirror: mirror.id, at: writeStart, proof: 'result' });
  }
}

/** A list that is seen for the first time shows older records too, and the highest number is then the new one. */
function newestOfEachScope(made: readonly ShownId[]): Iterable<ShownId> {
  const newest = new Map<string, ShownId>();
  for (const each of made) {
    const other = newest.get(each.scope);
    if (each.as === 'id' && !readsAsWord(each.id) && (!other || Number(each.id) > Number(other.id)))
      newest.set(each.scope, each);
  }
  return newest.values();
}

/** A record that has the app's own id claims nothing, so it is looked for. */
function isEarlierClones(records: Records, scope: string, id: string): boolean {
  const earlier = records.earlier();
  return earlier !== undefined && (earlier.isSame(scope, id) || isEarlierClones(earlier, scope, id));
}
