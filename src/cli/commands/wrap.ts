import { publicPort } from '../../config/environment.ts';
import { loadOptions } from '../../config/load.ts';
import { DuplicatorError, usageError } from '../../core/errors.ts';
import { type ListenAddress, portInUse } from '../../core/net/listen.ts';
import type { Log } from '../../core/observe/log.ts';
import { startApp } from '../../proxy/process/app.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import { Guard } from '../../proxy/process/guard.ts';
import { recognisePlatform } from '../../proxy/process/platform.ts';
import { isPortTaken } from '../../proxy/process/readiness.ts';
import { SignalWitness } from '../../proxy/process/signal-witness.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { supervise } from '../../proxy/process/supervise.ts';
import { hasTerminal } from '../../proxy/process/terminal.ts';
import { type Exit, surviveFaults } from '../run.ts';
import { planApp } from '../wiring/app-plan.ts';

const USAGE = 'Usage: start-traffic-duplicator [options --] command…';

export async function wrap(args: readonly string[], log: Log, stop: Stop): Promise<Exit> {
  const { flags, words } = splitArguments(args);
  const loaded = await loadOptions('wrapper', flags, userEnvironment());
  const port = publicPort(loaded.environment);
  const { config, command, environment, address: appAddress } = await planApp(loaded, port, words, log);
  const { listenHost, grace } = config.settings;
  const address = { host: listenHost, port };
  await refuseTakenPort(address);

  const platform = recognisePlatform(userEnvironment());
  const guard = new Guard();
  const job = hasTerminal() ? new SignalWitness('in our group') : undefined;
  stop.catchSignals(grace, job);
  surviveFaults(log);
  const app = startApp(command, environment, job, log);
  const releaseApp = guard.watch(app.family?.first);
  // The rest of this program loads while the app does.
  const { openFront } = await import('../wiring/front.ts');
  const innerPort = 'port' in appAddress ? appAddress.port : undefined;
  const ownAddresses = [address, innerPort === undefined ? address : { host: undefined, port: innerPort }];
  const front = await openFront(config, { log, stop, guard, ownAddresses, innerPort, platform });
  const status = await supervise(app, {
    port,
    opensOn: listenHost !== undefined || platform ? { host: listenHost } : undefined,
    app: appAddress,
    makeListener: front.makeListener,
    platform,
    stop,
    log,
  });
  releaseApp();
  await front.finish();
  // A script goes on to its next line unless Ctrl-C has ended its command by the signal itself.
  return app.wasInterrupted() && (await job?.everHad('SIGINT')) ? 'SIGINT' : status;
}

async function refuseTakenPort(address: ListenAddress): Promise<void> {
  if (!(await isPortTaken(address))) return;
  const { port } = address;
  throw new DuplicatorError('ERR_LISTEN', `cannot listen on port ${port}: ${portInUse(port)}. Set PORT to a free one.`);
}

function splitArguments(args: readonly string[]): { flags: readonly string[]; words: readonly string[] } {
  // Pasted text may have a typographic dash, which the options' parser then names.
  const hasFlags = /^[-\u2010-\u2015]/.test(args[0] ?? '');
  const end = hasFlags ? args.indexOf('--') : -1;
  if (hasFlags && end < 0) throw usageError(`End the options with --, before the command.\n${USAGE}`);
  const words = args.slice(end + 1);
  if (!words[0]) throw usageError(`Name the command that starts your app.\n${USAGE}`);
  return { flags: args.slice(0, Math.max(0, end)), words };
}
