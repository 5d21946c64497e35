import net from 'node:net';
import querystring from 'node:querystring';
import { Redis } from 'ioredis';
import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { bareHost, redisLabel } from '../../core/net/address.ts';
import type { Log } from '../../core/observe/log.ts';
import { backoffMs } from '../../core/pipeline/backoff.ts';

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
    // A server that has gone without a word leaves the connection open and silent.
    socketTimeout: LIMITS.redisReplyMs,
    // After a fail-over this is a replica, and the same name leads to the new primary.
    reconnectOnError: ({ message }) => /\bREADONLY\b/.test(message),
    disconnectTimeout: 0,
    retryStrategy: backoffMs,
  });
  const server = redisLabel(href);
  redis.on('error', (error) => {
    const isRefusal = isRefusedDatabase(error);
    log.once(`redis ${server} ${isRefusal}`, 'redis-unreachable', { server, error: explainRedisError(error) });
    // The client would carry on in database 0, which may be the app's.
    if (isRefusal) redis.stream.destroy();
  });
  const firstAttempt = new Promise((resolve) => {
    redis.once('ready', () => resolve(undefined)).once('error', resolve);
    setTimeout(resolve, LIMITS.redisReplyMs, new Error('no answer in time')).unref();
  });
  return { redis, firstAttempt };
}

export const CLUSTER_REMEDY =
  'Redis Cluster is not supported. Use a single Redis server, and --split-output to spread the load over several';

function isRefusedDatabase(error: unknown): boolean {
  return (error as { command?: { name: string } }).command?.name === 'select';
}

/** True for a refusal that trying again will not change. */
export function isLastingError(error: unknown): boolean {
  return isRefusedDatabase(error) || /WRONGPASS|NOAUTH|certificate/i.test(messageOf(error));
}

export function explainRedisError(error: unknown): string {
  const message = messageOf(error);
  if (/\b(?:MOVED|CROSSSLOT|CLUSTERDOWN)\b|cluster mode/.test(message)) return CLUSTER_REMEDY;
  if (/unexpected symbol near '#'/.test(message)) return 'a worker needs Redis 7 or later';
  return isRefusedDatabase(error) ? `the database in the URL does not exist (${message})` : message;
}
