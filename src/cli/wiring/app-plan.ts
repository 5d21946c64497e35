import path from 'node:path';
import { buildConfig, type Config } from '../../config/config.ts';
import { isOn, readAppEnv } from '../../config/environment.ts';
import { type Loaded, refuseProblems } from '../../config/load.ts';
import { dashed, OPTIONS, type SettingName, type Settings } from '../../config/options/table.ts';
import type { Problem } from '../../config/parse.ts';
import { messageOf } from '../../core/errors.ts';
import { portInUse, whyUnusable } from '../../core/net/listen.ts';
import type { Log } from '../../core/observe/log.ts';
import { chooseAppPort } from '../../proxy/process/app-port.ts';
import { type AppCommand, resolveCommand } from '../../proxy/process/command.ts';
import { type Environment, userEnvironment } from '../../proxy/process/environment.ts';
import type { AppAddress } from '../../proxy/process/locate-app.ts';
import { isPortTaken } from '../../proxy/process/readiness.ts';
import { findLoops } from './options.ts';

/** How the wrapper will run its app. */
export interface AppPlan {
  readonly config: Config;
  readonly command: AppCommand;
  readonly environment: Environment;
  readonly address: AppAddress;
}

/** The app itself depends on these, so they hold when the others are wrong. */
const APPS_OWN_OPTIONS: readonly SettingName[] = ['appPort', 'appSocket', 'grace', 'listenHost'];

/** Refuses wrong options or, when failing open, goes on with only those that the app itself depends on. */
export async function planApp(loaded: Loaded, port: number, words: readonly string[], log: Log): Promise<AppPlan> {
  const unusable = await findUnusable(loaded.config.settings, port);
  const problems = [...loaded.problems, ...[...unusable].map(([name, cause]) => problemWith(name, cause, loaded))];
  const appsOwn = buildConfig(
    loaded.config.entries.filter(({ name }) => APPS_OWN_OPTIONS.includes(name) && !unusable.has(name)),
  );
  const { appPort, appSocket, listenHost } = appsOwn.settings;
  const environment = appEnvironment(loaded.config.settings, problems);
  const given = await chooseAppPort(port, appPort, { words, environment });
  const command = resolveCommand(words, { from: port, to: given });
  const ownPort = Number(command.assignments.PORT) || given;
  const app = appSocket ? undefined : { host: undefined, port: ownPort };
  problems.push(...(await findLoops(loaded.config, { host: listenHost, port }, app)));
  const config = failingOpen(loaded, problems, appsOwn, log);
  const address = appSocket ? { path: appSocket } : { port: ownPort };
  return { config, command, environment: { ...environment, PORT: String(given) }, address };
}

/** Throws for any problem, unless TRAFFIC_DUPLICATOR_FAIL_OPEN is set. Then it gives `relayOnly`. */
export function failingOpen(loaded: Loaded, problems: readonly Problem[], relayOnly: Config, log: Log): Config {
  if (!isOn(loaded.environment.TRAFFIC_DUPLICATOR_FAIL_OPEN)) refuseProblems(problems);
  const config = problems.length > 0 ? relayOnly : loaded.config;
  logPlan(config, loaded, problems, log);
  return config;
}

/** The options that are well written, and that this machine cannot follow. Each has its value and the cause. */
async function findUnusable({ listenHost, appPort }: Settings, port: number): Promise<Map<SettingName, string>> {
  const unusable = new Map<SettingName, string>();
  const cause = listenHost && (await whyUnusable(listenHost));
  if (cause)
    unusable.set('listenHost', `${listenHost}: ${cause}. Write an address of this machine, such as 127.0.0.1.`);
  if (appPort === port) unusable.set('appPort', `${port}: that is PORT, where we stand. Write another port, or auto.`);
  else if (typeof appPort === 'number' && (await isPortTaken({ host: undefined, port: appPort })))
    unusable.set('appPort', `${appPort}: ${portInUse(appPort)}. Write another port, or auto.`);
  return unusable;
}

export function problemWith(name: SettingName, cause: string, { config }: Loaded): Problem {
  const where = config.entries.findLast((entry) => entry.name === name)?.where;
  return { text: `${where}: ${dashed(OPTIONS[name].flag)} ${cause}`, isUnset: false };
}

function appEnvironment({ appEnv }: Settings, problems: Problem[]): Environment {
  try {
    return { ...(appEnv && readAppEnv(appEnv)), ...userEnvironment() };
  } catch (error) {
    problems.push({ text: `--app-env ${messageOf(error)}`, isUnset: false });
    return userEnvironment();
  }
}

function logPlan({ outputs }: Config, loaded: Loaded, problems: readonly Problem[], log: Log): void {
  for (const message of loaded.notes) log.event('note', { message });
  for (const message of loaded.warnings) log.event('warning', { message });
  for (const { text } of problems) log.event('wrong-option', { message: text });
  if (outputs.length === 0) {
    const reason = problems.length > 0 ? 'the options are wrong' : whyNoOutputs(loaded);
    log.event('relay-only', { message: `${reason}, so traffic is relayed and nothing is copied` });
  }
  for (const { name, destination } of outputs)
    log.event('output', { output: name, kind: destination.kind, to: destination.label });
}

function whyNoOutputs({ file }: Loaded): string {
  if (file !== undefined) return `there are no outputs in ${path.resolve(file)}`;
  return `there are no outputs, and no config/duplicator.options in ${process.cwd()}`;
}
