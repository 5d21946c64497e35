import { buildConfig, type Config } from '../../config/config.ts';
import { isOn, publicPort, readEnvFile } from '../../config/environment.ts';
import { type Loaded, loadOptions, refuseProblems } from '../../config/load.ts';
import type { Problem } from '../../config/parse.ts';
import { DuplicatorError, messageOf, usageError } from '../../errors.ts';
import { portInUse } from '../../net/listen.ts';
import type { Log } from '../../observe/log.ts';
import { startApp } from '../../process/app.ts';
import { chooseAppPort, findListening, loopbackEndpoints } from '../../process/app-port.ts';
import { resolveCommand } from '../../process/command.ts';
import { type Environment, userEnvironment } from '../../process/environment.ts';
import { Guard } from '../../process/guard.ts';
import { Stop } from '../../process/stop.ts';
import { supervise } from '../../process/supervise.ts';
import { surviveFaults } from '../run.ts';
import { findLoops } from '../wiring/options.ts';

const USAGE = 'Usage: start-traffic-duplicator [options --] command…';

export async function wrap(args: readonly string[], log: Log): Promise<number> {
  const { flags, words } = splitArguments(args);
  const loaded = await loadOptions('wrapper', flags, userEnvironment());
  const port = publicPort(loaded.environment);
  const freePort = await chooseAppPort(port);
  const command = resolveCommand(words, { from: port, to: freePort });
  const appPort = Number(command.assignments.PORT) || freePort;
  const own = { host: undefined, port };
  const appAddress = loaded.config.settings.appSocket ? undefined : { host: undefined, port: appPort };
  const { config, appEnvironment } = settle(loaded, await findLoops(loaded.config, own, appAddress), log);
  const { settings } = config;
  if (await findListening(loopbackEndpoints(port))) {
    throw new DuplicatorError(
      'ERR_LISTEN',
      `cannot listen on port ${port}: ${portInUse(port)}. Set PORT to a free one.`,
    );
  }

  const guard = new Guard();
  const stop = new Stop();
  surviveFaults(log);
  const app = startApp(command, { ...appEnvironment, PORT: String(freePort) }, log);
  const releaseApp = guard.watch(app.group?.leader);
  // The rest of this program loads while the app does.
  const { openFront } = await import('../wiring/front.ts');
  const front = await openFront(config, {
    log,
    guard,
    ownAddresses: [own, appAddress ?? own],
    innerPort: appAddress?.port,
  });
  const endpoints = settings.appSocket ? [{ path: settings.appSocket }] : loopbackEndpoints(appPort);
  const { status, timeLeft } = await supervise({
    app,
    endpoints,
    makeListener: front.makeListener,
    port,
    graceMs: settings.grace,
    stop,
    log,
  });
  releaseApp();
  await front.finish(timeLeft);
  return status;
}

function splitArguments(args: readonly string[]): { flags: readonly string[]; words: readonly string[] } {
  const hasFlags = /^[-\u2010-\u2015]/.test(args[0] ?? '');
  const end = hasFlags ? args.indexOf('--') : -1;
  if (hasFlags && end < 0) throw usageError(`End the options with --, before the command.\n${USAGE}`);
  const words = args.slice(end + 1);
  if (!words[0]) throw usageError(`Name the command that starts your app.\n${USAGE}`);
  return { flags: args.slice(0, Math.max(0, end)), words };
}

/** Refuses wrong options or, when failing open, goes on with only those that the app itself depends on. */
function settle(loaded: Loaded, loops: readonly Problem[], log: Log): { config: Config; appEnvironment: Environment } {
  const problems = [...loaded.problems, ...loops];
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
  const kept = loaded.config.entries.filter(({ name }) => name === 'appSocket' || name === 'grace');
  const config = problems.length > 0 ? buildConfig(kept) : loaded.config;
  if (config.outputs.length === 0) {
    const reason =
      problems.length > 0
        ? 'the options are wrong'
        : `there are no outputs in ${loaded.file ?? 'config/duplicator.options'}`;
    log.event('relay-only', { message: `${reason}, so traffic is relayed and nothing is copied` });
  }
  for (const { name, destination } of config.outputs)
    log.event('output', { output: name, kind: destination.kind, to: destination.label });
  return { config, appEnvironment };
}
