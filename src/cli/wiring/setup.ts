import type { CompareSettings } from '../../analysis/verdict/settings.ts';
import { inputOf, isCompared, isFollowed, isReported, type OutputConfig } from '../../config/config.ts';
import { FILTERS, REWRITES } from '../../config/options/rules.ts';
import type { SettingName, Settings } from '../../config/options/table.ts';
import type { OutputSetup } from '../../copy-process/messages.ts';
import { type HttpAddress, originOf } from '../../core/net/address.ts';
import type { SourceMode } from '../../core/pipeline/source-mode.ts';
import type { MaskSettings } from '../../core/rules/mask.ts';
import { isPlainHeader } from '../../core/rules/names.ts';
import type { RuleSettings } from '../../core/rules/rules.ts';

// The parts of an output's settings that the copy process gets.

/** What an output's set-up needs to know of its run. */
export interface SetupContext {
  readonly outputs: readonly OutputConfig[];
  readonly source: SourceMode;
}

const RULE_SETTINGS: readonly SettingName[] = [
  ...(Object.keys({ ...FILTERS, ...REWRITES }) as SettingName[]),
  'prettify',
  'originalHost',
];

export function ruleSettingsOf(settings: Settings, mirror: HttpAddress | undefined): RuleSettings {
  const picked = Object.fromEntries(RULE_SETTINGS.map((name) => [name, settings[name]])) as Settings;
  return { ...picked, mirrorHost: mirror?.authority };
}

export function maskSettingsOf(settings: Settings): MaskSettings {
  const { redactHeaders, redactFields, setHeaders, setParams } = settings;
  const headers = setHeaders.filter(({ key }) => !isPlainHeader(key));
  return {
    secretHeaders: [...redactHeaders, ...headers.map(({ key }) => key)],
    secretFields: [...redactFields, ...setParams.map(({ name }) => name)],
    secretValues: [...headers, ...setParams].map(({ value }) => value),
    isLive: inputOf({ settings }) === 'endless',
  };
}

function compareSettingsOf(
  { name, settings, destination, baselines }: OutputConfig,
  source: SourceMode,
): CompareSettings {
  return {
    output: name,
    isRecorded: source.kind === 'files',
    isReachable: destination.command === undefined || (source.kind === 'live' && !settings.isolate),
    reproduced: settings.reproduce,
    isDirect: destination.command !== undefined || baselines.length > 0,
    hasBaseline: baselines.length > 0,
    isInTurn: settings.compareCost !== undefined,
    headers: settings.compareHeaders,
    ignores: settings.compareIgnores,
    ignoredTexts: settings.compareIgnoredTexts.map(({ source }) => source),
    routes: settings.compareRoutes,
    operations: settings.openApis.flat(),
    isShapeOnly: settings.compareShape,
    redactHeaders: settings.redactHeaders,
    redactFields: settings.redactFields,
    mask: maskSettingsOf(settings),
  };
}

export function baseUrlOf(mirror: HttpAddress): string {
  return originOf(mirror) + mirror.prefix;
}

export function setupOf(
  config: OutputConfig,
  rules: RuleSettings,
  address: HttpAddress | undefined,
  context: SetupContext,
): OutputSetup {
  const { name, destination } = config;
  const baseUrl = address && baseUrlOf(address);
  const following = {
    isBaseline: destination.role === 'baseline',
    isCompared: isCompared(config),
    limit: destination.limit,
    variedFields: config.settings.variedFields,
    source: context.source.kind,
  };
  return {
    name,
    rules,
    baseUrl,
    mirrors: context.outputs.filter(({ baselines }) => baselines.includes(name)).length,
    compare: isReported(config) ? compareSettingsOf(config, context.source) : undefined,
    follow: isFollowed(config) ? { ...following, baseUrl: baseUrl as string } : undefined,
  };
}
