import { describeConfig } from '../../config/describe.ts';
import { loadOptions, refuseProblems } from '../../config/load.ts';
import type { Settings } from '../../config/options/table.ts';
import { usageError } from '../../core/errors.ts';
import { ignore } from '../../core/net/sockets.ts';
import { print } from '../../core/observe/descriptor-writer.ts';
import type { Log } from '../../core/observe/log.ts';
import { isNamed } from '../../proxy/process/app-port.ts';
import { userEnvironment } from '../../proxy/process/environment.ts';
import { Guard } from '../../proxy/process/guard.ts';
import { findLoops } from '../wiring/options.ts';

const ALLOW_UNSET = '--allow-unset';

export async function check(args: readonly string[], log: Log): Promise<number> {
  const flags = args.filter((arg) => arg !== ALLOW_UNSET);
  const loaded = await loadOptions('wrapper', flags, userEnvironment());
  const { config, problems, notes, file, environment } = loaded;
  const allowsUnset = args.includes(ALLOW_UNSET);
  const unset = problems.filter(({ isUnset }) => isUnset && allowsUnset);
  const port = Number(environment.PORT);
  const isNextNamed = isNamed(port + 1, { words: [], environment: userEnvironment() });
  const { listenHost, appPort = isNextNamed ? 'auto' : port + 1 } = config.settings;
  const app = appPort === 'auto' ? undefined : { host: undefined, port: appPort };
  const loops = port ? await findLoops(config, { host: listenHost, port }, app) : [];
  refuseProblems([...problems.filter((problem) => !unset.includes(problem)), ...loops]);
  for (const text of [...unset.map((problem) => problem.text), ...loaded.warnings]) log.text(`Warning: ${text}\n`);
  for (const note of notes) log.text(`Note: ${note}\n`);
  const verdict = unset.length > 0 ? 'valid, apart from what waits for a variable' : 'valid';
  const heading =
    file === undefined && config.outputs.length + problems.length === 0
      ? `There is no config/duplicator.options in ${process.cwd()}.`
      : `The options${file ? ` in ${file}` : ''} are ${verdict}.`;
  // An output may be among what waits, and "there are no outputs" would then mislead.
  const isUnknown = unset.length > 0 && config.outputs.length === 0;
  await print(isUnknown ? `${heading}\n` : `${heading}\n\n${describeConfig(config)}`);
  if (config.settings.isolate) await print(`\n${await describeMachine(config.settings, log)}\n`);
  return 0;
}

/** Makes a network as a run would. That it cannot is no mistake in the options, which may be meant for another machine. */
async function describeMachine(settings: Settings, log: Log): Promise<string> {
  const { IsolatedNetwork } = await import('../../sandbox/isolation/network.ts');
  const { networkSettingsOf } = await import('../wiring/isolation.ts');
  const network = new IsolatedNetwork({
    ...networkSettingsOf(settings),
    port: 0,
    keepsCalls: false,
    guard: new Guard(),
    mustYield: false,
    onNote: (message) => log.event('note', { message }),
    onDestination: ignore,
  });
  const failure = (await network.open()) ? undefined : await network.failed;
  await network.close();
  if (!failure) return 'This machine can isolate.';
  if (!failure.isOfMachine) throw usageError(`--isolate would fail: ${failure.message}.`);
  return `This machine cannot isolate, so no command would be started: ${failure.message}.`;
}
