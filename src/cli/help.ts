import { Help, type Command as Program } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import type { Command, Option } from '../config/options/option.ts';
import { commandsOf, dashed, OPTION_GROUPS, OPTIONS } from '../config/options/table.ts';

export const VERSION: string = manifest.version;

export function optionTerm(option: Option): string {
  const shortForms = (option.aliases ?? []).filter((alias) => alias.length === 1);
  return [[...shortForms, option.flag].map(dashed).join(', '), option.value].filter(Boolean).join(' ');
}

const WRAPPER_EXAMPLES = `Examples:
  Copy each request to a staging server:
    start-traffic-duplicator --output-http https://staging.example.com \\
      -- node server.js

  Compare another checkout, also behind the login, and watch on port 9100:
    start-traffic-duplicator --output-command 'cd ../next && node server.js' \\
      --compare --follow-sessions --admin 9100 -- node server.js

  Record traffic, for "traffic-duplicator replay" to use in CI:
    start-traffic-duplicator --output-file traffic.gor --track-response \\
      -- node server.js
`;

const WRAPPER_SOURCES = `Options are read from config/duplicator.options, then TRAFFIC_DUPLICATOR_OPTIONS,
then the command line. "traffic-duplicator check" says what they will do.
TRAFFIC_DUPLICATOR_DISABLED=1 runs the app alone. With
TRAFFIC_DUPLICATOR_FAIL_OPEN=1, wrong options cost the copies and not the app.
`;

const MAIN_OPTIONS: readonly Option[] = [
  OPTIONS.outputHttp,
  OPTIONS.outputCommand,
  OPTIONS.compare,
  OPTIONS.baselineCommand,
  OPTIONS.followSessions,
  OPTIONS.compareReports,
  OPTIONS.admin,
  OPTIONS.outputFile,
];

function optionList(heading: string, options: readonly Option[], helper: Help): string[] {
  const width = Math.max(...options.map((option) => optionTerm(option).length));
  const describe = (option: Option): string =>
    option.value && option.default ? `${option.help} (default: ${option.default})` : option.help;
  const items = options.map((option) => helper.formatItem(optionTerm(option), width, describe(option), helper));
  return helper.formatItemList(`${heading}:`, items, helper);
}

/** A command's rows of the options table, under their headings. */
function optionLists(command: Command, helper: Help): string[] {
  return Object.entries(OPTION_GROUPS).flatMap(([heading, group]) => {
    const options = Object.values<Option>(group).filter((option) => commandsOf(option).includes(command));
    return optionList(heading, options, helper);
  });
}

export function withOptionsHelp(program: Program, command: Command): Program {
  const formatHelp = program.createHelp().formatHelp;
  return program.configureHelp({
    formatHelp: (shown, helper) => [formatHelp.call(helper, shown, helper), ...optionLists(command, helper)].join('\n'),
  });
}

export function wrapperHelp(): string {
  const helper = new Help();
  return [
    'Usage: start-traffic-duplicator [options --] command…\n',
    'Runs the command on PORT+1, stands on PORT in its place, and copies its traffic\nto the outputs.\n',
    ...optionList('The main options', MAIN_OPTIONS, helper),
    WRAPPER_EXAMPLES,
    WRAPPER_SOURCES,
    'All options follow. --version gives the version.\n',
    ...optionLists('wrapper', helper),
  ].join('\n');
}
