import cluster from 'node:cluster';
import type { Config } from '../../config/config.ts';
import { publicPort } from '../../config/environment.ts';
import { type Loaded, loadOptions } from '../../config/load.ts';
import { usageError } from '../../core/errors.ts';
import { pause } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { formatAddress } from '../../core/net/listen.ts';
import type { Log } from '../../core/observe/log.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { runMember } from '../cluster/member.ts';
import { Primary } from '../cluster/primary.ts';
import { FAILED } from '../status.ts';
import { Monitor, openVerdict } from '../wiring/monitor.ts';
import { acceptOptions, refuseLoops } from '../wiring/options.ts';

export async function tee(args: readonly string[], log: Log, stop: Stop): Promise<number> {
  const given = await loadOptions('tee', args, userEnvironment());
  const config = withRate(given.config);
  const loaded = { ...given, config };
  const { teeForward, teeSidecar, grace, exitAfter } = config.settings;
  if (!teeSidecar || !teeForward) acceptOptions(loaded, cluster.isPrimary ? log : undefined);
  if (!teeForward) throw usageError('Name the server to stand in front of: -f HOST:PORT.');
  if (cluster.isWorker) return runMember(config, teeForward, log, stop);
  const port = portOf(loaded);
  // A sidecar may outlive an output that is wrong.
  await refuseLoops(teeSidecar ? { ...config, outputs: [] } : config, teeForward, port);
  if (teeSidecar) return (await import('./sidecar.ts')).sidecar(loaded, teeForward, port, log, stop);

  stop.catchSignals(grace);
  const primary: Primary = new Primary(config, port, (more) => verdict?.findings.add(more), log);
  const verdict = await openVerdict(config, log, () => primary.counters());
  const monitor = new Monitor(config, { outputs: () => primary.counters(), verdict }, log);
  try {
    log.event('ready', { address: await primary.start(), app: formatAddress(teeForward.host, teeForward.port) });
    await monitor.start();
    if (exitAfter) setTimeout(() => stop.request(), exitAfter);
    await stop.requested;
    // The members have the same grace period, and need a part of the overtime too.
    await Promise.race([primary.stop('SIGTERM'), stop.graceOver.then(() => pause(LIMITS.overtimeMs / 2))]);
  } finally {
    await primary.stop('SIGKILL');
  }
  return (await monitor.finish()) ? 0 : FAILED;
}

function portOf({ config: { settings }, environment }: Loaded): number {
  if (settings.teePort === undefined && !environment.PORT)
    throw usageError('Name the port to listen on: -p PORT, or set PORT.');
  return settings.teePort ?? publicPort(environment);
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
