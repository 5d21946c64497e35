import { buildStatus, type Status } from '../../admin/status.ts';
import type { Account } from '../../analysis/report/build-report.ts';
import { parseTally } from '../../analysis/report/tally/stored-tally.ts';
import type { Config } from '../../config/config.ts';
import { loadOptions } from '../../config/load.ts';
import { DuplicatorError, messageOf, usageError } from '../../core/errors.ts';
import { pause } from '../../core/helpers/time.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import { redisLabel } from '../../core/net/address.ts';
import { print } from '../../core/observe/descriptor-writer.ts';
import type { Log } from '../../core/observe/log.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { connectRedis, explainRedisError } from '../../traffic/redis/client.ts';
import { countWaiting, groupKey } from '../../traffic/redis/group.ts';
import { FAILED } from '../status.ts';
import { verdictFields } from '../wiring/monitor.ts';
import { reportingNoStart } from '../wiring/no-start.ts';
import { acceptOptions } from '../wiring/options.ts';
import { findingsFor, Publisher } from '../wiring/publisher.ts';

const REFRESH_MS = 2 * SECOND;
const STALE_MS = 5 * SECOND;

export async function report(args: readonly string[], log: Log, stop: Stop): Promise<number> {
  const loaded = await loadOptions('report', args, userEnvironment());
  const { config } = loaded;
  const { redisStream, redisGroup, admin, adminToken, grace, inputRedis = '' } = config.settings;
  const findings = findingsFor(config);
  let waiting = 0;
  const account = (): Account => ({
    run: { input: 'endless', state: publisher.hasEnded ? 'whole' : 'running' },
    waiting,
  });
  const publisher: Publisher = new Publisher(findings, config.settings, account, log);
  const refresh = await reportingNoStart(config, 'endless', async () => {
    const readGroup = groupReader(acceptOptions(loaded, log).config, log);
    let stored: string | null | undefined;
    const read = async (): Promise<void> => {
      const latest = await readGroup();
      if (latest.stored !== stored) findings.replace(parseTally(latest.stored, latest.key));
      ({ stored, waiting } = latest);
    };
    await read();
    return read;
  });

  if (admin) {
    stop.catchSignals(grace);
    const { signal } = stop;
    const { startAdmin } = await import('../../admin/server.ts');
    let readAt = performance.now();
    const status = async (): Promise<Status> =>
      buildStatus([], await publisher.report(), {
        inputs: [{ name: 'redis', figures: { lag: waiting } }],
        history: [],
        scope: 'group',
        trouble:
          performance.now() - readAt > STALE_MS ? `Redis at ${redisLabel(inputRedis)} cannot be reached` : undefined,
      });
    log.event('admin', { url: `http://${await startAdmin(admin, adminToken, status)}/` });
    await publisher.start();
    for (await pause(REFRESH_MS, signal); !signal.aborted; await pause(REFRESH_MS, signal))
      try {
        await refresh();
        readAt = performance.now();
      } catch (error) {
        log.once('refresh', 'redis-trouble', { error: messageOf(error) });
      }
  }

  const { report: last, isWell } = await publisher.finish();
  log.event('summary', { stream: redisStream, group: redisGroup, ...verdictFields(last) });
  await print(`${last.different} of ${last.compared} compared exchanges differ.\n`);
  return isWell ? 0 : FAILED;
}

/** Gives a function that reads a group's stored findings, and how many entries have none yet. */
function groupReader(
  { settings }: Config,
  log: Log,
): () => Promise<{ key: string; stored: string | null; waiting: number }> {
  const { inputRedis: url, redisStream, redisGroup, redisSkipVerify } = settings;
  if (url === undefined) throw usageError("Name the workers' Redis: --input-redis URL.");
  const key = groupKey(redisStream, redisGroup, 'findings');
  const { redis, firstAttempt } = connectRedis(url, redisSkipVerify, log);
  return async () => {
    try {
      const error = await firstAttempt;
      if (error) throw error;
      redis.options.commandTimeout = LIMITS.redisReplyMs;
      // In this order, an entry that is acknowledged meanwhile counts twice, and not never.
      const waiting = await countWaiting(redis, redisStream, redisGroup);
      return { key, waiting, stored: await redis.get(key) };
    } catch (error) {
      throw new DuplicatorError(
        'ERR_JOB_FAILED',
        `cannot read from Redis at ${redisLabel(url)}: ${explainRedisError(error)}`,
      );
    }
  };
}
