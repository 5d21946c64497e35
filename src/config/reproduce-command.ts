import { looksRandom } from '../core/content/randomness.ts';
import { quoteForShell } from '../core/helpers/shell-words.ts';
import { Mask, SHORTEST_SECRET } from '../core/rules/mask.ts';
import { isCredentialName, isPlainHeader, REDACTED } from '../core/rules/names.ts';
import { userEnvironment } from '../proxy/process/environment.ts';
import type { Config } from './config.ts';
import { withoutPassword } from './options/database.ts';
import { dashed, OPTIONS, type SettingName } from './options/table.ts';
import { COMMAND_LINE, type Entry } from './parse.ts';

/** What is about the whole run, and not about how one exchange is played and judged. */
export const OF_THE_WHOLE_RUN: readonly SettingName[] = [
  'fileLoop',
  'splitOutput',
  'minCoverage',
  'compareLatency',
  'compareCost',
  'compareCostTime',
];

const NOT_REPEATED: readonly SettingName[] = [
  ...OF_THE_WHOLE_RUN,
  'reproduce',
  'databaseKeep',
  'rate',
  'exitAfter',
  'compareReports',
  'failOnDiff',
  'admin',
  'adminToken',
  'stats',
  'statsMs',
];
const COMMANDS: readonly SettingName[] = ['outputCommand', 'baselineCommand', 'middleware'];
/** As in `API_KEY=abc`, `--password abc` or `TOKEN='a b'`. Its groups: the name, what stands between, the value. */
const NAMED_IN_COMMAND = /([a-z][\w.-]*)(=|(?<=(?:^|\s)--[\w-]+) +(?!-))('[^']*'|"[^"]*"|[^\s;&|]+)/gi;

/** As in `-u ann:secret` or `Bearer abc`. */
const LOGIN_IN_COMMAND = /(?<=(?:^|\s)(?:-u|--user)[ =]['"]?[^\s:]+:|\b(?:bearer|basic) )[^\s'"$][^\s'"]*/gi;

/** This run's own command line, for a report. The id of an exchange completes it. Secrets are masked. */
export function reproduceCommand({ entries }: Config): string {
  const own = entries.filter(({ name, where }) => where === COMMAND_LINE && !NOT_REPEATED.includes(name));
  const words = own.flatMap((entry, at) => [
    ...(entry.section === own[at - 1]?.section ? [] : [`[${entry.section}]`]),
    ...wordsOf(entry),
  ]);
  return ['traffic-duplicator', 'replay', ...words, '--reproduce'].map(quoteForShell).join(' ');
}

function wordsOf(entry: Entry): string[] {
  const { flag, value } = OPTIONS[entry.name];
  if (value === undefined) return [entry.value ? dashed(flag) : `${dashed(flag)}=false`];
  const shown = masked(entry);
  return shown.startsWith('-') ? [`${dashed(flag)}=${shown}`] : [dashed(flag), shown];
}

function masked({ name, text }: Entry): string {
  const { isSecret, kind } = OPTIONS[name];
  if (name === 'database') return withoutPassword(text);
  if (COMMANDS.includes(name)) return maskedCommand(text);
  if (isSecret && !isPlainHeader(/^([^:]*?) *:/.exec(text)?.[1] ?? ''))
    return (name === 'basicAuthFilters' ? '' : (/^[\w.-]+ *[:=] */.exec(text)?.[0] ?? '')) + REDACTED;
  return kind === 'output' || name === 'rewriteUrls' ? new Mask().text(withoutUser(text)) : text;
}

/** A variable such as `$TOKEN` is no secret, and lets the command work as it stands. */
function maskedCommand(command: string): string {
  return withoutUser(withVariables(command))
    .replace(LOGIN_IN_COMMAND, REDACTED)
    .replace(NAMED_IN_COMMAND, (whole, name: string, between: string, value: string) =>
      isCredentialName(name) && !/^"?\$/.test(value) ? name + between + REDACTED : whole,
    )
    .replace(/(?<![\w/.+-])[\w+-]{16,}(?![\w/.+-])/g, (word) => (looksRandom(word) ? REDACTED : word));
}

/** A shell may have put a secret variable's value in. Its name goes back in that place. */
function withVariables(command: string): string {
  const secrets = Object.entries(userEnvironment()).filter(
    ([name, value = '']) =>
      value.length >= SHORTEST_SECRET &&
      !value.startsWith('/') &&
      (isCredentialName(name) || withoutUser(value) !== value),
  );
  return secrets.reduce((text, [name, value = '']) => text.replaceAll(value, () => `\${${name}}`), command);
}

function withoutUser(text: string): string {
  return text.replace(/(?<=^|\/\/|,)[^\s/@]*:(?!\/\/|\$)[^\s@]*@|(?<=https?:\/\/)[^\s/@:]+@/g, `${REDACTED}@`);
}
