import type { TimeLimit } from '../content/time-limit.ts';
import { lossFrom } from '../content/time-limit.ts';
import { pairOf } from '../diff/answer-pair.ts';
import type { Timing } from '../diff/answered-copy.ts';
import { generalPath } from '../diff/general-path.ts';
import type { Request, Response } from '../http/message.ts';
import { isSafeMethod } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { LIMITS } from '../limits.ts';
import type { Loss, SessionFigure } from '../observe/counters.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';
import type { Limit } from '../rules/limit.ts';
import { detached } from '../text.ts';
import type { SessionView, Side } from '../verdict/session-view.ts';
import { Losses } from './losses.ts';
import { Arrivals } from './order/arrivals.ts';
import { Disorder } from './order/disorder.ts';
import type { SendSlot } from './order/schedule.ts';
import { Schedule } from './order/schedule.ts';
import type { SourceKind } from './order/slot-times.ts';
import { slotTimesOf } from './order/slot-times.ts';
import type { AnswerPairs } from './pairs/answer-pairs.ts';
import { asksForLogin, isRefused, lacksSession } from './refusals.ts';
import type { AppReading, SessionRequest } from './requests.ts';
import { readApp, SessionRequests } from './requests.ts';
import type { CopyOutcome } from './session-memory.ts';
import { SessionMemory } from './session-memory.ts';
import { Translator } from './translator.ts';
import { isUnguessable } from './users/credentials.ts';
import { ProvenSessions } from './users/proven-sessions.ts';
import { SessionShare } from './users/share.ts';
import { Users } from './users/users.ts';

/** How one output follows sessions. */
export interface FollowSettings {
  readonly baseUrl: string;
  readonly isBaseline: boolean;
  readonly limit: Limit | undefined;
  readonly source: SourceKind;
}

/** What a follower needs of the copy process. */
export interface FollowerHost {
  accepts(request: Request): boolean;
  /** The request after the output's rewrites, to see where it will go. */
  readonly rewritten: (request: Request) => Request;
  /** Redacts and rewrites a translated request. */
  prepare(request: Request, translator: Translator): Request | Loss;
  release(ticket: number, request: Request | Loss): void;
  count(figure: SessionFigure): void;
  readonly withinTime: TimeLimit;
  /** Something is due, so `advance` should be called. */
  readonly wake: () => void;
}

interface Ticket {
  readonly followed: SessionRequest;
  readonly slot: SendSlot;
  copy?: Pick<CopyOutcome, 'sent' | 'replacements'>;
}

const HOLD_MS = { live: LIMITS.liveSortMs, stream: LIMITS.streamSortMs, files: 0 };

/** Follows the sessions of one output: it orders its copies, translates them, and learns from the mirror's answers. */
export class Follower {
  readonly #settings: FollowSettings;
  readonly #host: FollowerHost;
  readonly #memory: SessionMemory;
  readonly #share: SessionShare;
  readonly #requests: SessionRequests;
  readonly #arrivals: Arrivals<[ticket: number | undefined, exchange: Exchange, reading: AppReading]>;
  readonly #disorder = new Disorder();
  readonly #losses = new Losses();
  readonly #proven = new ProvenSessions();
  readonly #schedule: Schedule;
  readonly #tickets = new Map<number, Ticket>();
  /** By the digest of a value: the slot whose answer will give the mirror's. */
  readonly #awaitedPairs = new Map<number, SendSlot>();

  constructor(settings: FollowSettings, host: FollowerHost) {
    this.#settings = settings;
    this.#host = host;
    this.#memory = new SessionMemory(settings.baseUrl, settings.isBaseline, host.withinTime);
    this.#share = new SessionShare(settings.limit);
    this.#requests = new SessionRequests(new Users(this.#memory.registry, this.#share), this.#memory.ids);
    this.#arrivals = new Arrivals(HOLD_MS[settings.source], host.wake);
    this.#schedule = new Schedule(host.wake);
  }

