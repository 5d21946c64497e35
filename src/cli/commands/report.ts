import { Findings } from '../../compare/findings.ts';
import { DuplicatorError, usageError } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import { redisLabel } from '../../net/address.ts';
import { print } from '../../observe/descriptor-writer.ts';
import type { Log } from '../../observe/log.ts';
import { connectRedis, explainRedisError } from '../../redis/client.ts';
import { groupKey } from '../../redis/group.ts';
import { parseTally } from '../../redis/shared-findings.ts';
import { FAILED } from '../run.ts';
import { failsTheGate, publishFindings, verdictFields } from '../wiring/monitor.ts';
import { requireOptions } from '../wiring/options.ts';

export async function report(args: readonly string[], log: Log): Promise<number> {
  const { settings } = (await requireOptions('report', args, log)).config;
  if (settings.inputRedis === undefined) throw usageError("Name the workers' Redis: --input-redis URL.");
  const key = groupKey(settings.redisStream, settings.redisGroup, 'findings');
  const findings = new Findings();
  findings.add(parseTally(await fetchKey(settings.inputRedis, settings.redisSkipVerify, key, log), key));

  const isWritten = await publishFindings(findings, settings.compareReports, log);
  const result = findings.report();
  log.event('summary', { stream: settings.redisStream, group: settings.redisGroup, ...verdictFields(result) });
  await print(`${result.different} of ${result.compared} compared exchanges differ.\n`);
  return (settings.failOnDiff && failsTheGate(result, log)) || !isWritten ? FAILED : 0;
}

async function fetchKey(url: string, skipVerify: boolean, key: string, log: Log): Promise<string | null> {
  const { redis, firstAttempt } = connectRedis(url, skipVerify, log);
  try {
    const error = await firstAttempt;
    if (error) throw error;
    redis.options.commandTimeout = LIMITS.redisReplyMs;
    return await redis.get(key);
  } catch (error) {
    throw new DuplicatorError(
      'ERR_JOB_FAILED',
      `cannot read from Redis at ${redisLabel(url)}: ${explainRedisError(error)}`,
    );
  } finally {
    redis.disconnect();
  }
}
