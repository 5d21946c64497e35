import cluster from 'node:cluster';
import type { Config } from '../../config/config.ts';
import { publicPort } from '../../config/environment.ts';
import { usageError } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import { formatAddress } from '../../net/listen.ts';
import type { Log } from '../../observe/log.ts';
import { Stop } from '../../process/stop.ts';
import { within } from '../../time.ts';
import { runMember } from '../cluster/member.ts';
import { Primary } from '../cluster/primary.ts';
import { FAILED } from '../run.ts';
import { Monitor, openFindings } from '../wiring/monitor.ts';
import { refuseLoops, requireOptions } from '../wiring/options.ts';

export async function tee(args: readonly string[], log: Log): Promise<number> {
  const loaded = await requireOptions('tee', args, cluster.isPrimary ? log : undefined);
  const config = withRate(loaded.config);
  const { teeForward, teePort, grace, exitAfter } = config.settings;
  if (!teeForward) throw usageError('Name the server to stand in front of: -f HOST:PORT.');
  if (cluster.isWorker) return runMember(config, teeForward, log);
  if (teePort === undefined && !loaded.environment.PORT)
    throw usageError('Name the port to listen on: -p PORT, or set PORT.');
  const port = teePort ?? publicPort(loaded.environment);
  await refuseLoops(config, teeForward, port);

  const stop = new Stop();
  const findings = await openFindings(config);
  const primary = new Primary(config, port, (more) => findings?.add(more), log);
  const monitor = new Monitor(config, { outputs: () => primary.counters(), findings }, log);
  try {
    log.event('ready', { address: await primary.start(), app: formatAddress(teeForward.host, teeForward.port) });
    await monitor.start();
    if (exitAfter) setTimeout(() => stop.request(), exitAfter);
    await stop.requested;
    await within(grace + LIMITS.finalCopiesMs, primary.stop('SIGTERM'));
  } finally {
    await primary.stop('SIGKILL');
  }
  return (await monitor.finish()) ? 0 : FAILED;
}

/** -r is the limit of each address that has none of its own. */
function withRate(config: Config): Config {
  const { teeRate } = config.settings;
  if (teeRate === undefined) return config;
  const outputs = config.outputs.map((output) => {
    const limit = output.destination.limit ?? { percent: teeRate * 100 };
    return { ...output, destination: { ...output.destination, limit } };
  });
  return { ...config, outputs };
}
