import path from 'node:path';
import { buildConfig, type Config } from '../../config/config.ts';
import { isOn, publicPort, readEnvFile } from '../../config/environment.ts';
import { type Loaded, loadOptions, refuseProblems } from '../../config/load.ts';
import type { Problem } from '../../config/parse.ts';
import { DuplicatorError, messageOf, usageError } from '../../errors.ts';
import { isEveryAddress, type ListenAddress, portInUse, whyUnusable } from '../../net/listen.ts';
import type { Log } from '../../observe/log.ts';
import { startApp } from '../../process/app.ts';
import { chooseAppPort } from '../../process/app-port.ts';
import { resolveCommand } from '../../process/command.ts';
import { type Environment, userEnvironment } from '../../process/environment.ts';
import { GroupSignals } from '../../process/group-signals.ts';
import { Guard } from '../../process/guard.ts';
import { findListening, loopbackEndpoints } from '../../process/readiness.ts';
import { Stop } from '../../process/stop.ts';
import { supervise } from '../../process/supervise.ts';
import { hasTerminal } from '../../process/terminal.ts';
import { type Exit, surviveFaults } from '../run.ts';
import { findLoops } from '../wiring/options.ts';

const USAGE = 'Usage: start-traffic-duplicator [options --] command…';

export async function wrap(args: readonly string[], log: Log): Promise<Exit> {
  const { flags, words } = splitArguments(args);
  const loaded = await loadOptions('wrapper', flags, userEnvironment());
  const port = publicPort(loaded.environment);
  const freePort = await chooseAppPort(port, userEnvironment());
  const command = resolveCommand(words, { from: port, to: freePort });
  const appPort = Number(command.assignments.PORT) || freePort;
  const appAddress = loaded.config.settings.appSocket ? undefined : { host: undefined, port: appPort };
  const { config, appEnvironment } = await settle(loaded, port, appAddress, log);
  const { settings } = config;
  const address = { host: settings.listenHost, port };
  await refuseTakenPort(address);

  const guard = new Guard();
  const job = hasTerminal() ? new GroupSignals() : undefined;
  const stop = new Stop(job);
  surviveFaults(log);
  const app = startApp(command, { ...appEnvironment, PORT: String(freePort) }, job, log);
  const releaseApp = guard.watch(app.family?.first);
  // The rest of this program loads while the app does.
  const { openFront } = await import('../wiring/front.ts');
  const front = await openFront(config, {
    log,
    guard,
    ownAddresses: [address, appAddress ?? address],
    innerPort: appAddress?.port,
  });
  const endpoints = settings.appSocket ? [{ path: settings.appSocket }] : loopbackEndpoints(appPort);
  const { status, timeLeft } = await supervise({
    app,
    endpoints,
    makeListener: front.makeListener,
    address,
    graceMs: settings.grace,
    stop,
    log,
  });
  releaseApp();
  await front.finish(timeLeft);
  // A script goes on to its next line unless Ctrl-C has ended its command by the signal itself.
  return app.wasInterrupted() && (await job?.everHad('SIGINT')) ? 'SIGINT' : status;
}

async function refuseTakenPort({ host, port }: ListenAddress): Promise<void> {
  const endpoints = host === undefined || isEveryAddress(host) ? loopbackEndpoints(port) : [{ host, port }];
  if (!(await findListening(endpoints))) return;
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

/** Refuses wrong options or, when failing open, goes on with only those that the app itself depends on. */
async function settle(
  loaded: Loaded,
  port: number,
  appAddress: ListenAddress | undefined,
  log: Log,
): Promise<{ config: Config; appEnvironment: Environment }> {
  const loops = await findLoops(loaded.config, { host: loaded.config.settings.listenHost, port }, appAddress);
  const wrongHosts = await findUnusableHost(loaded.config);
  const problems = [...loaded.problems, ...loops, ...wrongHosts];
  const { appEnv } = loaded.config.settings;
  let appEnvironment = userEnvironment();
  try {
    if (appEnv) appEnvironment = { ...readEnvFile(appEnv), ...appEnvironment };
  } catch (error) {
    problems.push({ text: `--app-env ${messageOf(error)}`, isUnset: false });
  }
  if (!isOn(loaded.environment.TRAFFIC_DUPLICATOR_FAIL_OPEN)) refuseProblems(problems);

  for (const message of loaded.notes) log.event('note', { message });
  for (const message of loaded.warnings) log.event('warning', { message });
  for (const { text } of problems) log.event('wrong-option', { message: text });
  const kept = loaded.config.entries.filter(
    ({ name }) => name === 'appSocket' || name === 'grace' || (name === 'listenHost' && wrongHosts.length === 0),
  );
  const config = problems.length > 0 ? buildConfig(kept) : loaded.config;
  if (config.outputs.length === 0) {
    const reason = problems.length > 0 ? 'the options are wrong' : whyNoOutputs(loaded);
    log.event('relay-only', { message: `${reason}, so traffic is relayed and nothing is copied` });
  }
  for (const { name, destination } of config.outputs)
    log.event('output', { output: name, kind: destination.kind, to: destination.label });
  return { config, appEnvironment };
}

async function findUnusableHost({ entries, settings: { listenHost } }: Config): Promise<Problem[]> {
  const cause = listenHost && (await whyUnusable(listenHost));
  if (!cause) return [];
  const where = entries.findLast(({ name }) => name === 'listenHost')?.where;
  const text = `${where}: --interface ${listenHost}: ${cause}. Write an address of this machine, such as 127.0.0.1.`;
  return [{ text, isUnset: false }];
}

function whyNoOutputs({ file }: Loaded): string {
  if (file !== undefined) return `there are no outputs in ${path.resolve(file)}`;
  return `there are no outputs, and no config/duplicator.options in ${process.cwd()}`;
}
