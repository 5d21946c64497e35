import { lossFrom, type TimeLimit } from '../../core/content/time-limit.ts';
import { detached } from '../../core/helpers/text.ts';
import { isSafeMethod, mediaType, type Request } from '../../core/http/message.ts';
import { pathOf } from '../../core/http/serialize.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss, SessionFigure } from '../../core/observe/counters.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import type { Answer } from '../../core/pipeline/output.ts';
import { mostCopies } from '../../core/rules/limit.ts';
import { pairOf } from '../diff/responses/answer-pair.ts';
import type { Timing } from '../diff/responses/answered-copy.ts';
import { unmounted } from '../diff/responses/mounted.ts';
import type { SessionView, Side } from '../verdict/session-view.ts';
import { waitsOf } from './clones/waits.ts';
import { Doubts } from './doubts/doubts.ts';
import { noteMissed } from './doubts/losses.ts';
import { wasAccepted } from './doubts/refusals.ts';
import { Arrivals } from './order/arrivals.ts';
import { Schedule, type SendSlot } from './order/schedule.ts';
import { slotTimesOf, Timeline } from './order/times.ts';
import { AnswerPairs } from './pairs/answer-pairs.ts';
import { readAnswer, readApp } from './reading.ts';
import { isUniquePair } from './records/id-readings.ts';
import { type SessionRequest, SessionRequests, type ShownId } from './requests.ts';
import { type CopyOutcome, SessionMemory } from './session-memory.ts';
import type { FollowSettings, Handover } from './settings.ts';
import { Translator } from './translator.ts';
import { isUnguessable } from './users/credentials.ts';
import { SessionShare } from './users/share.ts';
import { Users } from './users/users.ts';

/** What a follower needs of the copy process. */
export interface FollowerHost {
  accepts(request: Request): boolean;
  /** The request after the output's rewrites, to see where it will go. */
  readonly rewritten: (request: Request) => Request;
  /** Redacts and rewrites a translated request. */
  prepare(request: Request, translator: Translator): Request | Loss;
  release(ticket: number, request: Request | Loss): void;
  count(figure: SessionFigure): void;
  /** A read of this route has been answered, or a request has needed a value from one. */
  noteRead(route: string, event: 'answered' | 'needed'): void;
  readonly withinTime: TimeLimit;
  /** Something is due, so `advance` should be called. */
  readonly wake: () => void;
}

interface Arrival extends Handover {
  /** With no ticket, the mirror will not get this exchange, which is only watched. */
  readonly ticket: number | undefined;
  readonly exchange: Exchange;
  readonly stamp: bigint;
}

interface Ticket {
  readonly followed: SessionRequest;
  readonly slot: SendSlot;
  copy?: Pick<CopyOutcome, 'sent' | 'replacements'>;
}

const HOLD_MS = { live: LIMITS.liveSortMs, stream: LIMITS.streamSortMs, files: 0 };

/** Follows the sessions of one output: it orders its copies, translates them, and learns from the mirror's answers. */
export class Follower {
  /** For how long the mirror has had copies to answer. Copies wait by this clock. */
  mirrorMs = 0;
  readonly #settings: FollowSettings;
  readonly #host: FollowerHost;
  readonly #memory: SessionMemory;
  readonly #share: SessionShare;
  readonly #users: Users;
  readonly #arrivals: Arrivals<Arrival>;
  readonly #timeline = new Timeline();
  readonly #requests = new SessionRequests();
  readonly #schedule = new Schedule();
  readonly #doubts = new Doubts();
  readonly #tickets = new Map<number, Ticket>();

  constructor(settings: FollowSettings, host: FollowerHost) {
    this.#settings = settings;
    this.#host = host;
    this.#memory = new SessionMemory(settings, host.withinTime);
    this.#share = new SessionShare(settings.limit);
    this.#users = new Users(this.#memory.registry);
    this.#arrivals = new Arrivals(HOLD_MS[settings.source], host.wake);
  }

  follow(ticket: number | undefined, exchange: Exchange, handover: Handover): void {
    const stamp = this.#timeline.stampOf(exchange);
    this.#arrivals.add({ ticket, exchange, stamp, ...handover }, stamp);
  }

  /** Releases each copy whose turn has come. */
  advance(): void {
    for (const arrival of this.#arrivals.take()) {
      try {
        this.#admit(arrival, this.#read(arrival));
      } catch (error) {
        if (arrival.ticket !== undefined) this.#host.release(arrival.ticket, lossFrom(error));
      }
    }
    this.#schedule.advance(this.mirrorMs);
  }