  /** With no ticket, the mirror will not get this exchange, which is only watched. */
  follow(ticket: number | undefined, exchange: Exchange): void {
    this.#attempt(ticket, () => {
      const reading = this.#host.withinTime([exchange.request, exchange.response], () => readApp(exchange));
      this.#arrivals.add([ticket, exchange, reading], exchange.nanoseconds);
    });
  }

  /** Releases each copy whose turn has come. */
  advance(): void {
    for (const [ticket, exchange, reading] of this.#arrivals.take())
      this.#attempt(ticket, () => this.#admit(ticket, exchange, reading));
    this.#schedule.advance();
  }

  /** Undefined for a ticket of an earlier copy process. */
  answered(number: number, result: Answer | Loss, timing: Timing): Side | undefined {
    const ticket = this.#tickets.get(number);
    if (!ticket?.copy) return undefined;
    this.#finish(number, ticket);
    const { followed, slot } = ticket;
    const { sent, replacements } = ticket.copy;
    const { exchange, session } = followed;
    const copy = { exchange, sent, result, ...timing };
    const app = exchange.response ?? exchange.responseHead;
    const mirror = typeof result === 'string' ? undefined : result.response;
    const missedWrite = this.#losses.followsMissedWrite(followed) ? 'no_session' : undefined;
    const lacksSession = app && mirror && this.#lacksSession(followed, app, mirror);
    if (!mirror || (app && isRefused(app, mirror))) this.#losses.noteMissed(followed);
    else if (followed.isLogin) session.isBroken = false;

    const pair = lacksSession ? 'no_session' : pairOf(copy, this.#host.withinTime);
    const pairs = this.#memory.learn(followed, { sent, replacements, mirror, pair });
    if (lacksSession) this.#host.count('no_session');
    const doubt = this.#disorder.affects(slot) ? 'out_of_order' : missedWrite;
    const view = viewOf(pairs, secretsAmong(replacements.replaced), { lacksSession, doubt });
    return { copy, baseUrl: this.#settings.baseUrl, pair, session: view };
  }

  createdIds(): AnswerPairs {
    return this.#memory.createdIds();
  }

  #lacksSession(followed: SessionRequest, app: Response, mirror: Response): SessionView['lacksSession'] {
    const { stranger } = followed.identity;
    const route = (): string => `${followed.exchange.request.method} ${generalPath(pathOf(followed.exchange.request))}`;
    const isTurnedAway = lacksSession(followed, app, mirror);
    if (followed.sessionIds.length === 0 && [app, mirror].some(asksForLogin)) this.#proven.noteGuarded(route());
    if (stranger === undefined) return isTurnedAway ? 'lost' : undefined;
    this.#proven.noteAnswer(stranger, route(), app, mirror);
    return isTurnedAway && !this.#proven.has(stranger) ? 'began before' : undefined;
  }

  #attempt(ticket: number | undefined, work: () => void): void {
    try {
      work();
    } catch (error) {
      if (ticket !== undefined) this.#host.release(ticket, lossFrom(error));
    }
  }

  #admit(number: number | undefined, exchange: Exchange, reading: AppReading): void {
    const { request } = exchange;
    const refusal = this.#host.accepts(request) ? undefined : 'skipped_rule';
    const followed = this.#requests.admit(exchange, reading);
    const loss = followed.session.isTaken ? refusal : 'skipped_limit';
    // A request that is left out may still send a token back, which is what shows it to be one.
    const isOnlyRead = loss === 'skipped_rule' && (request.body.length > 0 || request.target.includes('='));
    if (number === undefined || (loss && !isOnlyRead)) {
      this.#losses.noteMissed(followed);
      return number === undefined ? undefined : this.#host.release(number, loss as Loss);
    }
    if (!loss) this.#share.noteCopy();
    const slot: SendSlot = {
      isWrite: !loss && !isSafeMethod(request.method),
      sessions: followed.sessionIds,
      path: detached(pathOf(request)),
      isOutOfOrder: false,
      needs: [...new Set(followed.needs.flatMap((value) => this.#awaitedPairs.get(value) ?? []))],
      go: (overtaken) => this.#send(number, overtaken, loss),
      ...slotTimesOf(exchange, this.#settings.source),
    };
    this.#tickets.set(number, { followed, slot });
    this.#memory.openWrites.add(followed);
    for (const value of followed.gives) this.#awaitedPairs.set(value, slot);
    this.#schedule.add(slot);
  }

  #send(number: number, overtaken: readonly SendSlot[], loss: Loss | undefined): void {
    const ticket = this.#tickets.get(number) as Ticket;
    const { followed } = ticket;
    const { request } = followed.exchange;
    let prepared: Request | Loss;
    try {
      prepared = this.#host.withinTime([request], () => {
        const sources = this.#memory.sourcesFor(followed, this.#host.rewritten);
        const translator = new Translator(request, sources);
        const translated = translator.translate();
        const sent = loss ?? this.#host.prepare(translated, translator);
        if (typeof sent !== 'string') ticket.copy = { sent, replacements: sources.replacements };
        return sent;
      });
    } catch (error) {
      prepared = lossFrom(error);
    }
    if (typeof prepared === 'string') {
      this.#finish(number, ticket);
      this.#losses.noteMissed(followed);
    } else {
      this.#disorder.note(ticket.slot, overtaken);
      if (ticket.slot.isWrite) this.#memory.openWrites.noteSent(followed, ticket.copy?.replacements.usedIds ?? []);
      if (overtaken.length > 0) this.#host.count('out_of_order');
      this.#countSession(followed);
    }
    this.#host.release(number, prepared);
  }

  #countSession({ identity, session }: SessionRequest): void {
    const counted = session.asGuest ?? session;
    if (identity.credentials.length === 0 || session.isBroken || counted.isCounted) return;
    counted.isCounted = true;
    this.#host.count('followed');
  }

  #finish(number: number, { slot, followed }: Ticket): void {
    this.#tickets.delete(number);
    this.#memory.openWrites.delete(followed);
    this.#schedule.finish(slot);
    for (const value of followed.gives) if (this.#awaitedPairs.get(value) === slot) this.#awaitedPairs.delete(value);
  }
}

/** A function of its own, so that a view that waits for a baseline keeps no answer alive. */
function viewOf(
  pairs: AnswerPairs,
  sentSecrets: readonly string[],
  state: Pick<SessionView, 'lacksSession' | 'doubt'>,
): SessionView {
  return { pairs, secrets: () => [...sentSecrets, ...pairs.secrets], ...state };
}

/** Both sides' values, without the UUIDs, which are mostly ids. */
function secretsAmong(replaced: ReadonlyMap<string, string>): string[] {
  return [...replaced.keys(), ...replaced.values()]
    .filter((value) => isUnguessable(value) && !/^[\da-f-]{36}$/.test(value))
    .map(detached);
}
