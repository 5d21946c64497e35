import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Redis } from 'ioredis';
import { messageOf } from '../errors.ts';
import { LIMITS, MB } from '../limits.ts';
import type { Entry } from './entry.ts';

type RawEntry = [id: Buffer, fields: Buffer[] | null];

const BATCH_BYTES = 2 * MB;
const ENTRIES_PER_STEP = 4;

// Redis's own count of what a group has read skips over trimmed entries, so the group keeps its place itself:
// `passed` is how many of all the entries ever added it has read or missed.
const READ = `
local function field(list, name)
  for at = 1, #list, 2 do if list[at] == name then return list[at + 1] end end
end
local entries, bytes, most = {}, 0, tonumber(ARGV[3])
while #entries < most and bytes < ${BATCH_BYTES} do
  local count = math.min(${ENTRIES_PER_STEP}, most - #entries)
  local reply = redis.call('XREADGROUP', 'GROUP', ARGV[1], ARGV[2], 'COUNT', count, 'STREAMS', KEYS[1], '>')
  if not reply then break end
  for _, entry in ipairs(reply[1][2]) do
    entries[#entries + 1] = entry
    for _, value in ipairs(entry[2]) do bytes = bytes + #value end
  end
end
local info = redis.call('XINFO', 'STREAM', KEYS[1])
local added = field(info, 'entries-added')
if not added then return redis.error_reply('ERR a worker needs Redis 7 or later') end
local passed = tonumber(redis.call('GET', KEYS[2]) or 0)
local missed = 0
if #entries > 0 then
  missed = math.max(0, added - field(info, 'length') - passed)
  passed = passed + missed + #entries
  redis.call('SET', KEYS[2], passed)
end
return {entries, missed, math.max(0, math.min(added - passed, field(info, 'length')))}`;

const CREATE = `
redis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], 0, 'MKSTREAM')
redis.call('DEL', KEYS[2])`;

// Only what is still ours: XCLAIM alone would take an entry back from the worker that has claimed it.
const RENEW = `
for at = 3, #ARGV do
  if #redis.call('XPENDING', KEYS[1], ARGV[1], ARGV[at], ARGV[at], 1, ARGV[2]) > 0 then
    redis.call('XCLAIM', KEYS[1], ARGV[1], ARGV[2], 0, ARGV[at], 'JUSTID')
  end
end`;

const LEAVE = `
if #redis.call('XPENDING', KEYS[1], ARGV[1], '-', '+', 1, ARGV[2]) == 0 then
  redis.call('XGROUP', 'DELCONSUMER', KEYS[1], ARGV[1], ARGV[2])
end`;

// Books the next free moment, by Redis's clock, and returns the microseconds until then.
const BOOK_TURN = `
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
local turn = math.max(now, tonumber(redis.call('GET', KEYS[1]) or 0))
local following = turn + ARGV[1]
redis.call('SET', KEYS[1], string.format('%.0f', following), 'PX', math.ceil((following - now) / 1000) + 1)
return turn - now`;

export function groupKey(stream: string, group: string, name: string): string {
  return `${stream}:${group}:${name}`;
}

/** One worker's commands on a consumer group. Each rejects while Redis is away. */
export class Group {
  readonly #redis: Redis;
  readonly #stream: string;
  readonly #name: string;
  readonly #consumer: string = `${hostname()}-${process.pid}-${randomBytes(3).toString('hex')}`;

  constructor(redis: Redis, stream: string, name: string) {
    this.#redis = redis;
    this.#stream = stream;
    this.#name = name;
  }

  /** Starts the group at the oldest entry, unless it exists. Says whether it is new. */
  async create(): Promise<boolean> {
    try {
      await this.#run(CREATE);
      return true;
    } catch (error) {
      if (!messageOf(error).includes('BUSYGROUP')) throw error;
      return false;
    }
  }

  /** `missed`: trimmed before the group could read them. `lag`: still to be read. */
  async read(most: number): Promise<{ entries: Entry[]; missed: number; lag: number }> {
    const [raw, missed, lag] = (await this.#run(READ, most)) as [RawEntry[], number, number];
    return { entries: raw.map(toEntry), missed, lag };
  }

  /** Takes over entries that have been held in silence for `idleMs`. */
  async claim(idleMs: number, cursor: string): Promise<{ entries: Entry[]; missed: number; cursor: string }> {
    const args = [this.#stream, this.#name, this.#consumer, Math.ceil(idleMs), cursor, 'COUNT', ENTRIES_PER_STEP * 4];
    const [next, raw, trimmed] = (await this.#redis.callBuffer('XAUTOCLAIM', args)) as [Buffer, RawEntry[], Buffer[]];
    return { entries: raw.map(toEntry), missed: trimmed.length, cursor: next.toString() };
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

  /** Returns the milliseconds until this worker's turn to send to `output`. */
  async bookTurn(output: string, spacingMs: number): Promise<number> {
    const key = groupKey(this.#stream, this.#name, `turn:${output}`);
    return Number(await this.#redis.eval(BOOK_TURN, 1, key, Math.ceil(spacingMs * 1000))) / 1000;
  }

  #run(script: string, ...args: (string | number)[]): Promise<unknown> {
    const keys = [this.#stream, groupKey(this.#stream, this.#name, 'passed')];
    return this.#redis.callBuffer('EVAL', [script, keys.length, ...keys, this.#name, this.#consumer, ...args]);
  }
}

function toEntry([id, fields]: RawEntry): Entry {
  return { id: id.toString('latin1'), fields: fields ?? [] };
}
