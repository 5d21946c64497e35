import { DecodedResponse } from '../diff/decoded-response.ts';
import { isSafeMethod } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { isError } from '../http/status.ts';
import { rememberingLast } from '../memo.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import { DigestSet, digestOf } from './digests.ts';
import { Landings, landingKey, redirectKey } from './order/landings.ts';
import { INSTANT_MS, StartTimes } from './order/start-times.ts';
import { readsAsWord } from './pairs/id-readings.ts';
import type { Ids } from './pairs/ids.ts';
import type { Write } from './pairs/open-writes.ts';
import type { ScopedId } from './pairs/scopes.ts';
import { ROOT } from './pairs/scopes.ts';
import type { AnswerReading, RequestReading } from './reading.ts';
import { readAnswer, readRequest } from './reading.ts';
import type { Sender, Users } from './users/users.ts';

/** The app's side of one exchange. */
export interface AppReading {
  readonly request: RequestReading;
  readonly answer: AnswerReading;
}

/** One exchange, with what its app's side says about its place among the others. */
export interface SessionRequest extends Sender, Write {
  readonly exchange: Exchange;
  /** When it began, in milliseconds since 1970. */
  readonly start: number;
  readonly answer: AnswerReading;
  /** The keys of the records that it names in its path, that it names elsewhere, that its answer shows, and that it made. */
  readonly records: Readonly<Record<'inPath' | 'sent' | 'shown' | 'made', readonly number[]>>;
  /** The digests of the random words that nobody had seen before: those in its request, and those in its answer. */
  readonly suppliedWords: readonly number[];
  readonly newWords: ReadonlySet<number>;
  /** Digests of the values that it carries, and of those that its answer is the first to give. */
  readonly needs: readonly number[];
  readonly gives: readonly number[];
}

/** Where a request stands in a write and its redirects: the key of its own page, and of the one that it redirects to. */
interface PlaceInWrite {
  readonly writeStart: number | undefined;
  readonly landing: readonly number[];
  readonly redirect: readonly number[];
}

const NO_ANSWER: AnswerReading = { tokens: [], ids: [], words: [] };

/** A mirror and its baseline share one reading. */
export const readApp = rememberingLast(({ request, response, responseHead }: Exchange): AppReading => {
  const head = response ?? responseHead;
  return {
    request: readRequest(request),
    answer: head ? readAnswer(request, head, decodedIfPossible(response)) : NO_ANSWER,
  };
});

function decodedIfPossible(response: Exchange['response']): DecodedResponse | undefined {
  try {
    return response && new DecodedResponse(response);
  } catch {
    return undefined;
  }
}

/** Takes the app's side of each exchange, in order, before the mirror has seen it. */
export class SessionRequests {
  readonly #users: Users;
  readonly #ids: Ids;
  readonly #starts = new StartTimes();
  readonly #landings = new Landings();
  readonly #seenWords = new DigestSet();
  readonly #writtenIds = new DigestSet();
  /** None is forgotten, since a write that only mentions the old record looks like one that gives its id again. */
  readonly #deletedIds = new DigestSet();

  constructor(users: Users, ids: Ids) {
    this.#users = users;
    this.#ids = ids;
  }

  admit(exchange: Exchange, reading: AppReading): SessionRequest {
    const { request: asked, answer } = reading;
    const start = this.#starts.next(exchange);
    const sender = this.#users.senderOf(exchange, asked, answer.tokens);
    const { writeStart, landing, redirect } = this.#placeInWrite(exchange, start, sender);
    const firstWritten = this.#firstWritten(exchange, asked);
    const deletes = exchange.request.method === 'DELETE' ? asked.pathIds.at(-1) : undefined;
    const givenAgain = this.#givenAgain(answer, writeStart);
    if (deletes) this.#noteDeleted(deletes);
    this.#noteIds(exchange, start, reading);
    const made = this.#madeIds(answer, writeStart);

    const isNew = (word: number): boolean => this.#seenWords.add(word);
    const sentWords = [...asked.dataWords, ...asked.tokenWords];
    // A stranger got its tokens before we watched.
    const suppliedWords = (sender.identity.stranger === undefined ? sentWords : asked.dataWords).filter(isNew);
    const newWords = new Set(answer.words.filter(isNew));
    const newCredentials = [...sender.cookies.given.keys()].map(digestOf).filter(isNew);
    // Nobody waits for a shared value, or one slow user would hold up all the others.
    const carried = [...sender.identity.byValue].flatMap(([value, { isShared }]) => (isShared ? [] : digestOf(value)));
    return {
      exchange,
      start,
      answer,
      writeStart,
      made,
      records: {
        inPath: this.#recordsAmong(asked.pathIds),
        sent: this.#recordsAmong(asked.otherIds),
        shown: this.#recordsAmong(answer.ids),
        made: this.#recordsAmong(made),
      },
      deletes,
      suppliedWords,
      newWords,
      needs: [
        ...sentWords,
        ...[...asked.pathIds, ...asked.otherIds, ...asked.keyIds].map(keyOf),
        ...carried,
        ...landing,
        ...givenAgain.map(deletionKey),
      ],
      gives: [
        ...newWords,
        ...newCredentials,
        ...[...made, ...givenAgain].map(keyOf),
        ...firstWritten,
        ...redirect,
        ...(deletes ? [deletionKey(deletes)] : []),
      ],
      ...sender,
    };
  }

