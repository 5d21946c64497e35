import { COMPARING } from './comparing.ts';
import { DATABASE } from './database.ts';
import { FAKE, REDIS, TEE } from './features.ts';
import { GENERAL, WRAPPER } from './general.ts';
import { REPLAY } from './inputs.ts';
import { ISOLATING } from './isolating.ts';
import { LOAD } from './load.ts';
import { COPYING, type Command, type Option } from './option.ts';
import { HTTP_OUTPUT, MIDDLEWARE, RAW_OUTPUT, RECORDING } from './outputs.ts';
import { FILTERS, REWRITES } from './rules.ts';

/** Every option, under its heading. Parsing, --help, `check` and the test of the docs all read this. */
export const OPTION_GROUPS = {
  General: GENERAL,
  Wrapper: WRAPPER,
  'HTTP output': HTTP_OUTPUT,
  Filters: FILTERS,
  Rewrites: { ...REWRITES, ...MIDDLEWARE },
  Recording: RECORDING,
  Replay: REPLAY,
  'Load tests': LOAD,
  'Raw TCP': { ...RAW_OUTPUT, ...TEE },
  'Fake server': FAKE,
  Comparing: COMPARING,
  Isolating: ISOLATING,
  Database: DATABASE,
  Redis: REDIS,
};

type Groups = typeof OPTION_GROUPS;
type Intersection<Union> = (Union extends unknown ? (part: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type Table = Intersection<Groups[keyof Groups]>;

export type SettingName = keyof Table;
export type Settings = { readonly [Name in SettingName]: Table[Name] extends Option<infer Setting> ? Setting : never };

export const OPTIONS: Readonly<Record<SettingName, Option>> = Object.assign({}, ...Object.values(OPTION_GROUPS));
export const SETTING_NAMES = Object.keys(OPTIONS) as readonly SettingName[];

export function commandsOf(option: Option): readonly Command[] {
  return option.commands ?? COPYING;
}

export function spellingsOf(option: Option): string[] {
  return [option.flag, ...(option.aliases ?? [])];
}

export function dashed(flag: string): string {
  return flag.length <= 2 ? `-${flag}` : `--${flag}`;
}
