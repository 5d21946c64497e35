import { describeConfig } from '../../config/describe.ts';
import { loadOptions, refuseProblems } from '../../config/load.ts';
import { print } from '../../observe/descriptor-writer.ts';
import type { Log } from '../../observe/log.ts';
import { userEnvironment } from '../../process/environment.ts';
import { findLoops } from '../wiring/options.ts';

const ALLOW_UNSET = '--allow-unset';

export async function check(args: readonly string[], log: Log): Promise<number> {
  const flags = args.filter((arg) => arg !== ALLOW_UNSET);
  const {
    config,
    problems,
    notes,
    file,
    environment,
    warnings: clashes,
  } = await loadOptions('wrapper', flags, userEnvironment());
  const warnings = problems.filter(({ isUnset }) => isUnset && flags.length < args.length);
  const port = Number(environment.PORT);
  const loops = port
    ? await findLoops(config, { host: config.settings.listenHost, port }, { host: undefined, port: port + 1 })
    : [];
  refuseProblems([...problems.filter((problem) => !warnings.includes(problem)), ...loops]);
  for (const text of [...warnings.map((problem) => problem.text), ...clashes]) log.text(`Warning: ${text}\n`);
  for (const note of notes) log.text(`Note: ${note}\n`);
  const verdict = warnings.length > 0 ? 'valid, apart from what waits for a variable' : 'valid';
  const heading =
    file === undefined && config.outputs.length + problems.length === 0
      ? `There is no config/duplicator.options in ${process.cwd()}.`
      : `The options${file ? ` in ${file}` : ''} are ${verdict}.`;
  // An output may be among what waits, and "there are no outputs" would then mislead.
  const isUnknown = warnings.length > 0 && config.outputs.length === 0;
  await print(isUnknown ? `${heading}\n` : `${heading}\n\n${describeConfig(config)}`);
  return 0;
}
