import { messageOf } from '../../core/errors.ts';
import { within } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { loneRecord } from '../formats/gor/record.ts';
import { endAll, type Item, type Sink } from '../outputs/batching.ts';
import { type Connection, connectRedis, explainRedisError } from './client.ts';
import { addedKey, ENTRY_VERSION } from './entry.ts';

export interface RedisSinkOptions {
  readonly url: string;
  readonly skipVerify: boolean;
  readonly stream: string;
  readonly maxLength: number;
  readonly name: string;
  readonly log: Log;
}

// One command for a whole batch costs the wrapper far less than one for each entry.
const APPEND = `
for at = 2, #ARGV, 2 do
  if ARGV[at + 1] == '' then
    redis.call('XADD', KEYS[1], '*', 'version', '${ENTRY_VERSION}', 'request', ARGV[at])
  else
    redis.call('XADD', KEYS[1], '*', 'version', '${ENTRY_VERSION}', 'request', ARGV[at], 'response', ARGV[at + 1])
  end
end
redis.call('INCRBY', KEYS[2], (#ARGV - 1) / 2)
return redis.call('XTRIM', KEYS[1], 'MAXLEN', ARGV[1])`;

// A full Redis still allows this. It returns how many entries went.
const TRIM_OLDEST = `return redis.call('XTRIM', KEYS[1], 'MAXLEN', math.floor(redis.call('XLEN', KEYS[1]) * 0.75))`;

/** Appends exchanges to a capped stream. */
export class RedisSink implements Sink {
  readonly framesRecords = true;
  readonly #options: RedisSinkOptions;
  readonly #connection: Connection;

  constructor(options: RedisSinkOptions) {
    this.#options = options;
    this.#connection = connectRedis(options.url, options.skipVerify, options.log);
  }

  async connect(): Promise<Loss | undefined> {
    const { redis, firstAttempt } = this.#connection;
    await firstAttempt;
    return redis.status === 'ready' && redis.stream.writable ? undefined : 'dropped_down';
  }

  async write(batch: readonly Item[]): Promise<void> {
    const values = batch.flatMap(({ records }) =>
      [records[0], records[1]].map((record) => (record ? loneRecord(record) : '')),
    );
    try {
      if (!(await within(LIMITS.redisReplyMs, this.#append(values)))) {
        this.#connection.redis.disconnect(true);
        endAll(batch, 'failed_timeout');
      }
    } catch (error) {
      if (!/\b(?:OOM|READONLY)\b/.test(messageOf(error))) throw new Error(explainRedisError(error));
      endAll(batch, 'dropped_down');
    }
  }

  async #append(values: readonly (Buffer | string)[]): Promise<void> {
    const { stream, maxLength, name, log } = this.#options;
    const { redis } = this.#connection;
    for (;;) {
      try {
        return void (await redis.eval(APPEND, 2, stream, addedKey(stream), maxLength, ...values));
      } catch (error) {
        if (!/\bOOM\b/.test(messageOf(error))) throw error;
        const message =
          'Redis is out of memory, so the oldest entries are trimmed. Lower --redis-max-length, or give Redis more';
        log.once(`${name} full`, 'redis-full', { output: name, message });
        // The script was refused before its first write, so to repeat it adds nothing twice.
        if ((await redis.eval(TRIM_OLDEST, 1, stream)) === 0) throw error;
      }
    }
  }

  close(): void {
    this.#connection.redis.disconnect();
  }
}
