import type { Field } from '../core/http/message.ts';
import { mostCopies } from '../core/rules/limit.ts';
import type { Pattern } from '../core/rules/pattern.ts';
import { type Config, isFollowed, isReported, type OutputConfig } from './config.ts';
import { dashed, OPTIONS, type SettingName, type Settings } from './options/table.ts';

/** What it means for a mirror that its sessions are followed. */
export function writesSucceed({ isolate }: Settings): string {
  const needs = isolate ? 'its own database' : 'its own database, and no way to send mail or take payments';
  return `logins and writes succeed on the mirror. It needs ${needs}`;
}

const CREDENTIAL = /^(?:cookie|authorization)$/;
const LOGIN_FIELD = /^(?:pass(?:word|wd|phrase)?|pwd|pin|otp|client_secret|username|login|email)$/;
const LOGIN_PATHS: readonly string[] = ['/login', '/sign_in', '/signin', '/session'];

interface Clash {
  readonly option: SettingName;
  readonly text: string;
  /** Says whether this use of the option does the harm. Without it, any does. */
  readonly applies?: (value: unknown, settings: Settings) => boolean;
}

const CLASHES: readonly Clash[] = [
  {
    option: 'redactFields',
    text: 'keeps users from logging in on the mirror, so their sessions cannot be followed',
    applies: (name) => LOGIN_FIELD.test(String(name)),
  },
  {
    option: 'allowMethods',
    text: 'leaves out POST, so nobody can log in on the mirror, and no session can be followed',
    applies: (_, { allowMethods }) => !allowMethods.includes('POST'),
  },
  {
    option: 'disallowUrls',
    text: 'seems to leave out the login, without which no session can be followed',
    applies: (_, { disallowUrls }) => disallowUrls.some(matchesLogin),
  },
  {
    option: 'allowUrls',
    text: 'must let the login through, or no session can be followed',
    applies: (_, { allowUrls }) => !allowUrls.some(matchesLogin),
  },
  {
    option: 'splitOutput',
    text: 'spreads a session over several outputs, and none of them can follow it. Give each a share, as in URL|50%',
  },
  {
    option: 'httpRedirects',
    text: "follows redirects before the mirror's cookies are kept, so logins fail",
    applies: (count) => count !== 0,
  },
  {
    option: 'removeHeaders',
    text: "takes the user's credential out of every copy",
    applies: (key) => CREDENTIAL.test(String(key)),
  },
  {
    option: 'setHeaders',
    text: "replaces the mirror's own credential in every copy",
    applies: (field) => CREDENTIAL.test((field as Field).key),
  },
];

const BEFORE_REDIS: Clash = {
  option: 'followSessions',
  text: 'belongs on the Redis worker. Here, add --track-response',
};

const NO_CLONES: Clash = {
  option: 'variedFields',
  text: 'does nothing without clones. Give the output a share over 100%, or add --input-file-loop',
};

const SHARED_PAGES =
  'a share over 100% makes records that the app does not have, so shared pages will differ. Add a baseline, which gets the same clones.';

/** The options that defeat --follow-sessions. */
export function findSessionWarnings({ outputs, entries: all }: Config): string[] {
  const warnings = outputs.flatMap(warningsOn);
  const flag = all.find(({ name, value }) => name === 'followSessions' && value);
  const isIdle = flag && warnings.length === 0 && !outputs.some(isFollowed);
  return [
    ...new Set(warnings),
    ...(isIdle ? [`${flag.where}: --follow-sessions has no --output-http to follow.`] : []),
  ];
}

function warningsOn(output: OutputConfig): string[] {
  const { settings, entries, destination } = output;
  const warnOf = ({ option, text, applies = () => true }: Clash): string[] => {
    const entry = entries.findLast(({ name, value }) => name === option && value !== false && applies(value, settings));
    return entry ? [`${entry.where}: ${dashed(OPTIONS[option].flag)} ${text}.`] : [];
  };
  if (destination.kind === 'redis' && settings.followSessions && !settings.trackResponse) return warnOf(BEFORE_REDIS);
  if (!isFollowed(output)) return [];
  const hasClones = mostCopies(destination.limit) > 1;
  return [
    ...CLASHES.flatMap(warnOf),
    ...(hasClones || settings.fileLoop || destination.role === 'baseline' ? [] : warnOf(NO_CLONES)),
    ...(hasClones && isReported(output) && output.baselines.length === 0 ? [`${output.where}: ${SHARED_PAGES}`] : []),
  ];
}

function matchesLogin(pattern: Pattern): boolean {
  return LOGIN_PATHS.some((path) => pattern.test(path));
}
