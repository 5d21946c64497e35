import type { Tally } from '../../analysis/report/tally/tally.ts';
import type { Handover } from '../../analysis/sessions/settings.ts';
import { fieldValue, isSafeMethod, NO_BYTES, type Request } from '../../core/http/message.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import { type Counters, type Loss, SESSION_FIGURES, type SessionFigure } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { type Exchange, exchangeWeight } from '../../core/pipeline/exchange.ts';
import { type Answer, type Copy, type Output, passingOn } from '../../core/pipeline/output.ts';
import { type FromChild, packExchange, type Release, unpack } from '../messages.ts';
import { exchangeWithin } from './answer-size.ts';
import type { Backlog } from './backlog.ts';
import type { Compared, CompareQueue } from './compare-queue.ts';
import { MirrorClock } from './mirror-clock.ts';
import type { OnDone, Supervisor } from './supervisor.ts';

export interface FollowedOptions {
  readonly compared: Compared;
  readonly supervisor: Supervisor;
  readonly compareQueue: CompareQueue;
  /** Undefined where the source waits instead. */
  readonly backlog: Backlog | undefined;
  readonly counters: Counters;
  readonly log: Log;
}

interface Waiting {
  readonly copy: Copy;
  readonly handover: Handover;
}

const PING_MS = 100;
const MOST_WATCHED = 256;
const WATCHED_BYTES = 16 * KB;
const UNANSWERED_BEFORE_NOTE = 20;

/** The relay's side of following sessions. Each copy waits under a ticket until the copy process lets it go. */
export class FollowedCopies {
  readonly #options: FollowedOptions;
  readonly #waiting = new Map<number, Waiting>();
  /** The copies that are with the mirror. */
  readonly #tickets = new Map<Copy, number>();
  readonly #clock = new MirrorClock();
  /** Those of them that an earlier copy process let go. The next one cannot wait for them, so its releases do. */
  #orphans = new Set<Copy>();
  #heldReleases: Release[] = [];
  /** The waiting tickets that the copy process knows of, and so would forget if it ended. */
  readonly #handedOver = new Set<number>();
  #next: Output | undefined;
  #pinger: NodeJS.Timeout | undefined;
  #deathsSinceRelease = 0;
  #lastTicket = 0;
  #watched = 0;
  #hasSeenResponse = false;
  #isReleasing = false;

  constructor(options: FollowedOptions) {
    this.#options = options;
    options.counters.sessions = { followed: 0, no_session: 0, out_of_order: 0 };
  }

