import { Command as Program } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import type { Command, Option } from '../config/options/option.ts';
import { commandsOf, dashed, OPTION_GROUPS } from '../config/options/table.ts';

export const VERSION: string = manifest.version;

export function optionTerm(option: Option): string {
  const shortForms = (option.aliases ?? []).filter((alias) => alias.length === 1);
  return [[...shortForms, option.flag].map(dashed).join(', '), option.value].filter(Boolean).join(' ');
}

/** Adds a command's rows of the options table to its help. */
export function withOptionsHelp(program: Program, command: Command): Program {
  const formatHelp = program.createHelp().formatHelp;
  return program.configureHelp({
    formatHelp(shown, helper) {
      const sections = Object.entries(OPTION_GROUPS).flatMap(([heading, group]) => {
        const options = Object.values<Option>(group).filter((option) => commandsOf(option).includes(command));
        const width = Math.max(...options.map((option) => optionTerm(option).length));
        const describe = (option: Option): string =>
          option.value && option.default ? `${option.help} (default: ${option.default})` : option.help;
        const items = options.map((option) => helper.formatItem(optionTerm(option), width, describe(option), helper));
        return helper.formatItemList(`${heading}:`, items, helper);
      });
      return [formatHelp.call(helper, shown, helper), ...sections].join('\n');
    },
  });
}

export function wrapperHelp(): string {
  const program = new Program('start-traffic-duplicator')
    .usage('[options --] command…')
    .description(
      'Runs the command on PORT+1, stands on PORT in its place, and copies its traffic to the outputs.\n\n' +
        'Options are read from config/duplicator.options, then TRAFFIC_DUPLICATOR_OPTIONS, then the command line. ' +
        'TRAFFIC_DUPLICATOR_DISABLED=1 runs the app alone. With TRAFFIC_DUPLICATOR_FAIL_OPEN=1, wrong options cost the copies and not the app.',
    )
    .version(VERSION);
  return withOptionsHelp(program, 'wrapper').helpInformation();
}
