import { buildConfig, type Config } from '../../config/config.ts';
import { isOn } from '../../config/environment.ts';
import type { Loaded } from '../../config/load.ts';
import type { HostPort } from '../../core/net/address.ts';
import { isLoopback } from '../../core/net/listen.ts';
import type { Log } from '../../core/observe/log.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import { recognisePlatform } from '../../proxy/process/platform.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { accompany } from '../../proxy/process/supervise.ts';
import { surviveFaults } from '../run.ts';
import { failingOpen, problemWith } from '../wiring/app-plan.ts';
import { openFront } from '../wiring/front.ts';
import { findLoops } from '../wiring/options.ts';

/** The wrapper, for an app that something else starts and stops. */
export async function sidecar(loaded: Loaded, app: HostPort, port: number, log: Log, stop: Stop): Promise<number> {
  const config = await chooseConfig(loaded, app, port, log);
  const { listenHost, grace } = config.settings;
  const platform = recognisePlatform(userEnvironment());
  stop.catchSignals(grace);
  surviveFaults(log);
  const ownAddresses = [{ host: listenHost, port }, app];
  const front = await openFront(config, { log, stop, ownAddresses, innerPort: app.port, platform });
  const status = await accompany({
    port,
    opensOn: { host: listenHost },
    app: isLoopback(app.host) ? { port: app.port } : app,
    makeListener: front.makeListener,
    stop,
    log,
  });
  await front.finish();
  return status;
}

async function chooseConfig(loaded: Loaded, app: HostPort, port: number, log: Log): Promise<Config> {
  const { config, environment } = loaded;
  const relayOnly = buildConfig(config.entries.filter(({ name }) => name === 'grace' || name === 'listenHost'));
  if (isOn(environment.TRAFFIC_DUPLICATOR_DISABLED)) {
    log.event('relay-only', {
      message: 'TRAFFIC_DUPLICATOR_DISABLED is set, so traffic is relayed and nothing is copied',
    });
    return relayOnly;
  }
  const problems = [...loaded.problems, ...(await findLoops(config, { host: config.settings.listenHost, port }, app))];
  if (config.settings.teeProcesses > 1)
    problems.push(problemWith('teeProcesses', 'cannot go with --sidecar, which is one process.', loaded));
  return failingOpen(loaded, problems, relayOnly, log);
}
