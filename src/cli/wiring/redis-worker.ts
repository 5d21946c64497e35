import type { Findings } from '../../compare/findings.ts';
import type { Tally } from '../../compare/tally.ts';
import type { Config } from '../../config/config.ts';
import { DuplicatorError, messageOf } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import type { Log } from '../../observe/log.ts';
import { connectRedis } from '../../redis/client.ts';
import { Group, groupKey } from '../../redis/group.ts';
import { SharedFindings } from '../../redis/shared-findings.ts';
import { StreamWorker } from '../../redis/worker.ts';
import { within } from '../../time.ts';

export interface RedisInput {
  readonly worker: StreamWorker;
  share(more: Tally): void;
  close(): Promise<void>;
}

export async function openRedisInput(
  { settings, outputs }: Config,
  url: string,
  findings: Findings | undefined,
  log: Log,
): Promise<RedisInput> {
  const { redisStream, redisGroup } = settings;
  const { redis, firstAttempt } = connectRedis(url, settings.redisSkipVerify, log);
  const refusal = messageOf((await firstAttempt) ?? '');
  // A Redis that is away will come back. One that turns us down will not change its mind.
  if (/WRONGPASS|NOAUTH|certificate/i.test(refusal))
    throw new DuplicatorError('ERR_JOB_FAILED', `--input-redis: ${refusal}`);

  // About a second's worth, so that little waits on a limit when the worker stops or dies.
  const limits = outputs.flatMap(({ destination: { limit } }) =>
    limit && 'perSecond' in limit ? [limit.perSecond] : [],
  );
  const worker = new StreamWorker({
    group: new Group(redis, redisStream, redisGroup),
    window: Math.min(LIMITS.redisBatch, ...limits),
    claimAfterMs: settings.redisClaimAfter,
    resendsAll: settings.redisResendAll,
    log,
  });
  const shared = new SharedFindings(
    redis,
    groupKey(redisStream, redisGroup, 'findings'),
    (group) => findings?.adoptNoise(group),
    (error) => log.once('findings', 'findings-not-shared', { error: messageOf(error) }),
  );
  log.event('worker', { stream: redisStream, group: redisGroup });
  return {
    worker,
    share: (more) => shared.add(more),
    close: async () => void (await within(LIMITS.finalCopiesMs, Promise.all([worker.close(), shared.shared()]))),
  };
}
