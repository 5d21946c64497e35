import { pause } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import type { Group } from './group.ts';

const RETRY_MS = 100;
const RENEWALS_PER_CLAIM = 4;

export type Acknowledge = (ids: readonly string[]) => Promise<void>;

/** The entries that this worker has read and not yet acknowledged. It renews its hold on them until then. */
export class UnackedEntries {
  readonly #group: Group;
  readonly #acknowledgeAll: Acknowledge;
  readonly #onTrouble: (error: unknown) => void;
  readonly #held = new Set<string>();
  readonly #waiters = new Waiters();
  readonly #renewer: NodeJS.Timeout;
  #done: string[] = [];
  /** How many of the held ones are finished, and only wait to be acknowledged. */
  #finished = 0;
  #acknowledging: Promise<void> | undefined;
  #isRenewing = false;

  constructor(group: Group, acknowledge: Acknowledge, claimAfterMs: number, onTrouble: (error: unknown) => void) {
    this.#group = group;
    this.#acknowledgeAll = acknowledge;
    this.#onTrouble = onTrouble;
    this.#renewer = setInterval(() => void this.#renew(), claimAfterMs / RENEWALS_PER_CLAIM);
  }

  get size(): number {
    return this.#held.size;
  }

  /** Those that are still being worked on. Finished ones count too, once too many wait for their results to be stored. */
  get busy(): number {
    return this.#held.size - Math.min(this.#finished, LIMITS.redisUnstored);
  }

  /** False when it is held already. */
  add(id: string): boolean {
    return !this.#held.has(id) && Boolean(this.#held.add(id));
  }

  finish(id: string): void {
    this.#done.push(id);
    this.#finished++;
    this.#waiters.recheck();
    this.#acknowledging ??= this.#acknowledge();
  }

  fewerThan(count: number): Promise<void> | undefined {
    return this.#waiters.until(() => this.busy < count);
  }

  /** What is not finished by now is left for another worker to claim. */
  async close(): Promise<void> {
    clearInterval(this.#renewer);
    await this.#acknowledging;
  }

  async #acknowledge(): Promise<void> {
    do {
      await new Promise(setImmediate);
      const ids = this.#done;
      this.#done = [];
      try {
        await this.#acknowledgeAll(ids);
        this.#finished -= ids.length;
        for (const id of ids) this.#held.delete(id);
        this.#waiters.recheck();
      } catch (error) {
        this.#onTrouble(error);
        this.#done.push(...ids);
        await pause(RETRY_MS);
      }
    } while (this.#done.length > 0);
    this.#acknowledging = undefined;
  }

  async #renew(): Promise<void> {
    if (this.#isRenewing || this.#held.size === 0) return;
    this.#isRenewing = true;
    await this.#group.renew([...this.#held]).catch(this.#onTrouble);
    this.#isRenewing = false;
  }
}
