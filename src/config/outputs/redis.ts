import { redisLabel, redisPeer } from '../../core/net/address.ts';
import { BatchingOutput } from '../../traffic/outputs/batching.ts';
import { splitLimit } from '../values.ts';
import { type Destination, withResponses } from './destination.ts';

export function redisUrl(value: string): string {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || !/^rediss?:$/.test(url.protocol) || !url.hostname || !/^(?:\/\d*)?$/.test(url.pathname)) {
    throw new Error('write redis://HOST:PORT or rediss://:PASSWORD@HOST:PORT, with /N for another database');
  }
  return url.href;
}

export function redisDestination(value: string): Destination[] {
  const { address, limit } = splitLimit(value);
  const url = redisUrl(address);
  const label = redisLabel(url);
  return [
    {
      kind: 'redis',
      role: 'recorder',
      label,
      limit,
      peer: redisPeer(url),
      describe: (share, settings) => [
        `appends ${withResponses(share, settings)} to the stream "${settings.redisStream}" at ${label}, which keeps ${settings.redisMaxLength} entries`,
      ],
      async open(context) {
        const { RedisSink } = await import('../../traffic/redis/sink.ts');
        const { redisSkipVerify: skipVerify, redisStream: stream, redisMaxLength: maxLength } = context.settings;
        return new BatchingOutput(new RedisSink({ ...context, url, skipVerify, stream, maxLength }), context);
      },
    },
  ];
}
