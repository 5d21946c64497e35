import { OPTIONS, SETTING_NAMES, type SettingName, type Settings } from './options/table.ts';
import type { Destination } from './outputs/destination.ts';
import type { Entry } from './parse.ts';

export interface OutputConfig {
  /** Its name in logs, metrics and reports. No two are the same. */
  readonly name: string;
  readonly destination: Destination;
  /** The general settings, with those of its section on top. */
  readonly settings: Settings;
  /** The entries that `settings` was made from. */
  readonly entries: readonly Entry[];
  readonly where: string;
  readonly section: string | undefined;
  /** For a compared mirror: the names of its baselines. */
  readonly baselines: readonly string[];
}

export interface Config {
  readonly settings: Settings;
  readonly outputs: readonly OutputConfig[];
  readonly entries: readonly Entry[];
}

export function buildConfig(entries: readonly Entry[]): Config {
  // An option of the whole process holds wherever it stands, as people add lines at the end of a file.
  const general = entries.filter(({ name, section }) => section === undefined || !OPTIONS[name].perOutput);
  const outputs: OutputConfig[] = [];
  for (const { name, value, section, where } of entries) {
    if (OPTIONS[name].kind !== 'output') continue;
    const own = [...general, ...entries.filter((entry) => entry.section === section && !general.includes(entry))];
    const settings = buildSettings(own);
    for (const destination of value as Destination[]) {
      const wanted = section ?? destination.label.replace(/^https?:\/\//, '');
      outputs.push(
        Object.freeze({
          name: uniqueName(wanted, outputs),
          destination,
          settings,
          entries: own,
          where,
          section,
          baselines: [],
        }),
      );
    }
  }
  return Object.freeze({ settings: buildSettings(general), outputs: Object.freeze(withBaselines(outputs)), entries });
}

/** Gives each compared mirror the baselines of its own section, or else the general ones, or else those of any section. */
function withBaselines(outputs: readonly OutputConfig[]): OutputConfig[] {
  const baselines = outputs.filter(({ destination }) => destination.role === 'baseline');
  const baselinesOf = (mirror: OutputConfig): OutputConfig[] =>
    [mirror.section, undefined, baselines[0]?.section]
      .map((name) => baselines.filter(({ section }) => section === name))
      .find(({ length }) => length > 0) ?? [];
  return outputs.map((output) => {
    if (isReported(output)) return Object.freeze({ ...output, baselines: baselinesOf(output).map(({ name }) => name) });
    const mirrors = outputs.filter((mirror) => isReported(mirror) && baselinesOf(mirror).includes(output));
    return mirrors.length > 0 ? Object.freeze(treatedAlike(output, mirrors)) : output;
  });
}

/** A baseline needs the sessions that its mirrors have, and the same share of the writes. */
function treatedAlike(baseline: OutputConfig, mirrors: readonly OutputConfig[]): OutputConfig {
  const limits = mirrors.map(({ destination }) => destination.limit);
  const isOneLimit = limits.every((limit) => JSON.stringify(limit) === JSON.stringify(limits[0]));
  const limit = baseline.destination.limit ?? (isOneLimit ? limits[0] : undefined);
  const followSessions = baseline.settings.followSessions || mirrors.some(isFollowed);
  const variedFields = [...new Set([baseline, ...mirrors].flatMap(({ settings }) => settings.variedFields))];
  const settings = Object.freeze({ ...baseline.settings, followSessions, variedFields });
  return { ...baseline, destination: { ...baseline.destination, limit }, settings };
}

function buildSettings(entries: readonly Entry[]): Settings {
  const settingOf = (name: SettingName): unknown => {
    const option = OPTIONS[name];
    const values = entries.filter((entry) => entry.name === name).map((entry) => entry.value);
    if (option.kind !== 'single') return Object.freeze(values);
    return values.at(-1) ?? (option.default === undefined ? undefined : option.parse(option.default));
  };
  return Object.freeze(Object.fromEntries(SETTING_NAMES.map((name) => [name, settingOf(name)]))) as Settings;
}

function uniqueName(wanted: string, others: readonly OutputConfig[]): string {
  for (let number = 1; ; number++) {
    const name = number === 1 ? wanted : `${wanted}-${number}`;
    if (!others.some((other) => other.name === name)) return name;
  }
}

export function isCompared({ destination, settings }: OutputConfig): boolean {
  return destination.role === 'baseline' || (destination.role === 'mirror' && settings.compare);
}

/** A compared mirror has a verdict of its own. A baseline has none. */
export function isReported(output: OutputConfig): boolean {
  return isCompared(output) && output.destination.role === 'mirror';
}

export function isFollowed({ destination: { role }, settings }: OutputConfig): boolean {
  return settings.followSessions && (role === 'mirror' || role === 'baseline');
}

/** The copy process reads its answers, for a verdict or for sessions. */
export function hasAnswersRead(output: OutputConfig): boolean {
  return isCompared(output) || isFollowed(output);
}

/** `files` where they are the only input. */
export function inputOf({ settings }: Pick<Config, 'settings'>): 'files' | 'endless' {
  const hasOthers = settings.inputTcp.length + settings.inputHttp.length > 0 || settings.inputRedis !== undefined;
  return settings.inputFiles.length > 0 && !hasOthers ? 'files' : 'endless';
}
