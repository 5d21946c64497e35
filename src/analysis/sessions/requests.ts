import { isSafeMethod } from '../../core/http/message.ts';
import { pathOf } from '../../core/http/serialize.ts';
import { isError } from '../../core/http/status.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { generalPath } from '../diff/words/general-path.ts';
import { digestOf, inClone } from './digests.ts';
import { Landings, landingKey, redirectKey } from './order/landings.ts';
import { INSTANT_MS } from './order/times.ts';
import type { PairMemory } from './pairs/answer-context.ts';
import type { AnswerReading, AppReading, RequestReading } from './reading.ts';
import { readsAsWord } from './records/id-readings.ts';
import type { Records } from './records/records.ts';
import type { RecordRow } from './records/row.ts';
import { ROOT, type ScopedId } from './records/scopes.ts';
import type { Handover } from './settings.ts';
import type { Sender } from './users/users.ts';

export interface ShownId extends ScopedId {
  readonly row: RecordRow;
}

/** The records of one exchange. */
interface ExchangeRecords {
  /** Those that its request names: in its path, and anywhere. */
  readonly inPath: readonly ShownId[];
  readonly named: readonly ShownId[];
  readonly shown: readonly ShownId[];
  readonly made: readonly ShownId[];
  readonly deleted: ShownId | undefined;
}

/** A copy waits for the unanswered ones that give what it needs. Each is the digest of a value, a record or a resource. */
interface Dependencies {
  readonly needs: readonly number[];
  readonly gives: readonly number[];
}

/** One clone's exchange, whose sender is known. */
export interface Arrived extends Sender, Handover {
  readonly exchange: Exchange;
  readonly memory: PairMemory;
  /** In milliseconds since 1970. */
  readonly start: number;
}

/** One exchange, with what its app's side says about its place among the others. */
export interface SessionRequest extends Arrived, Dependencies {
  /** Set for a read. */
  readonly route: string | undefined;
  readonly end: number;
  /** When the write began whose answer this is, or whose redirect led here. */
  readonly writeStart: number | undefined;
  readonly namedBeside: RequestReading['namedBeside'];
  readonly answer: AnswerReading;
  readonly records: ExchangeRecords;
  /** The digests of the random words that nobody had seen before: those in its request, and those in its answer. */
  readonly unseenWords: readonly number[];
  readonly newWords: ReadonlySet<number>;
}

type Timed = Pick<SessionRequest, 'exchange' | 'start' | 'end' | 'writeStart' | 'session'>;

/** Takes the app's side of each exchange, in order, before the mirror has seen it. */
export class SessionRequests {
  readonly #landings = new Landings();

  admit(arrived: Arrived, reading: AppReading): SessionRequest {
    const { exchange, start, memory, clone, identity, cookies } = arrived;
    const { request: asked, answer } = reading;
    const { writeStart, ...redirects } = this.#placeInWrite(arrived);
    const timed = { end: start + (exchange.latencyMs ?? 0), writeStart, ...arrived };
    const { records, ...ofRecords } = noteRecords(timed, reading, memory.records);

    const isNew = (word: number): boolean => memory.words.seen.add(inClone(word, clone));
    const sentWords = [...asked.dataWords, ...asked.tokenWords];
    // A session that began before the mirroring got its tokens unseen.
    const unseenWords = (identity.stranger === undefined ? sentWords : asked.dataWords).filter(isNew);
    const newWords = new Set(answer.words.filter(isNew));
    const newCredentials = [...cookies.given.keys()].map(digestOf).filter(isNew);
    // Nobody waits for a shared value, or one slow user would hold up all the others.
    const carried = [...identity.byValue].flatMap(([value, { isShared }]) => (isShared ? [] : digestOf(value)));
    const needs = [...sentWords, ...carried, ...ofRecords.needs, ...redirects.needs];
    const gives = [...newWords, ...newCredentials, ...ofRecords.gives, ...redirects.gives];
    const route = isSafeMethod(exchange.request.method) ? generalPath(pathOf(exchange.request)) : undefined;
    return { route, namedBeside: asked.namedBeside, answer, records, unseenWords, newWords, needs, gives, ...timed };
  }

