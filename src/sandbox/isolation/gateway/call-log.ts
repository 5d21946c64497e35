import type { Call } from '../../../analysis/diff/calls/call.ts';
import { addToGroup } from '../../../core/helpers/groups.ts';
import { countdown, pause } from '../../../core/helpers/time.ts';
import { weightOf } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { CallDestination, CallDestinations, Contact } from '../../../core/observe/destinations.ts';
import { addDestination } from '../../../core/observe/destinations.ts';
import type { KeptCalls } from '../messages.ts';

const OTHERS = '(others)';
const POLL_MS = 50;

/** Counts what a command reaches for, and keeps its calls where they will be compared. */
export class CallLog {
  readonly #keepsCalls: boolean;
  readonly #names = new Map<Contact, Set<string>>();
  readonly #byRoute = new Map<string, Call[]>();
  readonly #incomplete = new Set<string>();
  #news: CallDestinations = {};
  #keptCalls = 0;
  #keptBytes = 0;
  #activeAt = 0;

  constructor(keepsCalls: boolean) {
    this.#keepsCalls = keepsCalls;
  }

  get kept(): KeptCalls {
    return { byRoute: this.#byRoute, incomplete: this.#incomplete };
  }

  /** A call has begun, or goes on. */
  noteActivity(): void {
    this.#activeAt = performance.now();
  }

  count(kind: Contact, name: string, isAnswered = true): void {
    // A job that polls its database says nothing of whether more calls will come.
    if (kind !== 'allowed') this.noteActivity();
    const names = this.#names.get(kind) ?? new Set();
    this.#names.set(kind, names);
    if (names.size < LIMITS.destinations) names.add(name);
    addDestination(this.#news, {
      kind,
      name: names.has(name) ? name : OTHERS,
      count: 1,
      unanswered: Number(!isAnswered),
    });
  }

  /** `make` gives undefined for a call that could not be read, or was over the limit. */
  keep(route: string, make: () => Call | undefined): void {
    if (!this.#keepsCalls) return;
    const hasRoom = this.#keptCalls < LIMITS.keptCalls && this.#keptBytes < LIMITS.keptCallBytes;
    const call = hasRoom ? make() : undefined;
    if (!call) return void this.#incomplete.add(this.#incomplete.size < LIMITS.keptCalls ? route : OTHERS);
    this.#keptCalls++;
    this.#keptBytes += weightOf(call.request);
    addToGroup(this.#byRoute, route, call);
  }

  /** The counts since the last call. */
  takeNews(): CallDestination[] {
    const news = Object.values(this.#news);
    this.#news = {};
    return news;
  }

  /** Resolves when nothing has been called for a while from now on, or when that takes too long. */
  async quiet(): Promise<void> {
    this.noteActivity();
    const timeLeft = countdown(LIMITS.quietWaitMs);
    while (timeLeft() > 0 && performance.now() - this.#activeAt < LIMITS.quietMs) await pause(POLL_MS);
  }
}
