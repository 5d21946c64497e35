import { ignore } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Group } from './group.ts';

// Shorter than --redis-claim-after, so that a worker which stands by has taken over by then.
const LEASE_SHARE = 3 / 4;
const RENEWALS = 4;

/** Lets one worker of a group read at a time, since one user's requests must all reach the same one. */
export class Lease {
  readonly #group: Group;
  readonly #ms: number;
  readonly #log: Log;
  readonly #renewer: NodeJS.Timeout;
  #heldUntil = 0;
  #wasHeld: boolean | undefined;

  constructor(group: Group, claimAfterMs: number, log: Log) {
    this.#group = group;
    this.#ms = claimAfterMs * LEASE_SHARE;
    this.#log = log;
    // By a timer of its own, so that it also lasts while the last copies drain.
    this.#renewer = setInterval(() => this.#wasHeld && this.#ask().catch(ignore), this.#ms / RENEWALS);
  }

  /** `taken` when it has just come from another worker, or from nobody. */
  async check(): Promise<'held' | 'taken' | 'not held'> {
    if (performance.now() < this.#heldUntil) return 'held';
    const isHeld = await this.#ask();
    return isHeld ? 'taken' : 'not held';
  }

  async release(): Promise<void> {
    clearInterval(this.#renewer);
    await this.#group.holdLease(0);
  }

  async #ask(): Promise<boolean> {
    const askedAt = performance.now();
    const isHeld = await this.#group.holdLease(this.#ms);
    this.#heldUntil = isHeld ? askedAt + this.#ms : 0;
    if (isHeld !== this.#wasHeld)
      this.#log.event(isHeld ? 'following' : 'standing-by', {
        message: isHeld ? "this worker follows the group's sessions" : "another worker follows the group's sessions",
      });
    this.#wasHeld = isHeld;
    return isHeld;
  }
}
