import type { OutputConfig } from '../../config/config.ts';
import { isFollowed, isReported } from '../../config/config.ts';
import { FILTERS, REWRITES } from '../../config/options/rules.ts';
import type { SettingName, Settings } from '../../config/options/table.ts';
import type { OutputSetup } from '../../copy-process/messages.ts';
import type { HttpAddress } from '../../net/address.ts';
import { originOf } from '../../net/address.ts';
import type { MaskSettings } from '../../rules/mask.ts';
import type { RuleSettings } from '../../rules/rules.ts';
import type { SourceKind } from '../../sessions/order/slot-times.ts';
import type { CompareSettings } from '../../verdict/settings.ts';

// The parts of an output's settings that the copy process gets.

/** What an output's set-up needs to know of its run. */
export interface SetupContext {
  readonly outputs: readonly OutputConfig[];
  readonly isRecorded: boolean;
  readonly sourceWaits: boolean;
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

export function maskSettingsOf({ redactHeaders, redactFields, setHeaders, setParams }: Settings): MaskSettings {
  // These say where a request goes or what it holds, and are needed to repeat it.
  const headers = setHeaders.filter(({ key }) => !/^(?:host|origin|accept.*|content-type|x-forwarded-\w+)$/.test(key));
  return {
    secretHeaders: [...redactHeaders, ...headers.map(({ key }) => key)],
    secretFields: [...redactFields, ...setParams.map(({ name }) => name)],
    secretValues: [...headers, ...setParams].map(({ value }) => value),
  };
}

function compareSettingsOf({ name, settings }: OutputConfig, isRecorded: boolean): CompareSettings {
  return {
    output: name,
    isRecorded,
    headers: settings.compareHeaders,
    ignores: settings.compareIgnores,
    ignoredTexts: settings.compareIgnoredTexts.map(({ source }) => source),
    routes: settings.compareRoutes,
    isShapeOnly: settings.compareShape,
    acceptedLines: settings.compareAccepts.flatMap(({ entries }) =>
      entries.flatMap(({ path }) => Number(/^\(line (\d+)\)$/.exec(path)?.[1]) || []),
    ),
    redactHeaders: settings.redactHeaders,
    redactFields: settings.redactFields,
    mask: maskSettingsOf(settings),
  };
}

function baseUrlOf(mirror: HttpAddress): string {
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
    limit: destination.limit,
    source: sourceKindOf(context),
  };
  return {
    name,
    rules,
    baseUrl,
    mirrors: context.outputs.filter(({ baseline }) => baseline === name).length,
    compare: isReported(config) ? compareSettingsOf(config, context.isRecorded) : undefined,
    follow: isFollowed(config) ? { ...following, baseUrl: baseUrl as string } : undefined,
  };
}

function sourceKindOf({ isRecorded, sourceWaits }: SetupContext): SourceKind {
  if (isRecorded) return 'files';
  return sourceWaits ? 'stream' : 'live';
}
