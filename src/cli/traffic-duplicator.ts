import { CommanderError, Command as Program } from 'commander';
import { usageError } from '../core/errors.ts';
import { print } from '../core/observe/descriptor-writer.ts';
import type { Log } from '../core/observe/log.ts';
import { VERSION, withOptionsHelp } from './help.ts';
import { runToExit } from './run.ts';
import { WRONG_USAGE } from './status.ts';
import { SUBCOMMANDS } from './subcommands.ts';

const DESCRIPTION = `Replays, copies, records and fakes traffic. To mirror an app, see start-traffic-duplicator --help.

Example:
  traffic-duplicator replay --input-file a.gor --output-http localhost:3000`;

/** fakerpc takes --addr and --log before its command. */
function commandFirst(args: readonly string[]): string[] {
  let at = 0;
  while (/^--?(?:addr|log)(?:=|$)/.test(args[at] ?? '')) at += args[at]?.includes('=') ? 1 : 2;
  return [...args.slice(at, at + 1), ...args.slice(0, at), ...args.slice(at + 1)];
}

/** Commander gives the help, the version and the list of commands. Flags are left to the options table, as in a file. */
async function explain(args: readonly string[], log: Log): Promise<number> {
  let printed = '';
  const program = new Program('traffic-duplicator')
    .description(DESCRIPTION)
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => {
        printed += text;
      },
      writeErr: (text) => log.text(text),
    });
  for (const [name, subcommand] of Object.entries(SUBCOMMANDS)) {
    const { options, usage, summary, more } = subcommand;
    withOptionsHelp(
      program
        .command(name)
        .usage(usage)
        .summary(summary)
        .description(more ? `${summary}\n\n${more}` : summary),
      options,
      subcommand,
    );
  }
  try {
    program.parse(
      args.map((arg) => (arg === '-help' ? '--help' : arg)),
      { from: 'user' },
    );
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) return WRONG_USAGE;
  }
  await print(printed);
  return 0;
}

void runToExit(async (log, stop) => {
  const args = commandFirst(process.argv.slice(2));
  const [name = '', ...rest] = args;
  const subcommand = Object.hasOwn(SUBCOMMANDS, name) ? SUBCOMMANDS[name] : undefined;
  if (name.startsWith('-') && args.some((arg) => /^--?(?:input|output)-/.test(arg))) {
    throw usageError(
      args.some((arg) => /^--?input-(?:file|http|tcp|redis)/.test(arg))
        ? 'Name the command before its options: traffic-duplicator replay --input-file FILE --output-http URL'
        : 'To copy live traffic, put start-traffic-duplicator before your app, or use traffic-duplicator tee. To send recorded traffic, use traffic-duplicator replay.',
    );
  }
  if (!subcommand || rest.some((arg) => /^(?:-h|--?help|--version)$/.test(arg))) return explain(args, log);
  return (await subcommand.load())(rest, log, stop);
});
