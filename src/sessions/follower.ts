import type { TimeLimit } from '../content/time-limit.ts';
import { lossFrom } from '../content/time-limit.ts';
import { pairOf } from '../diff/answer-pair.ts';
import type { Timing } from '../diff/answered-copy.ts';
import { generalPath } from '../diff/general-path.ts';
import type { Request, Response } from '../http/message.ts';
import { isSafeMethod } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { LIMITS, SECOND } from '../limits.ts';
import type { Loss, SessionFigure } from '../observe/counters.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import { toMilliseconds, toNanoseconds } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';
import type { Limit } from '../rules/limit.ts';
import { detached } from '../text.ts';
import type { SessionView } from '../verdict/session-view.ts';
import type { Side } from '../verdict/witnesses.ts';
import { asksForLogin, followsMissedWrite, isLogin, isRefused, lacksSession, noteMissed } from './losses.ts';
import { Arrivals } from './order/arrivals.ts';
import { Disorder } from './order/disorder.ts';
import type { Turn } from './order/schedule.ts';
import { Schedule } from './order/schedule.ts';
import type { AppReading } from './reading.ts';
import { readApp } from './reading.ts';
import type { Visit } from './requests.ts';
import { Visits } from './requests.ts';
import { SessionMemory } from './session-memory.ts';
import { Translator } from './translator.ts';
import { isUnguessable } from './users/credentials.ts';
import { ProvenSessions } from './users/proven-sessions.ts';
import { SessionShare } from './users/share.ts';

/** How one output follows sessions. */
export interface FollowSettings {
  readonly baseUrl: string;
  readonly isBaseline: boolean;
  readonly limit: Limit | undefined;
  /** Live traffic cannot wait for long. A stream is live while its worker keeps up. */
  readonly source: 'live' | 'stream' | 'files';
}

/** What a follower needs of the copy process. */
export interface FollowerHost {
  accepts(request: Request): boolean;
  /** The request after the output's rewrites, to see where it will go. */
  rewritten(request: Request): Request;
  /** Redacts and rewrites a translated request. */
  prepare(request: Request, translator: Translator): Request | Loss;
  release(ticket: number, request: Request | Loss): void;
  count(figure: SessionFigure): void;
  readonly withinTime: TimeLimit;
  /** Something is due, so `advance` should be called. */
  readonly wake: () => void;
}

interface Ticket {
  readonly visit: Visit;
  readonly turn: Turn;
  sent?: Request;
  secrets?: readonly string[];
}

const HOLD_MS = { live: LIMITS.liveSortMs, stream: LIMITS.streamSortMs, files: 0 };
// An entry that is older than this comes from a backlog, and is replayed like a file.
const BACKLOG_MS = 10 * SECOND;
const NEVER = Number.POSITIVE_INFINITY;

/** Follows the sessions of one output: it orders its copies, translates them, and learns from the mirror's answers. */
export class Follower {
  readonly #settings: FollowSettings;
  readonly #host: FollowerHost;
  readonly #memory: SessionMemory;
  readonly #share: SessionShare;
  readonly #visits: Visits;
  readonly #arrivals: Arrivals<[ticket: number | undefined, exchange: Exchange, reading: AppReading]>;
  readonly #disorder = new Disorder();
  readonly #proven = new ProvenSessions();
  readonly #schedule: Schedule;
  readonly #tickets = new Map<number, Ticket>();
  /** By the digest of a value: the turn whose answer will give the mirror's. */
  readonly #promises = new Map<number, Turn>();

