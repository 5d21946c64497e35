import { createHash, randomBytes } from 'node:crypto';
import type { Redis } from 'ioredis';
import { DuplicatorError } from '../errors.ts';
import { addTally } from '../report/merge.ts';
import { emptyTally, type Tally } from '../report/tally.ts';
import { pause } from '../time.ts';
import { EVEN_WHEN_FULL } from './scripts.ts';

const SHARE_MS = 250;
const REMEMBERED_WORKERS = 200;

/** `shares` holds each recent worker's last addition, so that one whose reply was lost is not made again. */
type StoredTally = Tally & { shares?: string[] };

const REPLACE_IF_UNCHANGED = `${EVEN_WHEN_FULL}
if redis.sha1hex(redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
return 1`;

export function parseTally(stored: string | null, key: string): StoredTally {
  if (stored === null) return emptyTally();
  try {
    const tally: Tally = JSON.parse(stored);
    if (tally.version === 1) return tally;
  } catch {
    // Reported below.
  }
  throw new DuplicatorError(
    'ERR_JOB_FAILED',
    `the Redis key ${key} does not hold findings of version 1. Upgrade, or delete the key.`,
  );
}

/** Adds a worker's findings to its group's one tally. */
export class SharedFindings {
  readonly #redis: Redis;
  readonly #key: string;
  readonly #onShared: (group: Tally) => void;
  readonly #onTrouble: (error: unknown) => void;
  readonly #worker: string = randomBytes(6).toString('hex');
  #shares = 0;
  #unshared: Tally | undefined;
  #sharing: Promise<void> | undefined;

  constructor(redis: Redis, key: string, onShared: (group: Tally) => void, onTrouble: (error: unknown) => void) {
    this.#redis = redis;
    this.#key = key;
    this.#onShared = onShared;
    this.#onTrouble = onTrouble;
  }

  add(more: Tally): void {
    this.#unshared ??= emptyTally();
    addTally(this.#unshared, more);
    this.#sharing ??= this.#shareAll();
  }

  async shared(): Promise<void> {
    await this.#sharing;
  }

  async #shareAll(): Promise<void> {
    while (this.#unshared) {
      await pause(SHARE_MS);
      const ours = this.#unshared;
      this.#unshared = undefined;
      const share = `${this.#worker}-${++this.#shares}`;
      for (let isShared = false; !isShared; ) {
        isShared = await this.#tryToShare(ours, share).catch((error) => {
          this.#onTrouble(error);
          return pause(SHARE_MS).then(() => false);
        });
      }
    }
    this.#sharing = undefined;
  }

  async #tryToShare(ours: Tally, share: string): Promise<boolean> {
    const stored = await this.#redis.get(this.#key);
    const group = parseTally(stored, this.#key);
    if (!group.shares?.includes(share)) {
      addTally(group, ours);
      const others = group.shares?.filter((other) => !other.startsWith(this.#worker)) ?? [];
      group.shares = [...others, share].slice(-REMEMBERED_WORKERS);
      const before = createHash('sha1')
        .update(stored ?? '')
        .digest('hex');
      if (!(await this.#redis.eval(REPLACE_IF_UNCHANGED, 1, this.#key, before, JSON.stringify(group)))) return false;
    }
    if (this.#unshared) addTally(group, this.#unshared);
    this.#onShared(group);
    return true;
  }
}
