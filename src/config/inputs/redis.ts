import { SharedFindings } from '../../analysis/report/tally/shared-findings.ts';
import { emptyTally } from '../../analysis/report/tally/tally.ts';
import { DuplicatorError, messageOf } from '../../core/errors.ts';
import { within } from '../../core/helpers/time.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import { redisLabel } from '../../core/net/address.ts';
import { stepMs } from '../../proxy/process/stop.ts';
import { CLUSTER_REMEDY, connectRedis, explainRedisError, isLastingError } from '../../traffic/redis/client.ts';
import { Group } from '../../traffic/redis/group.ts';
import { Lease } from '../../traffic/redis/lease.ts';
import type { Acknowledge } from '../../traffic/redis/unacked-entries.ts';
import { StreamWorker } from '../../traffic/redis/worker.ts';
import type { InputContext, Pipeline, Source } from './source.ts';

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
  const hasRate = outputRates.length > 0;
  const shared = new SharedFindings({
    redis,
    stream: redisStream,
    group: redisGroup,
    onShared: (whole) => findings?.adoptNoise(whole),
    onTrouble: (error) => log.once('findings', 'findings-not-shared', { error: messageOf(error) }),
  });
  redis.on('ready', () => shared.checkForLoss());
  let acknowledge: Acknowledge = (ids) => group.acknowledge(ids);
  const worker = new StreamWorker({
    group,
    acknowledge: (ids) => acknowledge(ids),
    onGroupMade: () => shared.checkForLoss(),
    lease: followsSessions ? new Lease(group, settings.redisClaimAfter, log) : undefined,
    // Under a limit, about a second's worth, so that little waits on it when the worker stops or dies.
    window: Math.min(followsSessions ? LIMITS.followedCopies / 2 : LIMITS.redisBatch, ...outputRates),
    hasRate,
    claimAfterMs: settings.redisClaimAfter,
    resendsAll: settings.redisResendAll,
    exitsAtEnd: settings.redisExitAtEnd,
    log,
  });
  log.event('worker', { stream: redisStream, group: redisGroup });
  return {
    isDurable: true,
    figures: { name: 'redis', figures: worker.figures },
    account: () => ({ waiting: hasRate ? 0 : worker.figures.lag }),
    trouble: () => (redis.status === 'ready' ? undefined : `Redis at ${redisLabel(url)} cannot be reached`),
    async run(pipeline, signal) {
      if (findings) {
        acknowledge = withResults(shared, pipeline);
        // This first share is what shows later on that Redis has lost its data.
        shared.add({ ...emptyTally(), hasRate });
        await within(SECOND, shared.shared());
      }
      return worker.run(pipeline.intake, signal);
    },
    makeGate: (output, perSecond) => worker.gate(output, perSecond),
    share: (more) => shared.add(more),
    async close(timeLeft) {
      shared.hurry();
      await within(stepMs(timeLeft, LIMITS.finalCopiesMs), Promise.all([worker.close(), shared.shared()]));
    },
  };
}

/** Acknowledges entries only together with their results, and with how many results they were owed. */
function withResults(shared: SharedFindings, { counters, judged }: Pipeline): Acknowledge {
  const told = new Map<string, number>();
  return async (ids) => {
    const owed: Record<string, number> = {};
    for (const { output, owed: total } of counters) {
      const more = total - (told.get(output) ?? 0);
      if (more !== 0) owed[`owed ${output}`] = more;
      told.set(output, total);
    }
    await judged();
    await shared.acknowledge(ids, { ...emptyTally(), owed });
  };
}
