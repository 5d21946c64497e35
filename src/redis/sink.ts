import { messageOf } from '../errors.ts';
import { loneRecord } from '../formats/gor/record.ts';
import { LIMITS } from '../limits.ts';
import type { Log } from '../observe/log.ts';
import { endAll, type Item, type Sink } from '../outputs/batching.ts';
import { within } from '../time.ts';
import { type Connection, connectRedis } from './client.ts';
import { ENTRY_VERSION } from './entry.ts';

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
return redis.call('XTRIM', KEYS[1], 'MAXLEN', ARGV[1])`;

/** Appends exchanges to a capped stream. */
export class RedisSink implements Sink {
  readonly #options: RedisSinkOptions;
  readonly #connection: Connection;

  constructor(options: RedisSinkOptions) {
    this.#options = options;
    this.#connection = connectRedis(options.url, options.skipVerify, options.log);
  }

  async write(batch: readonly Item[]): Promise<void> {
    const { stream, maxLength, name, log } = this.#options;
    const { redis, firstAttempt } = this.#connection;
    await firstAttempt;
    if (redis.status !== 'ready') return endAll(batch, 'dropped_down');
    const values = batch.flatMap(({ records }) =>
      [records[0], records[1]].map((record) => (record ? loneRecord(record) : '')),
    );
    try {
      if (await within(LIMITS.redisReplyMs, redis.eval(APPEND, 1, stream, maxLength, ...values))) return;
      redis.disconnect(true);
      endAll(batch, 'failed_timeout');
    } catch (error) {
      if (!/\bOOM\b/.test(messageOf(error))) throw error;
      log.once(`${name} full`, 'redis-full', {
        output: name,
        message: 'Redis is out of memory. Lower --redis-max-length, and trim the stream',
      });
      endAll(batch, 'dropped_down');
    }
  }

  close(): void {
    this.#connection.redis.disconnect();
  }
}
