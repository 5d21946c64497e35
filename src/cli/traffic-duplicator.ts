import { CommanderError, Command as Program } from 'commander';
import type { Command } from '../config/options/option.ts';
import { usageError } from '../errors.ts';
import { print } from '../observe/descriptor-writer.ts';
import type { Log } from '../observe/log.ts';
import { VERSION, withOptionsHelp } from './help.ts';
import { runToExit, WRONG_USAGE } from './run.ts';

type Run = (args: readonly string[], log: Log) => Promise<number>;

interface Subcommand {
  readonly options: Command;
  readonly usage: string;
  readonly summary: string;
  readonly more?: string;
  readonly load: () => Promise<Run>;
}

const SUBCOMMANDS: Readonly<Record<string, Subcommand>> = {
  check: {
    options: 'wrapper',
    usage: '[--allow-unset] [options]',
    summary: "validate the wrapper's options, and say what will be copied where",
    more: 'With --allow-unset, a variable that is not set is a warning and not an error. Use it where the variables only exist at run time, as in CI.',
    load: async () => (await import('./commands/check.ts')).check,
  },
  replay: {
    options: 'replay',
    usage: '--input-file GLOB --output-http URL [options]',
    summary: 'send recorded or streamed traffic to outputs',
    load: async () => (await import('./commands/replay.ts')).replay,
  },
  report: {
    options: 'report',
    usage: '--input-redis URL [options]',
    summary: 'give the findings of a group of Redis workers',
    load: async () => (await import('./commands/report.ts')).report,
  },
  tee: {
    options: 'tee',
    usage: '-f HOST:PORT -d HOST:PORT -p PORT [options]',
    summary: 'stand in front of a running server, and copy its traffic',
    load: async () => (await import('./commands/tee.ts')).tee,
  },
  fork: {
    options: 'fork',
    usage: 'PORT [HOST:]PORT… [options]',
    summary: 'relay TCP to the first target, and copy it to the rest',
    load: async () => (await import('./commands/fork.ts')).fork,
  },
  record: {
    options: 'record',
    usage: 'URL [options]',
    summary: 'proxy to a server, and save the traffic at Ctrl-C',
    load: async () => (await import('./commands/fake.ts')).record,
  },
  reply: {
    options: 'reply',
    usage: '[--log FILE] [options]',
    summary: 'stand in for a recorded server',
    load: async () => (await import('./commands/fake.ts')).reply,
  },
  show: {
    options: 'show',
    usage: '[--log FILE]',
    summary: 'print a recording as ngrep text',
    load: async () => (await import('./commands/fake.ts')).show,
  },
};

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
    .description('Replays, copies, records and fakes traffic. To mirror an app, see start-traffic-duplicator --help.')
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => {
        printed += text;
      },
      writeErr: (text) => log.text(text),
    });
  for (const [name, { options, usage, summary, more }] of Object.entries(SUBCOMMANDS)) {
    withOptionsHelp(
      program
        .command(name)
        .usage(usage)
        .summary(summary)
        .description(more ? `${summary}\n\n${more}` : summary),
      options,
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

void runToExit(async (log) => {
  const args = commandFirst(process.argv.slice(2));
  const [name = '', ...rest] = args;
  const subcommand = Object.hasOwn(SUBCOMMANDS, name) ? SUBCOMMANDS[name] : undefined;
  if (name.startsWith('-') && args.some((arg) => /^--?(?:input|output)-/.test(arg))) {
    throw usageError(
      args.some((arg) => /^--?input-(?:file|tcp|redis)/.test(arg))
        ? 'Name the command before its options: traffic-duplicator replay --input-file FILE --output-http URL'
        : 'To copy live traffic, put start-traffic-duplicator before your app, or use traffic-duplicator tee. To send recorded traffic, use traffic-duplicator replay.',
    );
  }
  if (!subcommand || rest.some((arg) => /^(?:-h|--?help|--version)$/.test(arg))) return explain(args, log);
  return (await subcommand.load())(rest, log);
});
