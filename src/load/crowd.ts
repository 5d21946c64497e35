import type { Player } from '../analysis/sessions/clones/player.ts';
import { Queue } from '../core/pipeline/queue.ts';
import { Waiters } from '../core/pipeline/waiters.ts';
import { Outcomes, type Period } from './figures.ts';
import type { Line, Visit } from './recording.ts';
import type { Target } from './target.ts';

/** One clone of one visit. */
export interface User {
  readonly visit: Visit;
  readonly player: Player | undefined;
  /** How many of its requests have had their turn, and how many have ended. */
  turns: number;
  ended: number;
  /** Of the request that is waiting or under way. */
  dueAt: number;
  period: Period | undefined;
}

/** The users of one step. A request is due at its turn, or when the one before it has ended, whichever is later. */
export class Crowd {
  /** Those that have begun their visit, and not ended it. */
  size = 0;
  /** Where the requests count that fall due now. With none, the step is over, and no more do. */
  period: Period | undefined;
  #recent = new Outcomes();
  readonly #target: Target;
  /** Those with a request that is due, and not answered. */
  readonly #busy = new Set<User>();
  readonly #waiting = new Queue<User>();
  readonly #waiters = new Waiters();
  #underWay = 0;
  #isSending = false;

  constructor(target: Target) {
    this.#target = target;
  }

  get unanswered(): number {
    return this.#busy.size;
  }

  join(visit: Visit): User {
    this.size++;
    return { visit, player: this.#target.newPlayer(visit), turns: 0, ended: 0, dueAt: 0, period: undefined };
  }

  takeTurn(user: User, at: number): void {
    if (user.turns++ === user.ended) this.#fallDue(user, at);
  }

  /** What has ended since the last call. */
  takeRecent(): Outcomes {
    const recent = this.#recent;
    this.#recent = new Outcomes();
    return recent;
  }

  async answered(): Promise<void> {
    await this.#waiters.until(() => this.#busy.size === 0);
  }

  /** What is still unanswered has failed. */
  giveUp(): void {
    this.#waiting.takeAll();
    for (const user of this.#busy) this.#end(user, 'no answer by the end of the step');
  }

  #fallDue(user: User, at: number): void {
    if (!this.period) return;
    user.dueAt = at;
    user.period = this.period;
    this.#busy.add(user);
    this.#waiting.push(user);
    this.#send();
  }

  #send(): void {
    // A request may fail as it is sent.
    if (this.#isSending) return;
    this.#isSending = true;
    while (this.#waiting.length > 0 && this.#underWay < this.#target.options.connections) {
      const user = this.#waiting.shift() as User;
      this.#underWay++;
      this.#target.send(user.visit[user.ended] as Line, user.player, (failure) => {
        this.#underWay--;
        this.#end(user, failure);
        this.#send();
      });
    }
    this.#isSending = false;
  }

  #end(user: User, failure: string | undefined): void {
    if (!this.#busy.delete(user)) return;
    const now = performance.now();
    const { route } = user.visit[user.ended++] as Line;
    user.period?.outcomesOf(route).add(now - user.dueAt, failure);
    this.#recent.add(now - user.dueAt, failure);
    if (this.period) this.period.ended++;
    if (user.ended === user.visit.length) this.size--;
    else if (user.turns > user.ended) this.#fallDue(user, now);
    this.#waiters.recheck();
  }
}
