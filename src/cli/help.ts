import { Help, type Command as Program } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import type { Command, Option } from '../config/options/option.ts';
import { commandsOf, dashed, OPTION_GROUPS, OPTIONS, type SettingName } from '../config/options/table.ts';

export const VERSION: string = manifest.version;
const HELP_WIDTH = 80;

export function optionTerm(option: Option): string {
  const shortForms = (option.aliases ?? []).filter((alias) => alias.length === 1);
  return [[...shortForms, option.flag].map(dashed).join(', '), option.value].filter(Boolean).join(' ');
}

/** What a command's help opens with. */
export interface Introduction {
  readonly examples: string;
  /** The options that most people need. */
  readonly main: readonly SettingName[];
}

const WRAPPER: Introduction = {
  examples: `Copy each request to a staging server:
  start-traffic-duplicator --output-http https://staging.example.com \\
    -- node server.js

Compare another checkout, also behind the login, and watch on port 9100:
  start-traffic-duplicator --output-command 'cd ../next && node server.js' \\
    --compare --follow-sessions --admin 9100 -- node server.js

Record traffic, for "traffic-duplicator replay" to use in CI:
  start-traffic-duplicator --output-file traffic.gor --track-response \\
    -- node server.js`,
  main: [
    'outputHttp',
    'outputCommand',
    'compare',
    'baselineCommand',
    'followSessions',
    'compareReports',
    'admin',
    'outputFile',
  ],
};

const WRAPPER_SOURCES = `Options are read from config/duplicator.options, then TRAFFIC_DUPLICATOR_OPTIONS,
then the command line. "traffic-duplicator check" says what they will do.
TRAFFIC_DUPLICATOR_DISABLED=1 runs the app alone. With
TRAFFIC_DUPLICATOR_FAIL_OPEN=1, wrong options cost the copies and not the app.
`;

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

function introduction({ examples, main }: Introduction, helper: Help): string[] {
  const options = main.map((name) => OPTIONS[name]);
  return [`Examples:\n${examples.replace(/^(?=.)/gm, '  ')}\n`, ...optionList('The main options', options, helper)];
}

export function withOptionsHelp(program: Program, command: Command, about: Introduction): Program {
  return program.configureHelp({
    formatHelp: (shown, helper) =>
      [
        `Usage: ${helper.commandUsage(shown)}\n`,
        `${helper.boxWrap(shown.description(), helper.helpWidth ?? HELP_WIDTH)}\n`,
        ...introduction(about, helper),
        'All options follow.\n',
        ...optionLists(command, helper),
      ].join('\n'),
  });
}

export function wrapperHelp(): string {
  const helper = new Help();
  return [
    'Usage: start-traffic-duplicator [options --] command…\n',
    'Runs the command on PORT+1, stands on PORT in its place, and copies its traffic\nto the outputs.\n',
    ...introduction(WRAPPER, helper),
    WRAPPER_SOURCES,
    'All options follow. --version gives the version.\n',
    ...optionLists('wrapper', helper),
  ].join('\n');
}
