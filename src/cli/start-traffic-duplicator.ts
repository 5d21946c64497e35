import { print } from '../core/observe/descriptor-writer.ts';
import { wrap } from './commands/wrap.ts';
import { runToExit } from './run.ts';

void runToExit(async (log, stop) => {
  const args = process.argv.slice(2);
  const isHelp = /^(?:-h|--?help)$/.test(args[0] ?? '');
  if (!isHelp && !/^(?:-V|--?version)$/.test(args[0] ?? '')) return wrap(args, log, stop);
  const { VERSION, wrapperHelp } = await import('./help.ts');
  await print(isHelp ? wrapperHelp() : `${VERSION}\n`);
  return 0;
});
