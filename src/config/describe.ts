import { nameOf } from '../core/http/message.ts';
import { KB, MB } from '../core/limits.ts';
import type { Limit } from '../core/rules/limit.ts';
import { type Config, isCompared, isFollowed, type OutputConfig } from './config.ts';
import type { Settings } from './options/table.ts';
import { writesSucceed } from './session-warnings.ts';

const MASK = '***';
const SIZE_UNITS = [
  [MB, 'MB'],
  [KB, 'KB'],
] as const;

/** Says in plain words what will be copied where. Whatever could be a secret is masked. */
export function describeConfig({ outputs, settings }: Config): string {
  if (outputs.length === 0) return 'There are no outputs: traffic is relayed, and nothing is copied.\n';
  const blocks = outputs.map((output) => {
    const [sentence, ...details] = describeOutput(output).filter(Boolean);
    return `${output.name}: ${sentence}\n${details.map((line) => `  - ${line}\n`).join('')}`;
  });
  if (settings.middleware) blocks.push('Every request passes through the middleware first.\n');
  return blocks.join('\n');
}

export function formatSize(bytes: number): string {
  const [unit, name] = SIZE_UNITS.find(([least]) => bytes >= least) ?? [1, 'B'];
  return `${Number((bytes / unit).toFixed(1))} ${name}`;
}

function describeShare(limit: Limit | undefined, things: string): string {
  if (limit === undefined) return `all ${things}`;
  return 'percent' in limit ? `${limit.percent}% of ${things}` : `at most ${limit.perSecond} ${things} a second`;
}

function describeOutput(output: OutputConfig): readonly (string | false | undefined)[] {
  const { destination, settings } = output;
  if (destination.role === 'twin')
    return destination.describe(describeShare(destination.limit, 'connections'), settings);
  const { limit } = destination;
  const isShareOfSessions = isFollowed(output) && limit !== undefined && 'percent' in limit;
  const [sentence, ...own] = destination.describe(
    describeShare(limit, isShareOfSessions ? 'sessions' : 'requests'),
    settings,
  );
  return [
    sentence,
    ...describeRules(settings),
    `leaves out bodies over ${formatSize(settings.copyBufferSize)}`,
    settings.splitOutput && 'takes turns with the other outputs',
    ...own,
    isFollowed(output) && `follows sessions: ${writesSucceed(settings)}`,
    ...(isFollowed(output) ? settings.variedFields : []).map((name) => `varies the field ${name} in further clones`),
    isCompared(output) && "compares the answers with the app's",
  ];
}

function describeRules(rules: Settings): (string | false)[] {
  const anyOf = (items: readonly string[]): string => items.join(' or ');
  return [
    rules.allowMethods.length > 0 && `only ${anyOf(rules.allowMethods)}`,
    rules.allowUrls.length > 0 && `only URLs that match ${anyOf(rules.allowUrls.map(({ source }) => source))}`,
    ...rules.disallowUrls.map(({ source }) => `not URLs that match ${source}`),
    ...rules.allowHeaders.map(({ key }) => `only when the header ${key} matches ${MASK}`),
    ...rules.disallowHeaders.map(({ key }) => `not when the header ${key} matches ${MASK}`),
    ...rules.basicAuthFilters.map(() => `not Basic credentials that fail to match ${MASK}`),
    ...rules.headerLimiters.map(({ name, percent }) => `only a stable ${percent}%, by the header ${name}`),
    ...rules.paramLimiters.map(({ name, percent }) => `only a stable ${percent}%, by the parameter ${name}`),
    ...rules.redactHeaders.map((name) => `redacts the header ${name}`),
    ...rules.redactFields.map((name) => `redacts the field ${name}`),
    ...rules.removeHeaders.map((name) => `leaves out the header ${name}`),
    ...rules.setHeaders.map(
      (field) => `sets the header ${nameOf(field)}: ${field.key === 'host' ? field.value : MASK}`,
    ),
    ...rules.setParams.map(({ name }) => `sets the parameter ${name}=${MASK}`),
    ...rules.rewriteUrls.map(
      ({ pattern, to }) => `rewrites URLs from ${pattern.source} to ${to.replace(/=[^&]+/g, `=${MASK}`)}`,
    ),
    ...rules.rewriteHeaders.map(({ key }) => `rewrites the header ${key}`),
  ];
}
