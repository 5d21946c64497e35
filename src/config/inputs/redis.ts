import { DuplicatorError, messageOf } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import { CLUSTER_REMEDY, connectRedis, explainRedisError, isLastingError } from '../../redis/client.ts';
import { Group, groupKey } from '../../redis/group.ts';
import { Lease } from '../../redis/lease.ts';
import { SharedFindings } from '../../redis/shared-findings.ts';
import { StreamWorker } from '../../redis/worker.ts';
import { within } from '../../time.ts';
import type { InputContext, Source } from './source.ts';

export async function openRedisInput({
  settings,
  outputRates,
  followsSessions,
  findings,
  log,
}: InputContext): Promise<Source> {
  const { redisStream, redisGroup, inputRedis: url = '' } = settings;
  const { redis, firstAttempt } = connectRedis(url, settings.redisSkipVerify, log);
  const error = await firstAttempt;
  // A Redis that is away will come back. One that turns us down will not change its mind.
  if (error && isLastingError(error))
    throw new DuplicatorError('ERR_JOB_FAILED', `--input-redis: ${explainRedisError(error)}.`);
  if (/cluster_enabled:1/.test(await redis.info('cluster').catch(() => '')))
    throw new DuplicatorError('ERR_JOB_FAILED', `--input-redis: ${CLUSTER_REMEDY}.`);

  const group = new Group(redis, redisStream, redisGroup);
  const worker = new StreamWorker({
    group,
    lease: followsSessions ? new Lease(group, settings.redisClaimAfter, log) : undefined,
    // Under a limit, about a second's worth, so that little waits on it when the worker stops or dies.
    window: Math.min(followsSessions ? LIMITS.followedCopies / 2 : LIMITS.redisBatch, ...outputRates),
    hasRate: outputRates.length > 0,
    claimAfterMs: settings.redisClaimAfter,
    resendsAll: settings.redisResendAll,
    log,
  });
  const shared = new SharedFindings(
    redis,
    groupKey(redisStream, redisGroup, 'findings'),
    (whole) => findings?.adoptNoise(whole),
    (error) => log.once('findings', 'findings-not-shared', { error: messageOf(error) }),
  );
  log.event('worker', { stream: redisStream, group: redisGroup });
  return {
    endsByItself: false,
    isDurable: true,
    figures: { name: 'redis', figures: worker.figures },
    run: ({ intake }, signal) => worker.run(intake, signal),
    makeGate: (output, perSecond) => worker.gate(output, perSecond),
    share: (more) => shared.add(more),
    async close() {
      await within(LIMITS.finalCopiesMs, Promise.all([worker.close(), shared.shared()]));
      return true;
    },
  };
}