  constructor(settings: FollowSettings, host: FollowerHost) {
    this.#settings = settings;
    this.#host = host;
    this.#memory = new SessionMemory(settings.baseUrl, settings.isBaseline, host.withinTime);
    this.#share = new SessionShare(settings.limit);
    this.#visits = new Visits(this.#memory.registry, this.#memory.ids, this.#share);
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
    if (!ticket?.sent) return undefined;
    this.#finish(number, ticket);
    const { visit, turn, sent, secrets = [] } = ticket;
    const { exchange, session } = visit;
    const copy = { ...timing, exchange, sent, result };
    const app = exchange.response ?? exchange.responseHead;
    const mirror = typeof result === 'string' ? undefined : result.response;
    const missedWrite = followsMissedWrite(visit, this.#memory.ids) ? 'no_session' : undefined;
    const lacksSession = app && mirror && this.#lacksSession(visit, app, mirror);
    if (!mirror || (app && isRefused(app, mirror))) noteMissed(visit, this.#memory.ids);
    else if (isLogin(visit)) session.isBroken = false;

    const pair = lacksSession ? 'no_session' : pairOf(copy, this.#host.withinTime);
    const pairs = this.#memory.learn(visit, sent, mirror, pair);
    if (lacksSession) this.#host.count('no_session');
    const doubt = this.#disorder.affects(turn) ? 'out_of_order' : missedWrite;
    const view: SessionView = { pairs, secrets: () => [...secrets, ...pairs.secrets], lacksSession, doubt };
    return { copy, baseUrl: this.#settings.baseUrl, pair, session: view };
  }

  #lacksSession(visit: Visit, app: Response, mirror: Response): SessionView['lacksSession'] {
    const { stranger } = visit.identity;
    const route = (): string => `${visit.exchange.request.method} ${generalPath(pathOf(visit.exchange.request))}`;
    const isTurnedAway = lacksSession(visit, app, mirror);
    if (visit.sessionIds.length === 0 && [app, mirror].some(asksForLogin)) this.#proven.noteGuarded(route());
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
    const { request, nanoseconds, latencyMs = 0 } = exchange;
    const isAccepted = this.#host.accepts(request);
    const visit = this.#visits.read(exchange, reading);
    const { session } = visit;
    const loss = !session.isTaken ? 'skipped_limit' : isAccepted ? undefined : 'skipped_rule';
    // A request that is left out may still send a token back, which is what shows it to be one.
    const isOnlyRead = loss === 'skipped_rule' && (request.body.length > 0 || request.target.includes('='));
    if (number === undefined || (loss && !isOnlyRead)) {
      noteMissed(visit, this.#memory.ids);
      return number === undefined ? undefined : this.#host.release(number, loss as Loss);
    }
    if (!loss) this.#share.noteCopy();
    const [start, now, { source }] = [toMilliseconds(nanoseconds), performance.now(), this.#settings];
    const isLive = source === 'live' || (source === 'stream' && Date.now() - start < BACKLOG_MS);
    const turn: Turn = {
      // A stamp in whole milliseconds was cut short, and may seem to overlap the exchange before.
      start: nanoseconds % toNanoseconds(1) === 0n ? start + 1 : start,
      end: start + latencyMs,
      isWrite: !loss && !isSafeMethod(request.method),
      sessions: visit.sessionIds,
      path: detached(pathOf(request)),
      isOutOfOrder: false,
      needs: [...new Set(visit.needs.flatMap((value) => this.#promises.get(value) ?? []))],
      othersDeadline: isLive ? now + LIMITS.otherSessionsWaitMs : NEVER,
      ownDeadline: source === 'live' ? now + LIMITS.ownSessionWaitMs : NEVER,
      go: (overtaken) => this.#send(number, overtaken, loss),
    };
    this.#tickets.set(number, { visit, turn });
    for (const value of visit.gives) this.#promises.set(value, turn);
    this.#schedule.add(turn);
  }

  #send(number: number, overtaken: readonly Turn[], loss: Loss | undefined): void {
    const ticket = this.#tickets.get(number) as Ticket;
    const { visit } = ticket;
    const { exchange, session, identity } = visit;
    let prepared: Request | Loss;
    try {
      prepared = this.#host.withinTime([exchange.request], () => {
        const translator = new Translator(
          exchange.request,
          this.#memory.vocabularyOf(visit, this.#host.rewritten(exchange.request)),
        );
        const translated = translator.translate();
        ticket.secrets = [...translator.replaced]
          .flat()
          .filter((value) => isUnguessable(value) && !/^[\da-f-]{36}$/.test(value));
        return loss ?? this.#host.prepare(translated, translator);
      });
    } catch (error) {
      prepared = lossFrom(error);
    }
    if (typeof prepared === 'string') {
      this.#finish(number, ticket);
      noteMissed(visit, this.#memory.ids);
    } else {
      ticket.sent = prepared;
      this.#disorder.note(ticket.turn, overtaken);
      if (overtaken.length > 0) this.#host.count('out_of_order');
      if (identity.strands.length > 0 && !session.isBroken && !session.isCounted) {
        session.isCounted = true;
        this.#host.count('followed');
      }
    }
    this.#host.release(number, prepared);
  }

  #finish(number: number, { turn, visit }: Ticket): void {
    this.#tickets.delete(number);
    this.#schedule.finish(turn);
    for (const value of visit.gives) if (this.#promises.get(value) === turn) this.#promises.delete(value);
  }
}
