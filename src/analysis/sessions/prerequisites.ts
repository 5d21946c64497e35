// Works out, from the app's side alone, what must be played before one exchange for it to happen again.

import { cacheOf } from '../../core/helpers/cache.ts';
import { detached } from '../../core/helpers/text.ts';
import { isSafeMethod } from '../../core/http/message.ts';
import { isError } from '../../core/http/status.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { AppSide, neededValues } from './app-side.ts';
import { readsAsWord } from './records/id-readings.ts';
import type { RecordRow } from './records/row.ts';
import type { SessionRequest, ShownId } from './requests.ts';

interface Step {
  readonly id: string;
  readonly owners: readonly string[];
  readonly isWrite: boolean;
  /** The step before it in each of its sessions. */
  readonly previous: readonly Step[];
  /** The steps without which it would go otherwise. */
  readonly needs: readonly Step[];
}

/** The last step of one session, and its last one that changed the session itself, as a login does. */
interface SessionSteps {
  readonly last: Step;
  readonly lastSetting: Step | undefined;
}

export class Prerequisites {
  readonly #appSide = new AppSide();
  readonly #sessions = cacheOf<string, SessionSteps>(LIMITS.tracedValues);
  readonly #givers = cacheOf<number, Step>(LIMITS.tracedValues);
  readonly #lastChanges = new WeakMap<RecordRow, Step>();
  /** By id: its own step, and the last change to each record that its answer shows, since a finding may be in any. */
  readonly #wanted = new Map<string, readonly [Step, ...Step[]]>();

  /** Reads a recording as far as the last exchange that is wanted. */
  static async read(
    exchanges: AsyncIterable<Exchange> | Iterable<Exchange>,
    wanted: ReadonlySet<string>,
  ): Promise<Prerequisites> {
    const prerequisites = new Prerequisites();
    for await (const exchange of exchanges) {
      prerequisites.#add(exchange, wanted.has(exchange.id));
      if (prerequisites.#wanted.size === wanted.size) break;
    }
    return prerequisites;
  }

  #add(exchange: Exchange, isWanted: boolean): void {
    const followed = this.#appSide.read(exchange);
    const step = this.#stepOf(followed);
    if (isWanted) this.#wanted.set(step.id, [step, ...this.#changesTo(followed.records.shown)]);
    const changed = changedRecords(followed);
    for (const key of followed.gives) this.#givers.set(key, step);
    for (const row of changed) this.#lastChanges.set(row, step);
    const isSetting =
      followed.isLogin ||
      followed.isFirstPassword ||
      (step.isWrite && changed.length === 0 && !isSafeMethod(exchange.request.method));
    for (const id of followed.sessionIds)
      this.#sessions.set(id, { last: step, lastSetting: isSetting ? step : this.#sessions.get(id)?.lastSetting });
  }

  /** The ids of these wanted exchanges, of their sessions so far, and of all that those need. */
  of(ids: readonly string[]): Set<string> {
    const wanted = ids.map((id) => this.#wanted.get(id)).filter((own) => own !== undefined);
    const steps = new Set(wanted.map(([own]) => own));
    for (const step of steps) for (const previous of step.previous) steps.add(previous);
    for (const step of wanted.flat()) steps.add(step);
    for (const step of steps) for (const needed of step.needs) steps.add(needed);
    return new Set(Array.from(steps, ({ id }) => id));
  }

  #stepOf(followed: SessionRequest): Step {
    const { exchange, sessionIds, owners, session, writeStart, records } = followed;
    const sessions = sessionIds.flatMap((id) => this.#sessions.get(id) ?? []);
    const own = [...owners.ids, `client ${session.client}`];
    // Somebody else's read may have been the first to show a value, and has not made it.
    const givers = neededValues(followed)
      .flatMap((key) => this.#givers.get(key) ?? [])
      .filter((giver) => giver.isWrite || giver.owners.some((owner) => own.includes(owner)));
    const settings = sessions.flatMap(({ lastSetting }) => lastSetting ?? []);
    return {
      id: detached(exchange.id),
      owners: owners.ids,
      isWrite: writeStart !== undefined,
      previous: sessions.map(({ last }) => last),
      needs: [...new Set([...givers, ...settings, ...this.#changesTo(records.named)])],
    };
  }

  #changesTo(ids: readonly ShownId[]): Step[] {
    return ids.flatMap(({ row }) => this.#lastChanges.get(row) ?? []);
  }
}

/**
 * A write changes what it makes, and the recording's own records that it names. Of older ones it changes only the last in
 * its path, so to order a product, or to add an issue to a project, changes neither of those.
 */
function changedRecords({ exchange, records: { made, inPath, named } }: SessionRequest): RecordRow[] {
  const isCarriedOut = !isSafeMethod(exchange.request.method) && !isError(exchange.response?.message?.status ?? 0);
  const isRecent = ({ row }: ShownId): boolean => row.madeBy !== undefined;
  // A word, as in `/account/settings`, names another thing for each user.
  const subject = inPath.filter(({ id }) => !readsAsWord(id)).slice(-1);
  const changed = made.length > 0 ? inPath.filter(isRecent) : [...subject, ...named.filter(isRecent)];
  return [...made, ...(isCarriedOut ? changed : [])].map(({ row }) => row);
}
