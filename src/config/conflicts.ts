import { redisLabel } from '../core/net/address.ts';
import { isLoopback } from '../core/net/listen.ts';
import { type Config, inputOf, isCompared, isFollowed, isReported, type OutputConfig } from './config.ts';
import type { Command } from './options/option.ts';
import { dashed, OPTIONS, type SettingName } from './options/table.ts';
import type { Entry } from './parse.ts';

const NEEDS_COMPARE: readonly SettingName[] = [
  'compareBaseline',
  'baselineCommand',
  'compareReports',
  'failOnDiff',
  'minCoverage',
  'compareAccepts',
  'compareLatency',
  'compareCost',
  'compareShape',
  'openApis',
];

const NEEDS_ISOLATE: readonly SettingName[] = ['isolateAllows', 'isolateReplies'];
/** The outputs that run what they get, and so have side effects. */
const CALLING_ROLES: readonly string[] = ['mirror', 'baseline', 'twin'];

/** Mistakes that no single option shows. */
export function findConflicts(config: Config, command: Command): string[] {
  const { settings, entries, outputs } = config;
  const conflicts = outputs.flatMap(
    (output) => rawConflict(output) ?? redisLoop(output, config) ?? baselineConflict(output, config) ?? [],
  );
  const report = (name: SettingName, text: string): void => {
    const entry = entries.findLast((candidate) => candidate.name === name && candidate.value !== false);
    if (entry) conflicts.push(`${entry.where}: ${dashed(OPTIONS[name].flag)} ${text}`);
  };

  if (entries.some(({ name, section }) => name === 'middleware' && section !== undefined)) {
    report('middleware', 'acts on every output, so it cannot stand in a section. Move it to the top.');
  }
  if (settings.admin?.host !== undefined && !isLoopback(settings.admin.host) && !settings.adminToken) {
    report('admin', 'would show traffic to other machines. Add --admin-token, or leave the host out.');
  }
  if (settings.inputFiles.length + settings.inputTcp.length > 0 || settings.inputRedis !== undefined)
    report('inputHttp', 'drops what does not fit, where other inputs wait. Give it a process of its own.');
  if (settings.inputRedis === undefined) report('redisExitAtEnd', 'needs --input-redis.');
  if (settings.inputFiles.some(({ glob }) => glob === '-'))
    report('fileLoop', 'cannot read standard input again. Save it to a file first.');
  if (settings.inputTcpSecure && !(settings.inputTcpCertificate && settings.inputTcpKey)) {
    report('inputTcpSecure', 'needs --input-tcp-certificate and --input-tcp-certificate-key.');
  }
  if (command !== 'report' && command !== 'load' && !outputs.some(isReported)) {
    for (const name of NEEDS_COMPARE) report(name, 'needs --compare, and an --output-http or --output-command.');
  }
  const unstarted = outputs.find(
    ({ destination }) => CALLING_ROLES.includes(destination.role) && destination.command === undefined,
  );
  if (settings.isolate && unstarted) {
    report(
      'isolate',
      `cannot hold ${unstarted.destination.label}, which we do not start. Use --output-command or --baseline-command for it.`,
    );
  }
  if (settings.database === undefined) report('databaseKeep', 'needs --database.');
  else if (inputOf(config) !== 'files') report('database', 'needs --input-file, and no other input.');
  else if (unstarted || !outputs.some(({ destination }) => destination.command !== undefined))
    report(
      'database',
      `gives its copies only to commands that we start. Use --output-command and --baseline-command${unstarted ? `, also for ${unstarted.destination.label}` : ''}.`,
    );
  if (settings.compareCost === undefined) report('compareCostTime', 'needs --compare-cost.');
  else if (inputOf(config) !== 'files')
    report('compareCost', 'needs --input-file, and no other input. For live traffic, use --compare-latency.');
  else if (outputs.some((output) => isReported(output) && output.baselines.length === 0))
    report('compareCost', 'needs the old version to measure against. Add --baseline-command or --compare-baseline.');
  if (!settings.isolate) {
    for (const name of NEEDS_ISOLATE) report(name, 'needs --isolate. Without that, nothing is kept in.');
  }
  if (settings.teeProcesses > 1 && outputs.some(isFollowed)) {
    report(
      'teeProcesses',
      "would spread one user's requests over several processes, so --follow-sessions needs just one.",
    );
  }
  if (inputOf(config) !== 'files')
    report('reproduce', 'needs the same --input-file as the run that named the exchange, and no other input.');
  if (command !== 'load' && !outputs.some(isFollowed))
    report('variedFields', 'needs --follow-sessions, which makes the clones.');
  return conflicts;
}

/** Options that are valid, and yet do nothing. */
export function findIdleOptions({ entries, outputs }: Config, command: Command): string[] {
  const sections = new Map<string, Entry>();
  for (const entry of entries.toReversed()) if (entry.section !== undefined) sections.set(entry.section, entry);
  const notes = [...sections]
    .filter(([name]) => !entries.some((entry) => entry.section === name && OPTIONS[entry.name].kind === 'output'))
    .map(([name, { where }]) => `${where}: section [${name}] has no output, so its rules do nothing.`);
  const compare = entries.find(({ name, value }) => name === 'compare' && value);
  if (compare && command !== 'report' && !outputs.some(isCompared)) {
    notes.push(`${compare.where}: --compare has no --output-http to compare.`);
  }
  const isolate = entries.findLast(({ name }) => name === 'isolate');
  if (isolate?.value && !outputs.some(({ destination }) => destination.command !== undefined)) {
    notes.push(`${isolate.where}: --isolate has no --output-command to hold. The app itself is never isolated.`);
  }
  return notes;
}

function baselineConflict({ baselines }: OutputConfig, { outputs }: Config): string | undefined {
  const [first, second, third] = outputs.filter(({ name }) => baselines.includes(name));
  if (third)
    return `${third.where}: a mirror has at most two baselines. Remove this one, or give it a [section] with a mirror of its own.`;
  const isOneServer = second && !second.destination.command && second.destination.label === first?.destination.label;
  return isOneServer
    ? `${second.where}: both baselines are one server, which would get each write twice. Start another, with its own database.`
    : undefined;
}

function rawConflict({ destination, entries }: OutputConfig): string | undefined {
  const rule = entries.find(({ name }) => OPTIONS[name].isRule || name === 'middleware');
  if (destination.role !== 'twin' || !rule) return undefined;
  return (
    `${rule.where}: ${dashed(OPTIONS[rule.name].flag)} cannot apply to --output-raw ${destination.label}, which gets raw bytes ` +
    'and not requests. Put rules and their outputs in a [section] of their own, or remove one of the two.'
  );
}

function redisLoop({ destination, settings, where }: OutputConfig, config: Config): string | undefined {
  const { inputRedis, redisStream } = config.settings;
  if (destination.kind !== 'redis' || inputRedis === undefined || settings.redisStream !== redisStream)
    return undefined;
  const spell = (label: string): string => label.replace(/^(?:127\.0\.0\.1|\[::1\]):/, 'localhost:');
  if (spell(destination.label) !== spell(redisLabel(inputRedis))) return undefined;
  return `${where}: --output-redis writes the same stream that --input-redis reads, which would never end. Give it another --redis-stream, in a [section].`;
}
