import type { Request } from '../http/message.ts';
import { isSafeMethod, NO_BYTES } from '../http/message.ts';
import { KB, LIMITS, SECOND } from '../limits.ts';
import type { Counters, Loss, SessionFigure } from '../observe/counters.ts';
import { SESSION_FIGURES } from '../observe/counters.ts';
import type { Log } from '../observe/log.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import { exchangeWeight } from '../pipeline/exchange.ts';
import type { Answer, Copy, Output } from '../pipeline/output.ts';
import { passingOn } from '../pipeline/output.ts';
import type { Tally } from '../report/tally.ts';
import type { Compared, CompareQueue } from './compare-queue.ts';
import type { FromChild, Release } from './messages.ts';
import { packExchange, unpack } from './messages.ts';
import type { Supervisor } from './supervisor.ts';

export interface FollowedOptions {
  readonly compared: Compared;
  readonly supervisor: Supervisor;
  readonly compareQueue: CompareQueue;
  readonly counters: Counters;
  readonly log: Log;
}

const WATCHED_WRITES = 256;
const WATCHED_BYTES = 16 * KB;
const UNANSWERED_BEFORE_NOTE = 20;

/** The relay's side of following sessions. Each copy waits under a ticket until the copy process lets it go. */
export class FollowedCopies {
  readonly #options: FollowedOptions;
  readonly #waiting = new Map<number, Copy>();
  /** The copies that are with the mirror. */
  readonly #tickets = new Map<Copy, number>();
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

  constructor(options: FollowedOptions) {
    this.#options = options;
    options.counters.sessions = { followed: 0, no_session: 0, out_of_order: 0 };
  }

  /** The output to stand before `next`. */
  before(next: Output): Output {
    this.#next = next;
    this.#options.supervisor.listen({
      onMessage: (message) => this.#receive(message),
      onLost: () => this.#handOverAgain(),
    });
    return {
      ...passingOn(next),
      send: (copy) => this.#follow(copy),
      missed: (exchange) => this.#watch(exchange),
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
    if (result !== 'dropped_shutdown') compareQueue.addAnswered(compared, ticket, copy, result);
    if (this.#orphans.delete(copy)) this.#releaseHeld();
  }

  #follow(copy: Copy): void {
    const { original } = copy;
    const ticket = ++this.#lastTicket;
    this.#hasSeenResponse ||= original.response !== undefined || original.isResponseTooLarge === true;
    if (ticket === UNANSWERED_BEFORE_NOTE) this.#noteMissingResponses();
    this.#waiting.set(ticket, copy);
    this.#handOver(ticket, original);
  }

  #handOver(ticket: number, exchange: Exchange): void {
    const { supervisor, compared } = this.#options;
    supervisor.run(
      { type: 'follow', output: compared.output, ticket, exchange: packExchange(exchange) },
      exchangeWeight(exchange),
      (_, hasFailed) => {
        if (hasFailed) return this.#endAll([ticket], 'failed_internal');
        if (this.#waiting.has(ticket)) this.#handedOver.add(ticket);
        this.#pingSoon();
      },
    );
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
    for (const ticket of tickets) this.#handOver(ticket, (this.#waiting.get(ticket) as Copy).original);
  }

  /** While copies wait in it, the copy process has a job now and then, by which the watchdog can tell that it lives. */
  #pingSoon(): void {
    if (this.#pinger || this.#handedOver.size === 0) return;
    const { supervisor, compared } = this.#options;
    const again = (): void => {
      this.#pinger = undefined;
      this.#pingSoon();
    };
    this.#pinger = setTimeout(() => supervisor.run({ type: 'ping', output: compared.output }, 0, again), SECOND);
  }

  /** What follows from a write that was dropped is no finding, so the copy process hears of it where that costs little. */
  #watch(whole: Exchange): void {
    const { supervisor, compared } = this.#options;
    const { request, response } = whole;
    if (isSafeMethod(request.method) || this.#watched >= WATCHED_WRITES) return;
    const kept = response && response.body.length > WATCHED_BYTES ? { ...response, body: NO_BYTES } : response;
    const exchange = { ...whole, request: { ...request, body: NO_BYTES }, response: kept };
    this.#watched++;
    supervisor.run(
      { type: 'follow', output: compared.output, ticket: undefined, exchange: packExchange(exchange) },
      exchangeWeight(exchange),
      () => this.#watched--,
    );
  }

  #receive({ releases, tallies }: FromChild): void {
    const { compared } = this.#options;
    for (const tally of tallies) this.#countSessions(tally);
    for (const release of releases) {
      if (release.output !== compared.output) continue;
      this.#deathsSinceRelease = 0;
      this.#heldReleases.push(release);
    }
    this.#releaseHeld();
  }

  #countSessions({ sessions }: Tally): void {
    const { compared, counters } = this.#options;
    if (!sessions || !counters.sessions) return;
    for (const figure of Object.keys(SESSION_FIGURES) as SessionFigure[])
      counters.sessions[figure] += sessions[`${figure} ${compared.output}`] ?? 0;
  }

  #releaseHeld(): void {
    if (this.#orphans.size > 0) return;
    for (const { ticket, prepared } of this.#heldReleases.splice(0)) {
      const copy = this.#take(ticket);
      if (typeof prepared === 'string') copy?.end(prepared);
      else if (copy) this.#send(ticket, copy, unpack(prepared.request));
    }
  }

  #send(ticket: number, copy: Copy, request: Request): void {
    const { original } = copy;
    const released: Copy = {
      original,
      exchange: { id: original.id, nanoseconds: original.nanoseconds, request },
      begin: () => copy.begin(),
      end: (loss) => {
        if (loss) this.answered(released, loss);
        copy.end(loss);
      },
    };
    this.#tickets.set(released, ticket);
    this.#next?.send(released);
  }

  #take(ticket: number): Copy | undefined {
    const copy = this.#waiting.get(ticket);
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