  /** A client may follow a redirect before the app has closed the exchange, so the times alone would not order the two. */
  #placeInWrite({ exchange, start, owners }: Arrived): Dependencies & Pick<Timed, 'writeStart'> {
    const { request } = exchange;
    const head = exchange.response?.message;
    const key = landingKey(owners.ids[0], pathOf(request));
    const isWrite = !isSafeMethod(request.method);
    const writeStart = isWrite ? start : this.#landings.take(key);
    if (writeStart === undefined) return { writeStart, needs: [], gives: [] };
    const next = head && redirectKey(owners.ids[0], request, head);
    if (next !== undefined) this.#landings.add(next, writeStart);
    return { writeStart, needs: isWrite ? [] : [key], gives: next === undefined ? [] : [next] };
  }
}

/** Enters an exchange's ids into the table. */
function noteRecords(
  { exchange, start, end, writeStart, session }: Timed,
  { request: asked, answer }: AppReading,
  table: Records,
): Dependencies & Pick<SessionRequest, 'records'> {
  const { method } = exchange.request;
  const isWrite = !isSafeMethod(method);
  const withRow = ({ scope, as, id, key }: ScopedId): ShownId => ({
    scope,
    as,
    id,
    key,
    row: table.rowOf(scope, id, key),
  });
  const isKnown = ({ scope, id, key }: ScopedId): boolean => table.find(scope, id, key) !== undefined;
  const inPath = asked.pathIds.map(withRow);
  const others = asked.otherIds.filter((id) => id.as !== 'field' || !readsAsWord(id.id) || isKnown(id)).map(withRow);
  const named = [...inPath, ...others, ...asked.possibleIds.filter(isKnown).map(withRow)];
  const shown = answer.ids.map(withRow);

  // A read that overlapped the write may have shown them too.
  const isNew = ({ row }: ShownId): boolean => writeStart !== undefined && (row.seenAt >= writeStart || row.isReusable);
  const made = shown.filter((id) => isNew(id) && !isRoute(id) && !named.some(({ row }) => row === id.row));
  // The first write to an id that a page has offered may prove it to be a draft's.
  const firstWritten = isWrite ? named.filter((id) => !id.row.isWritten && isUndecided(id.row) && !isRoute(id)) : [];
  const isAccepted = !isError(exchange.response?.message?.status ?? Number.POSITIVE_INFINITY);
  const deleted = method === 'DELETE' && isAccepted ? inPath.at(-1) : undefined;
  const decided = [...made, ...firstWritten, ...(deleted ? [deleted] : [])];
  const needs = [
    ...named.map(({ key }) => key),
    ...named.filter(({ row }) => isUndecided(row)).map(resourceKey),
    ...shown.filter(({ row }) => row.isReusable).map(({ key }) => key),
  ];

  // An id that the app turned down may not exist yet. The client knew the others before it asked.
  for (const id of isAccepted ? [...inPath, ...others] : []) see(id.row, start - INSTANT_MS, inPath.includes(id));
  for (const { row } of shown) see(row, end, isWrite);
  for (const { row } of made) row.madeBy = session.name;
  for (const { row } of firstWritten) row.isWritten = true;
  if (deleted) Object.assign(deleted.row, { isReusable: true, isWritten: false });
  const gives = [...decided.map(({ key }) => key), ...new Set(decided.map(resourceKey))];
  return { records: { inPath, named, shown, made, deleted }, needs, gives };
}

/** Exchanges come in the order in which they began, and a later one may have ended first. */
function see(row: RecordRow, at: number, isSettled: boolean): void {
  row.seenAt = Math.min(row.seenAt, at);
  if (isSettled) row.settledAt = Math.min(row.settledAt, at);
}

/**
 * True for an id that may be a draft's. Records that are made at the same time can swap ids on the mirror, so a request
 * that names it waits for the writes to its resource that are in flight.
 */
function isUndecided({ isReusable, seenAt, settledAt, isOffered, alikeAt }: RecordRow): boolean {
  return isReusable || (seenAt < settledAt && (isOffered || alikeAt === undefined));
}

function isRoute({ scope, id }: ScopedId): boolean {
  return scope === ROOT && readsAsWord(id);
}

export function resourceKey({ scope }: ScopedId): number {
  return digestOf(`resource ${scope}`);
}
