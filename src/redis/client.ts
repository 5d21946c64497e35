import net from 'node:net';
import querystring from 'node:querystring';
import { Redis } from 'ioredis';
import { messageOf } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { bareHost, redisLabel } from '../net/address.ts';
import type { Log } from '../observe/log.ts';
import { backoffMs } from '../pipeline/backoff.ts';

export interface Connection {
  readonly redis: Redis;
  /** Settles when the first attempt to connect has: with its error, if it failed. */
  readonly firstAttempt: Promise<unknown>;
}

/** A client that reconnects for ever, and neither queues nor repeats a command: what is repeated could arrive twice. */
export function connectRedis(href: string, skipVerify: boolean, log: Log): Connection {
  const url = new URL(href);
  const host = bareHost(url);
  const redis = new Redis({
    host,
    port: Number(url.port) || undefined,
    username: querystring.unescape(url.username) || undefined,
    password: querystring.unescape(url.password) || undefined,
    db: Number(url.pathname.slice(1)),
    tls:
      url.protocol === 'rediss:'
        ? { rejectUnauthorized: !skipVerify, servername: net.isIP(host) ? undefined : host }
        : undefined,
    protocol: 2,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: LIMITS.redisReplyMs,
    disconnectTimeout: 0,
    retryStrategy: backoffMs,
  });
  const server = redisLabel(href);
  redis.on('error', (error) => log.once(`redis ${server}`, 'redis-unreachable', { server, error: messageOf(error) }));
  const firstAttempt = new Promise((resolve) => {
    redis.once('ready', () => resolve(undefined)).once('error', resolve);
    setTimeout(resolve, LIMITS.redisReplyMs, new Error('no answer in time')).unref();
  });
  return { redis, firstAttempt };
}
