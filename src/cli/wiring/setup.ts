import type { OutputConfig } from '../../config/config.ts';
import { FILTERS, REWRITES } from '../../config/options/rules.ts';
import type { SettingName, Settings } from '../../config/options/table.ts';
import type { HttpAddress } from '../../net/address.ts';
import { originOf } from '../../net/address.ts';
import type { MaskSettings } from '../../rules/mask.ts';
import type { RuleSettings } from '../../rules/rules.ts';
import type { CompareSettings } from '../../verdict/settings.ts';

// The parts of an output's settings that the copy process gets.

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

export function compareSettingsOf({ name, settings }: OutputConfig, isRecorded: boolean): CompareSettings {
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

export function baseUrlOf(mirror: HttpAddress): string {
  return originOf(mirror) + mirror.prefix;
}
