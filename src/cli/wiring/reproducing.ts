import { isatty } from 'node:tty';
import { describeExchange } from '../../analysis/report/formats/terminal.ts';
import { buildConfig, type Config } from '../../config/config.ts';
import { OF_THE_WHOLE_RUN } from '../../config/reproduce-command.ts';
import { print } from '../../core/observe/descriptor-writer.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { isTerminal } from '../terminal.ts';
import type { Copying } from './copying.ts';
import type { Publisher } from './publisher.ts';

const STDIN = 0;

/** Each output gets all of the few requests, one at a time, and is compared. */
export function forReproducing({ entries }: Config): Config {
  const implied = { section: undefined, where: '--reproduce' };
  const config = buildConfig([
    ...entries.filter(({ name }) => !OF_THE_WHOLE_RUN.includes(name) && name !== 'httpConnections'),
    { ...implied, name: 'compare', value: true, text: 'true' },
    { ...implied, name: 'httpConnections', value: 1, text: '1' },
  ]);
  const outputs = config.outputs.map((output) => ({
    ...output,
    destination: { ...output.destination, limit: undefined },
  }));
  return { ...config, outputs };
}

/** Prints how the answers differ. At a terminal, it then leaves the commands running for somebody to try by hand. */
export async function showReproduced(config: Config, copying: Copying, verdict: Publisher, stop: Stop): Promise<void> {
  const { reproduce = '', isolate } = config.settings;
  await copying.judged();
  await print(describeExchange(await verdict.report(), reproduce));
  const commands = config.outputs.filter(({ destination }) => destination.command !== undefined);
  if (commands.length === 0 || !isTerminal() || !isatty(STDIN) || stop.signal.aborted) return;
  const addresses = await Promise.all(
    commands.map(async ({ name }) => `  ${name}: ${await copying.addressOf(name)}\n`),
  );
  await print(
    `\nStill running${isolate ? ', and still isolated' : ''}, with the data as those requests left it. Ctrl-C ends them.\n${addresses.join('')}`,
  );
  await stop.requested;
}