  /** Undefined for a further clone, which is not compared, and for a ticket of an earlier copy process. */
  answered(number: number, given: Answer | Loss, timing: Timing): Side | undefined {
    const ticket = this.#tickets.get(number);
    if (!ticket?.copy) return undefined;
    this.#finish(number, ticket);
    const { followed, slot } = ticket;
    const { sent, replacements } = ticket.copy;
    const result = unmounted(given, this.#settings.baseUrl, followed.exchange);
    const copy = { exchange: followed.exchange, sent, result, ...timing };
    const mirror = typeof result === 'string' ? undefined : result.response;
    const doubts = this.#doubts.about(followed, slot, mirror, replacements.hasUnknownToken);
    const pair = doubts.lacksSession ? 'no_session' : pairOf(copy, this.#host.withinTime);
    const pairs = this.#memory.learn(followed, {
      sent,
      replacements,
      pair,
      isAccepted: wasAccepted(followed.exchange, mirror),
      mirror: typeof given === 'string' ? undefined : given.response,
    });
    if (doubts.lacksSession) this.#host.count('no_session');
    if (followed.route !== undefined) this.#host.noteRead(followed.route, 'answered');
    if (followed.clone > 0) return undefined;
    const session = viewOf(pairs, secretsAmong(replacements.replaced), { pathIds: madeIdsInPath(followed), ...doubts });
    return { copy, baseUrl: this.#settings.baseUrl, pair, session };
  }

  /** The ids that writes have created, for what is no answer. */
  createdIds(): AnswerPairs {
    return new AnswerPairs({ ...this.#memory.of(0), path: '/' });
  }

  #read({ ticket, exchange, stamp, ...handover }: Arrival): SessionRequest {
    const { request, response } = exchange;
    const { clone, isBehind } = handover;
    const app = this.#host.withinTime([request], () => readApp(exchange));
    const identity = this.#memory.registry.identify(app.request, clone);
    const isRead = isSafeMethod(request.method);
    const hasNoRoom = isBehind || ticket === undefined;
    const [known] = identity.credentials;
    // A page that will be left out is not worth opening. JSON may give a token, by which its session is known.
    const isPassedOver = isBehind && isRead && (!known || known.session.leftOutAs !== undefined);
    const answer =
      isPassedOver && !(response?.message && mediaType(response.message).includes('json'))
        ? readAnswer(exchange, false)
        : this.#host.withinTime([response?.message], app.answer);

    const reading = { request: app.request, answer };
    const sender = this.#users.senderOf(exchange, reading, identity, (name, givesCredential) => {
      if (!this.#share.admits(name, clone)) return 'skipped_limit';
      return hasNoRoom && (isRead || givesCredential) ? 'dropped_queue' : undefined;
    });
    const start = this.#timeline.startOf(stamp);
    return this.#requests.admit({ exchange, start, memory: this.#memory.of(clone), ...handover, ...sender }, reading);
  }

  #admit({ ticket: number, stamp }: Arrival, followed: SessionRequest): void {
    const { exchange, session, sessionIds } = followed;
    const { request } = exchange;
    const { source, limit, isCompared } = this.#settings;
    const refusal = this.#host.accepts(request) ? undefined : 'skipped_rule';
    const loss = session.leftOutAs ?? refusal;
    // A request that is left out may still send a token back, which is what shows it to be one.
    const isOnlyRead = loss === 'skipped_rule' && (request.body.length > 0 || request.target.includes('='));
    if (number === undefined || (loss && !isOnlyRead)) {
      noteMissed(followed, 'unsent');
      return number === undefined ? undefined : this.#host.release(number, loss as Loss);
    }
    if (!loss) this.#share.noteCopy();
    const slot: SendSlot = {
      isWrite: !loss && !isSafeMethod(request.method),
      sessions: sessionIds,
      path: detached(pathOf(request)),
      isOutOfOrder: false,
      go: (overtaken) => this.#send(number, overtaken, loss),
      ...waitsOf(followed, mostCopies(limit), isCompared),
      ...slotTimesOf(exchange, stamp, source, this.mirrorMs),
    };
    this.#tickets.set(number, { followed, slot });
    this.#schedule.add(slot);
  }

  #send(number: number, overtaken: readonly SendSlot[], loss: Loss | undefined): void {
    const ticket = this.#tickets.get(number) as Ticket;
    const { followed, slot } = ticket;
    const prepared = this.#translate(ticket, loss);
    if (typeof prepared === 'string') {
      this.#finish(number, ticket);
      noteMissed(followed, 'unsent');
    } else {
      const { deleted } = followed.records;
      if (deleted) followed.memory.records.endClaim(deleted.row, followed.end);
      this.#doubts.disorder.note(slot, overtaken);
      if (overtaken.length > 0) this.#host.count('out_of_order');
      this.#countSession(followed);
    }
    this.#host.release(number, prepared);
  }

  #translate(ticket: Ticket, loss: Loss | undefined): Request | Loss {
    const { request } = ticket.followed.exchange;
    try {
      return this.#host.withinTime([request], () => {
        const sources = this.#memory.sourcesFor(ticket.followed, this.#host.rewritten);
        const translator = new Translator(request, sources);
        const translated = translator.translate();
        const sent = loss ?? this.#host.prepare(translated, translator);
        if (typeof sent === 'string') return sent;
        ticket.copy = { sent, replacements: sources.replacements };
        for (const route of sources.replacements.neededRoutes) this.#host.noteRead(route, 'needed');
        return sent;
      });
    } catch (error) {
      return lossFrom(error);
    }
  }

  #countSession({ identity, session }: SessionRequest): void {
    const counted = session.asGuest ?? session;
    if (identity.credentials.length === 0 || session.isBroken || counted.isCounted) return;
    counted.isCounted = true;
    this.#host.count('followed');
  }

  #finish(number: number, { slot }: Ticket): void {
    this.#tickets.delete(number);
    this.#schedule.finish(slot);
  }
}

/** A function of its own, so that a view that waits for a baseline keeps no answer alive. */
function viewOf(
  pairs: AnswerPairs,
  sentSecrets: readonly string[],
  state: Pick<SessionView, 'lacksSession' | 'doubt' | 'pathIds'>,
): SessionView {
  return { pairs, secrets: () => [...sentSecrets, ...pairs.secrets], ...state };
}

function madeIdsInPath({ records }: SessionRequest): string[] {
  const isRandom = ({ id, row: { pair } }: ShownId): boolean => pair !== undefined && isUniquePair(id, pair.mirror);
  return records.inPath.filter(isRandom).map(({ id }) => detached(id));
}

/** Both sides' values, without the UUIDs, which are mostly ids. */
function secretsAmong(replaced: ReadonlyMap<string, string>): string[] {
  return [...replaced.keys(), ...replaced.values()]
    .filter((value) => isUnguessable(value) && !/^[\da-f-]{36}$/.test(value))
    .map(detached);
}
