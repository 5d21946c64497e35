import fs from 'node:fs';
import { messageOf, usageError } from '../core/errors.ts';
import type { Environment } from '../proxy/process/environment.ts';
import { buildConfig, type Config } from './config.ts';
import { findConflicts, findIdleOptions } from './conflicts.ts';
import { withDotEnv } from './environment.ts';
import type { Command } from './options/option.ts';
import { commandsOf, OPTIONS } from './options/table.ts';
import { COMMAND_LINE, type Parsed, type Problem, parseWords } from './parse.ts';
import { findSessionWarnings } from './session-warnings.ts';
import { findSharedStores } from './shared-stores.ts';
import { readTextFile } from './text-file.ts';
import { splitWords, type Word } from './words.ts';

export interface Loaded {
  /** Made from the options that were right. */
  readonly config: Config;
  readonly operands: readonly string[];
  readonly problems: readonly Problem[];
  readonly notes: readonly string[];
  /** Options that are valid, and defeat one another. */
  readonly warnings: readonly string[];
  readonly file: string | undefined;
  /** With the gaps that `.env` fills. */
  readonly environment: Environment;
}

const DEFAULT_FILES: readonly string[] = ['config/duplicator.options', 'config/gor.options'];
const VARIABLE = 'TRAFFIC_DUPLICATOR_OPTIONS';
// Lets an image or a platform change the default, which --grace still overrides.
const GRACE_VARIABLE = 'TRAFFIC_DUPLICATOR_GRACE';
const TAKE_OPERANDS: readonly Command[] = ['fork', 'record', 'reply', 'show'];
const MOST_PROBLEMS_SHOWN = 10;

/** Gathers a command's options from all their sources. */
export async function loadOptions(command: Command, args: readonly string[], given: Environment): Promise<Loaded> {
  const problems: Problem[] = [];
  const attempt = <Value>(read: () => Value, fallback: Value): Value => {
    try {
      return read();
    } catch (error) {
      problems.push({ text: messageOf(error), isUnset: false });
      return fallback;
    }
  };
  const environment = attempt(() => withDotEnv(given), given);
  const parseText = (text: string, source: string): Promise<Parsed> =>
    parseWords(splitWords(text, source, environment), command, false);

  const flags = await parseWords(asWords(args, COMMAND_LINE), command, TAKE_OPERANDS.includes(command));
  // Every process type of an app shares the default files and the variable, so only the wrapper and a sidecar read them.
  const isWrapper = command === 'wrapper' || buildConfig(flags.entries).settings.teeSidecar;
  const variable = await parseText((isWrapper && environment[VARIABLE]) || '', VARIABLE);
  const named = buildConfig([...variable.entries, ...flags.entries]).settings.config;
  const file = named ?? (isWrapper ? DEFAULT_FILES.find((path) => fs.existsSync(path)) : undefined);
  const fromFile = await parseText(file === undefined ? '' : attempt(() => readTextFile(file), ''), file ?? '');
  for (const { name, where } of fromFile.entries) {
    if (name === 'config')
      problems.push({ text: `${where}: --config cannot stand in an options file.`, isUnset: false });
  }

  const grace = environment[GRACE_VARIABLE];
  const defaults = grace && commandsOf(OPTIONS.grace).includes(command) ? [`--grace=${grace}`] : [];
  const platform = await parseWords(asWords(defaults, GRACE_VARIABLE), command, false);

  const sources = [platform, fromFile, variable, flags];
  const config = buildConfig(sources.flatMap((source) => source.entries));
  problems.push(...sources.flatMap((source) => source.problems));
  const notes = sources.flatMap((source) => source.notes);
  const warnings: string[] = [];
  // With an option missing, the others could seem to conflict when they do not.
  if (problems.length === 0) {
    problems.push(...findConflicts(config, command).map((text) => ({ text, isUnset: false })));
    // These do it once they know their input.
    if (command !== 'replay' && command !== 'load') problems.push(...findSharedStores(config, given, true));
    notes.push(...findIdleOptions(config, command));
    if (command !== 'load') warnings.push(...findSessionWarnings(config));
  }
  return { config, operands: flags.operands, problems, notes, warnings, file, environment };
}

function asWords(texts: readonly string[], where: string): Word[] {
  return texts.map((text) => ({ text, where, isBare: true }));
}

export function refuseProblems(problems: readonly Problem[]): void {
  if (problems.length === 0) return;
  const lines = problems.slice(0, MOST_PROBLEMS_SHOWN).map((problem) => problem.text);
  if (problems.length > lines.length) lines.push(`And ${problems.length - lines.length} more.`);
  throw usageError(lines.join('\n'));
}
