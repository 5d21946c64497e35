import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Redis } from 'ioredis';
import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { addedKey, type Entry } from './entry.ts';
import { BOOK_TURN, CLAIM, CREATE, EVEN_WHEN_FULL, GIVE_BACK, HOLD_LEASE, LEAVE, READ, RENEW } from './scripts.ts';

type RawEntry = [id: Buffer, fields: Buffer[] | null, deliveries?: number];

export function groupKey(stream: string, group: string, name: string): string {
  return `${stream}:${group}:${name}`;
}

/** How many entries the group has not finished with: those that it has not read, trimmed or not, and those that are held. */
export async function countWaiting(redis: Redis, stream: string, group: string): Promise<number> {
  const [added, position] = await redis.mget(addedKey(stream), groupKey(stream, group, 'position'));
  const held = await redis.xpending(stream, group).then(
    ([count]) => Number(count),
    (error) => (messageOf(error).includes('NOGROUP') ? 0 : Promise.reject(error)),
  );
  return held + (position === null ? await redis.xlen(stream) : Math.max(0, Number(added) - Number(position)));
}

/** One worker's commands on a consumer group. Each rejects while Redis is away. */
export class Group {
  readonly #redis: Redis;
  readonly #stream: string;
  readonly #name: string;
  readonly #consumer: string = `${hostname()}-${process.pid}-${randomBytes(3).toString('hex')}`;
  // As of the last read. An eviction may take the keys that say the same.
  #lag = 0;
  #position = 0;

  constructor(redis: Redis, stream: string, name: string) {
    this.#redis = redis;
    this.#stream = stream;
    this.#name = name;
  }

  /** Starts the group at the oldest entry. Returns how many went with an evicted stream, or undefined if the group exists. */
  async create(): Promise<number | undefined> {
    try {
      const evicted = Math.max(Number(await this.#run(CREATE, this.#position)), this.#lag);
      this.#lag = 0;
      return evicted;
    } catch (error) {
      if (!messageOf(error).includes('BUSYGROUP')) throw error;
      return undefined;
    }
  }

  /** `missed`: trimmed before the group could read them. `lag`: still to be read. */
  async read(most: number): Promise<{ entries: Entry[]; missed: number; lag: number; isFirstRead: boolean }> {
    const [raw, missed, lag, position, passed] = (await this.#run(READ, most)) as [
      RawEntry[],
      number,
      number,
      number,
      number,
    ];
    this.#lag = lag;
    this.#position = position;
    return { entries: raw.map(toEntry), missed, lag, isFirstRead: passed === missed + raw.length };
  }

  /** Takes over entries that were given back, or have been held in silence for `idleMs`. */
  async claim(idleMs: number, cursor: string): Promise<{ entries: Entry[]; missed: number; cursor: string }> {
    const [next, raw, trimmed] = (await this.#run(CLAIM, Math.ceil(idleMs), cursor)) as [Buffer, RawEntry[], Buffer[]];
    return { entries: raw.map(toEntry), missed: trimmed.length, cursor: next.toString() };
  }

  /** For entries of which nothing was sent, so that another worker may send them whatever their method. */
  async giveBack(ids: readonly string[]): Promise<void> {
    await this.#run(GIVE_BACK, ...ids);
  }

  async renew(ids: readonly string[]): Promise<void> {
    await this.#run(RENEW, ...ids);
  }

  async acknowledge(ids: readonly string[]): Promise<void> {
    await this.#redis.xack(this.#stream, this.#name, ...ids);
  }

  async setAside({ id, fields }: Entry, problem: string): Promise<void> {
    const key = groupKey(this.#stream, this.#name, 'rejected');
    await this.#redis.xadd(key, 'MAXLEN', LIMITS.redisRejected, '*', 'entry', id, 'problem', problem, ...fields);
  }

  async leave(): Promise<void> {
    await this.#run(LEAVE);
  }

  /** Says whether this worker holds the group's lease for the next `ms`. With 0, it gives the lease up. */
  async holdLease(ms: number): Promise<boolean> {
    const key = groupKey(this.#stream, this.#name, 'lease');
    return (await this.#redis.eval(HOLD_LEASE, 1, key, this.#consumer, Math.ceil(ms))) === 1;
  }

  /** Returns the milliseconds until this worker's turn to send to `output`. */
  async bookTurn(output: string, spacingMs: number): Promise<number> {
    const key = groupKey(this.#stream, this.#name, `turn:${output}`);
    return Number(await this.#redis.eval(BOOK_TURN, 1, key, Math.ceil(spacingMs * 1000))) / 1000;
  }

  #run(script: string, ...args: (string | number)[]): Promise<unknown> {
    const keys = [
      this.#stream,
      ...['passed', 'position'].map((name) => groupKey(this.#stream, this.#name, name)),
      addedKey(this.#stream),
    ];
    return this.#redis.callBuffer('EVAL', [
      EVEN_WHEN_FULL + script,
      keys.length,
      ...keys,
      this.#name,
      this.#consumer,
      ...args,
    ]);
  }
}

function toEntry([id, fields, deliveries = 1]: RawEntry): Entry {
  return { id: id.toString('latin1'), fields: fields ?? [], isRepeat: deliveries > 1 };
}
