import { buildStatus } from '../../admin/status.ts';
import { DuplicatorError, messageOf, usageError } from '../../errors.ts';
import { LIMITS, SECOND } from '../../limits.ts';
import { redisLabel } from '../../net/address.ts';
import { print } from '../../observe/descriptor-writer.ts';
import type { Log } from '../../observe/log.ts';
import { Stop } from '../../process/stop.ts';
import { type Connection, connectRedis, explainRedisError } from '../../redis/client.ts';
import { groupKey } from '../../redis/group.ts';
import { parseTally } from '../../redis/shared-findings.ts';
import { pause } from '../../time.ts';
import { FAILED } from '../run.ts';
import { verdictFields } from '../wiring/monitor.ts';
import { requireOptions } from '../wiring/options.ts';
import { findingsFor, Publisher } from '../wiring/publisher.ts';

const REFRESH_MS = 2 * SECOND;

export async function report(args: readonly string[], log: Log): Promise<number> {
  const { config } = await requireOptions('report', args, log);
  const {
    inputRedis: url,
    redisStream,
    redisGroup,
    redisSkipVerify,
    compareReports,
    admin,
    adminToken,
    failOnDiff,
  } = config.settings;
  if (url === undefined) throw usageError("Name the workers' Redis: --input-redis URL.");
  const key = groupKey(redisStream, redisGroup, 'findings');
  const findings = findingsFor(config);
  const publisher = new Publisher(findings, compareReports, () => [], log);
  const connection = connectRedis(url, redisSkipVerify, log);
  let stored: string | null | undefined;
  const refresh = async (): Promise<void> => {
    const latest = await fetchKey(connection, url, key);
    if (latest !== stored) findings.replace(parseTally(latest, key));
    stored = latest;
  };
  await refresh();

  if (admin) {
    const { signal } = new Stop();
    const { startAdmin } = await import('../../admin/server.ts');
    log.event('admin', {
      url: `http://${await startAdmin(admin, adminToken, async () => buildStatus([], [], await publisher.report()))}/`,
    });
    publisher.start();
    for (await pause(REFRESH_MS, signal); !signal.aborted; await pause(REFRESH_MS, signal))
      await refresh().catch((error) => log.once('refresh', 'redis-trouble', { error: messageOf(error) }));
  }

  const { report: last, isWritten } = await publisher.finish();
  log.event('summary', { stream: redisStream, group: redisGroup, ...verdictFields(last) });
  await print(`${last.different} of ${last.compared} compared exchanges differ.\n`);
  return (failOnDiff && publisher.failsTheGate(last)) || !isWritten ? FAILED : 0;
}

async function fetchKey({ redis, firstAttempt }: Connection, url: string, key: string): Promise<string | null> {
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
  }
}
