import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import type { Redis } from 'ioredis';
import { messageOf } from '../errors.ts';
import { LIMITS, MB } from '../limits.ts';
import type { Entry } from './entry.ts';
import { addedKey } from './entry.ts';

type RawEntry = [id: Buffer, fields: Buffer[] | null, deliveries?: number];

const BATCH_BYTES = 2 * MB;
const ENTRIES_PER_STEP = 4;

// A worker must be able to work on a full Redis, since its work is what makes room.
export const EVEN_WHEN_FULL = '#!lua flags=allow-oom';

const FIELD = `
local function field(list, name)
  for at = 1, #list, 2 do if list[at] == name then return list[at + 1] end end
end`;

// Redis's own count of what a group has read skips over trimmed entries, so the group keeps its place itself:
// `passed` is how many of all the entries ever added it has read or missed.
const READ = `${FIELD}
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
local position = tonumber(redis.call('GET', KEYS[4]) or 0) - (added - passed)
if #entries > 0 then redis.call('SET', KEYS[3], position) end
return {entries, missed, math.max(0, math.min(added - passed, field(info, 'length'))), position}`;

// A group is made anew when its stream was evicted. `position` is `passed`, counted over all such streams.
const CREATE = `${FIELD}
redis.call('XGROUP', 'CREATE', KEYS[1], ARGV[1], 0, 'MKSTREAM')
local before = tonumber(redis.call('GET', KEYS[4]) or 0) - field(redis.call('XINFO', 'STREAM', KEYS[1]), 'entries-added')
local position = math.max(tonumber(redis.call('GET', KEYS[3]) or 0), tonumber(ARGV[3]))
redis.call('DEL', KEYS[2])
redis.call('SET', KEYS[3], math.max(0, before))
return math.max(0, before - position)`;

// An entry that is given back counts as never delivered, and as idle for long enough to be claimed at once.
const GIVE_BACK = `
for at = 3, #ARGV do
  if #redis.call('XPENDING', KEYS[1], ARGV[1], ARGV[at], ARGV[at], 1, ARGV[2]) > 0 then
    redis.call('XCLAIM', KEYS[1], ARGV[1], ARGV[2], 0, ARGV[at], 'TIME', 1, 'RETRYCOUNT', 0, 'JUSTID')
  end
end`;

const CLAIM = `
local reply = redis.call('XAUTOCLAIM', KEYS[1], ARGV[1], ARGV[2], ARGV[3], ARGV[4], 'COUNT', ${ENTRIES_PER_STEP * 4})
for _, entry in ipairs(reply[2]) do
  entry[3] = redis.call('XPENDING', KEYS[1], ARGV[1], entry[1], entry[1], 1)[1][4]
end
return reply`;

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
const BOOK_TURN = `${EVEN_WHEN_FULL}
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
local turn = math.max(now, tonumber(redis.call('GET', KEYS[1]) or 0))
local following = turn + ARGV[1]
redis.call('SET', KEYS[1], string.format('%.0f', following), 'PX', math.ceil((following - now) / 1000) + 1)
return turn - now`;

// Takes the lease if it is free, and renews it if it is ours.
const HOLD_LEASE = `${EVEN_WHEN_FULL}
  local holder = redis.call('GET', KEYS[1])
  if holder and holder ~= ARGV[1] then return 0 end
  if ARGV[2] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2]) end
  return 1`;

export function groupKey(stream: string, group: string, name: string): string {
  return `${stream}:${group}:${name}`;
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
  async read(most: number): Promise<{ entries: Entry[]; missed: number; lag: number }> {
    const [raw, missed, lag, position] = (await this.#run(READ, most)) as [RawEntry[], number, number, number];
    [this.#lag, this.#position] = [lag, position];
    return { entries: raw.map(toEntry), missed, lag };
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
    return (
      (await this.#redis.eval(
        HOLD_LEASE,
        1,
        groupKey(this.#stream, this.#name, 'lease'),
        this.#consumer,
        Math.ceil(ms),
      )) === 1
    );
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
