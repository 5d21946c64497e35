import { createHash } from 'node:crypto';
import type { Redis } from 'ioredis';
import { addTally, emptyTally, type Tally } from '../compare/tally.ts';
import { DuplicatorError } from '../errors.ts';
import { pause } from '../time.ts';

const SHARE_MS = 250;

const REPLACE_IF_UNCHANGED = `
if redis.sha1hex(redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[2])
return 1`;

export function parseTally(stored: string | null, key: string): Tally {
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
      await this.#share(ours).catch((error) => {
        this.#onTrouble(error);
        this.add(ours);
      });
    }
    this.#sharing = undefined;
  }

  async #share(ours: Tally): Promise<void> {
    for (;;) {
      const stored = await this.#redis.get(this.#key);
      const group = parseTally(stored, this.#key);
      addTally(group, ours);
      const before = createHash('sha1')
        .update(stored ?? '')
        .digest('hex');
      if (!(await this.#redis.eval(REPLACE_IF_UNCHANGED, 1, this.#key, before, JSON.stringify(group)))) continue;
      if (this.#unshared) addTally(group, this.#unshared);
      return this.#onShared(group);
    }
  }
}