  /** The output to stand before `next`. */
  before(next: Output): Output {
    const { supervisor, backlog, compared } = this.#options;
    this.#next = next;
    supervisor.listen({
      onMessage: (message) => this.#receive(message),
      onLost: () => this.#handOverAgain(),
    });
    return {
      ...passingOn(next),
      send: (copy) => this.#follow(copy),
      leavesOut: (exchange, clone) => backlog?.leavesOut(compared.output, exchange, clone) ?? false,
      missed: (exchange, clone) => this.#watch(exchange, clone),
      close: () => {
        if (this.#lastTicket > 0) this.#noteMissingResponses();
        clearTimeout(this.#pinger);
        this.#endAll(this.#waiting.keys(), 'dropped_shutdown');
        return next.close();
      },
    };
  }

  /** Only the first call for a copy counts. */
  answered(copy: Copy, result: Answer | Loss): void {
    const { compareQueue, compared } = this.#options;
    const ticket = this.#tickets.get(copy);
    if (ticket === undefined) return;
    this.#tickets.delete(copy);
    this.#clock.set(this.#tickets.size > 0);
    const side = copy.clone ? { ...compared, isReported: false, isJoined: false } : compared;
    if (result !== 'dropped_shutdown') compareQueue.addAnswered(side, ticket, copy, result, this.#clock.ms);
    this.#orphans.delete(copy);
    void this.#releaseHeld();
  }

  #follow(copy: Copy): void {
    const { original } = copy;
    const ticket = ++this.#lastTicket;
    this.#hasSeenResponse ||= original.response !== undefined && original.response.kind !== 'head';
    if (ticket === UNANSWERED_BEFORE_NOTE) this.#noteMissingResponses();
    this.#waiting.set(ticket, { copy, handover: this.#handoverOf(original, copy.clone ?? 0) });
    this.#handOver(ticket);
  }

  #handoverOf(exchange: Exchange, clone: number): Handover {
    const { backlog, compared } = this.#options;
    return (
      backlog?.handoverOf(compared.output, exchange, clone) ?? { clone, isBehind: false, followsLeftOutReads: false }
    );
  }

  #handOver(ticket: number): void {
    const { copy, handover } = this.#waiting.get(ticket) as Waiting;
    this.#runFollow(ticket, copy.original, handover, (_, hasFailed) => {
      if (hasFailed) return this.#endAll([ticket], 'failed_internal');
      if (this.#waiting.has(ticket)) this.#handedOver.add(ticket);
      this.#pingSoon();
    });
  }

  #runFollow(ticket: number | undefined, exchange: Exchange, handover: Handover, onDone: OnDone): void {
    const { supervisor, compared } = this.#options;
    const job = {
      output: compared.output,
      ticket,
      exchange: packExchange(exchange),
      handover,
      mirrorMs: this.#clock.ms,
    };
    supervisor.run({ type: 'follow', ...job }, exchangeWeight(exchange), onDone);
  }

  /** None of the waiting copies has been sent, so the next copy process can take them all. */
  #handOverAgain(): void {
    this.#orphans = new Set(this.#tickets.keys());
    this.#heldReleases = [];
    const tickets = [...this.#handedOver].sort((a, b) => a - b);
    this.#handedOver.clear();
    // The first in line may be what kills it.
    if (tickets.length > 0 && ++this.#deathsSinceRelease >= LIMITS.copyProcessDeaths) {
      this.#deathsSinceRelease = 0;
      this.#endAll(tickets.splice(0, 1), 'failed_internal');
    }
    for (const ticket of tickets) this.#handOver(ticket);
  }

  /** While copies wait in it, the copy process is told the time now and then. By that, the watchdog can also tell that it lives. */
  #pingSoon(): void {
    if (this.#pinger || this.#handedOver.size === 0) return;
    const { supervisor, compared } = this.#options;
    const again = (): void => {
      this.#pinger = undefined;
      this.#pingSoon();
    };
    this.#pinger = setTimeout(
      () => supervisor.run({ type: 'ping', output: compared.output, mirrorMs: this.#clock.ms }, 0, again),
      PING_MS,
    );
  }

  /** The copy process hears of a dropped write, since what follows from that is no finding, and of a cookie's new value. */
  #watch(whole: Exchange, clone: number): void {
    const { request, response } = whole;
    const isWrite = !isSafeMethod(request.method);
    const setsCookie = response?.message && fieldValue(response.message, 'set-cookie') !== undefined;
    if (!(isWrite || setsCookie) || this.#watched >= MOST_WATCHED) return;
    const exchange = { ...exchangeWithin(whole, isWrite ? WATCHED_BYTES : 0), request: { ...request, body: NO_BYTES } };
    this.#watched++;
    this.#runFollow(undefined, exchange, this.#handoverOf(whole, clone), () => this.#watched--);
  }

  #receive({ releases, tallies, spareRoutes }: FromChild): void {
    const { compared, backlog } = this.#options;
    for (const [route, isSpare] of spareRoutes) backlog?.noteSpare(route, isSpare);
    for (const tally of tallies) this.#countSessions(tally);
    for (const release of releases) {
      if (release.output !== compared.output) continue;
      this.#deathsSinceRelease = 0;
      this.#heldReleases.push(release);
    }
    void this.#releaseHeld();
  }

  #countSessions({ sessions }: Tally): void {
    const { compared, counters } = this.#options;
    if (!sessions || !counters.sessions) return;
    for (const figure of Object.keys(SESSION_FIGURES) as SessionFigure[])
      counters.sessions[figure] += sessions[`${figure} ${compared.output}`] ?? 0;
  }

  /** No copy is sent while there would be no room for its answer. */
  async #releaseHeld(): Promise<void> {
    const { compareQueue, compared } = this.#options;
    if (this.#isReleasing) return;
    this.#isReleasing = true;
    while (this.#heldReleases.length > 0 && this.#orphans.size === 0 && this.#tickets.size < compared.connections) {
      const room = compareQueue.room();
      if (room) await room;
      else this.#release(this.#heldReleases.shift() as Release);
    }
    this.#isReleasing = false;
  }

  #release({ ticket, prepared }: Release): void {
    const copy = this.#take(ticket);
    if (typeof prepared === 'string') copy?.end(prepared);
    else if (copy) this.#send(ticket, copy, unpack(prepared.request));
  }

  #send(ticket: number, copy: Copy, request: Request): void {
    const { original } = copy;
    const released: Copy = {
      original,
      clone: copy.clone,
      exchange: { id: original.id, nanoseconds: original.nanoseconds, request },
      begin: () => copy.begin(),
      end: (loss) => {
        if (loss) this.answered(released, loss);
        copy.end(loss);
      },
    };
    this.#tickets.set(released, ticket);
    this.#clock.set(true);
    this.#next?.send(released);
  }

  #take(ticket: number): Copy | undefined {
    const copy = this.#waiting.get(ticket)?.copy;
    this.#waiting.delete(ticket);
    this.#handedOver.delete(ticket);
    return copy;
  }

  #endAll(tickets: Iterable<number>, loss: Loss): void {
    for (const ticket of tickets) this.#take(ticket)?.end(loss);
  }

  #noteMissingResponses(): void {
    const message =
      "--follow-sessions needs the app's responses, and this input has none, so copies go as they were recorded. Record with --track-response";
    if (!this.#hasSeenResponse) this.#options.log.once('no responses', 'warning', { message });
  }
}