  /** A client may follow a redirect before the app has closed the exchange, so the times alone would not order the two. */
  #placeInWrite(exchange: Exchange, start: number, { owners }: Sender): PlaceInWrite {
    const { request } = exchange;
    const head = exchange.response ?? exchange.responseHead;
    const key = landingKey(owners.ids[0], pathOf(request));
    const isWrite = !isSafeMethod(request.method);
    const writeStart = isWrite ? start : this.#landings.take(key);
    if (writeStart === undefined) return { writeStart, landing: [], redirect: [] };
    const next = head && redirectKey(owners.ids[0], request, head);
    if (next !== undefined) this.#landings.add(next, writeStart);
    return { writeStart, landing: isWrite ? [] : [key], redirect: next === undefined ? [] : [next] };
  }

  #noteIds(exchange: Exchange, start: number, { request: { pathIds, otherIds }, answer }: AppReading): void {
    const { request, latencyMs = 0 } = exchange;
    const head = exchange.response ?? exchange.responseHead;
    // An id that the app turned down may not exist yet.
    if (head && !isError(head.status)) {
      // The client knew these before it asked.
      const knownAt = start - INSTANT_MS;
      for (const id of pathIds) this.#ids.see(id.key, knownAt, true);
      for (const id of otherIds) if (id.as !== 'field' || !readsAsWord(id.id)) this.#ids.see(id.key, knownAt, false);
    }
    for (const id of answer.ids) this.#ids.see(id.key, start + latencyMs, !isSafeMethod(request.method));
  }

  /** A read that overlapped the write may have shown them too. */
  #madeIds({ ids }: AnswerReading, writeStart: number | undefined): ScopedId[] {
    if (writeStart === undefined) return [];
    const isRoute = ({ scope, id }: ScopedId): boolean => scope === ROOT && readsAsWord(id);
    return ids.filter((each) => !isRoute(each) && !this.#ids.wasSeenBefore(each.scope, each.id, writeStart));
  }

  /** The app may give the id again. */
  #noteDeleted({ key }: ScopedId): void {
    this.#writtenIds.delete(key);
    this.#deletedIds.add(key);
  }

  /** A write that gives a deleted record's id comes after the deletion, even where the two overlapped. */
  #givenAgain({ ids }: AnswerReading, writeStart: number | undefined): ScopedId[] {
    return writeStart === undefined ? [] : ids.filter(({ key }) => this.#deletedIds.has(key));
  }

  /** The first write to an id that a page has offered may prove it to be a draft's. For before its own ids are noted. */
  #firstWritten({ request }: Exchange, { pathIds, otherIds }: RequestReading): number[] {
    if (isSafeMethod(request.method)) return [];
    const offered = [...pathIds, ...otherIds].map(keyOf).filter((key) => this.#ids.wasSeen(key));
    return offered.filter((key) => this.#writtenIds.add(key));
  }

  /** A word in a path is mostly part of a route, and so names no record. */
  #recordsAmong(ids: readonly ScopedId[]): number[] {
    const isRecord = ({ scope, id }: ScopedId): boolean =>
      !readsAsWord(id) || this.#ids.mirrorOf(scope, id) !== undefined;
    return [...new Set(ids.filter(isRecord).map(keyOf))];
  }
}

function keyOf({ key }: ScopedId): number {
  return key;
}

/** Stands for the mirror's answer to the request that deletes this record. */
function deletionKey({ key }: ScopedId): number {
  return digestOf(`deletion ${key}`);
}
