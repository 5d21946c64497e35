import { createHash, randomBytes } from 'node:crypto';
import type { Redis } from 'ioredis';
import { pause } from '../../../core/helpers/time.ts';
import { Waiters } from '../../../core/pipeline/waiters.ts';
import { groupKey } from '../../../traffic/redis/group.ts';
import { EVEN_WHEN_FULL } from '../../../traffic/redis/scripts.ts';
import { addTally } from './merge.ts';
import { formatTally, parseTally, type StoredTally } from './stored-tally.ts';
import { emptyTally, type Tally } from './tally.ts';

const SHARE_MS = 250;
const REMEMBERED_WORKERS = 200;

// Its keys are the findings and the stream. Its arguments are the old tally's hash, the new tally, the group, and entries' ids.
const STORE_IF_UNCHANGED = `${EVEN_WHEN_FULL}
if redis.sha1hex(redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
for at = 4, #ARGV do redis.call('XACK', KEYS[2], ARGV[3], ARGV[at]) end
return 1`;

export interface SharedFindingsOptions {
  readonly redis: Redis;
  readonly stream: string;
  readonly group: string;
  readonly onShared: (group: Tally) => void;
  readonly onTrouble: (error: unknown) => void;
}

/** Adds a worker's findings to its group's one tally. An entry is acknowledged in the same step as its result is stored. */
export class SharedFindings {
  readonly #options: SharedFindingsOptions;
  readonly #key: string;
  readonly #worker: string = randomBytes(6).toString('hex');
  readonly #closing = new AbortController();
  readonly #waiters = new Waiters();
  #unshared: Tally | undefined;
  #entries: string[] = [];
  #sharing: Promise<void> | undefined;
  #begun = 0;
  #stored = 0;
  /** All that we have added to the tally that Redis holds, in case Redis loses it. */
  #own: Tally = emptyTally();
  #mayBeLost = false;

  constructor(options: SharedFindingsOptions) {
    this.#options = options;
    this.#key = groupKey(options.stream, options.group, 'findings');
  }

  add(more: Tally): void {
    this.#unshared ??= emptyTally();
    addTally(this.#unshared, more);
    this.#sharing ??= this.#shareAll();
  }

  /** `more` completes the results of these entries. Resolves once both are in Redis. */
  async acknowledge(entries: readonly string[], more: Tally): Promise<void> {
    const share = this.#begun + 1;
    this.#entries.push(...entries);
    this.add(more);
    await this.#waiters.until(() => this.#stored >= share);
  }

  /** For when Redis may have restarted. Findings that vanish at any other time were deleted, to start a new report. */
  checkForLoss(): void {
    if (this.#stored === 0) return;
    this.#mayBeLost = true;
    this.add(emptyTally());
  }

  /** From now on nothing waits to be gathered. */
  hurry(): void {
    this.#closing.abort();
  }

  async shared(): Promise<void> {
    await this.#sharing;
  }

  async #shareAll(): Promise<void> {
    while (this.#unshared) {
      if (this.#begun > 0) await pause(SHARE_MS, this.#closing.signal);
      const ours = this.#unshared;
      const entries = this.#entries;
      this.#unshared = undefined;
      this.#entries = [];
      this.#begun++;
      for (let isShared = false; !isShared; ) {
        isShared = await this.#tryToShare(ours, entries).catch((error) => {
          this.#options.onTrouble(error);
          return pause(SHARE_MS).then(() => false);
        });
      }
      addTally(this.#own, ours);
      this.#stored++;
      this.#waiters.recheck();
    }
    this.#sharing = undefined;
  }

  async #tryToShare(ours: Tally, entries: readonly string[]): Promise<boolean> {
    const { redis, stream, group: name, onShared } = this.#options;
    const share = this.#shareName(this.#begun);
    const stored = await redis.get(this.#key);
    const group = parseTally(stored, this.#key);
    if (!group.shares?.includes(share)) {
      this.#mendLoss(group);
      addTally(group, ours);
      const others = group.shares?.filter((other) => !other.startsWith(this.#worker)) ?? [];
      group.shares = [...others, share].slice(-REMEMBERED_WORKERS);
      const before = createHash('sha1')
        .update(stored ?? '')
        .digest('hex');
      if (!(await redis.eval(STORE_IF_UNCHANGED, 2, this.#key, stream, before, formatTally(group), name, ...entries)))
        return false;
    }
    this.#mayBeLost = false;
    if (this.#unshared) addTally(group, this.#unshared);
    onShared(group);
    return true;
  }

  /** Where our last share is gone, puts back what we can. What dead workers had found cannot come back, so the tally says so. */
  #mendLoss(group: StoredTally): void {
    const { shares = [] } = group;
    if (this.#stored === 0 || shares.includes(this.#shareName(this.#stored)) || shares.length >= REMEMBERED_WORKERS)
      return;
    if (!this.#mayBeLost) {
      this.#own = emptyTally();
      return;
    }
    group.hasLostPart = true;
    // Our part may be there up to a snapshot. To count it twice is better than to lose a finding.
    addTally(group, this.#own);
  }

  #shareName(number: number): string {
    return `${this.#worker}-${number}`;
  }
}
