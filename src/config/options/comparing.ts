import { DEFAULT_MIN_COVERAGE } from '../../limits.ts';
import { percentOf } from '../../numbers.ts';
import { readAcceptFile } from '../accept-file.ts';
import { commandDestination } from '../outputs/command.ts';
import { httpDestinations } from '../outputs/http.ts';
import { headerKey, text } from '../values.ts';
import { READING_REDIS } from './features.ts';
import type { Command } from './option.ts';
import { COPYING, list, optional, output, single, toggle } from './option.ts';
import { pattern } from './rules.ts';

const perOutput = true;
const REPORTING: readonly Command[] = [...COPYING, 'report'];

function reportFile(value: string): string {
  if (!/\.(?:json|html?|md|xml)$/i.test(value)) throw new Error('end the name with .json, .html, .md or .xml');
  return value;
}

function routePattern(value: string): string {
  if (!/^\/[^\s?]*$/.test(value) || value.split('*').length > 3)
    throw new Error('write a path with no method or query, such as /posts/:slug or /files/*');
  return value;
}

/** `50%` gives 0.5. */
function parseShare(value: string): number {
  return Number(/^(\d+(?:\.\d+)?) ?%$/.exec(value.trim())?.[1]) / 100;
}

function slowerShare(value: string): number {
  const share = parseShare(value);
  if (!(share > 0)) throw new Error('write how much slower is too slow, such as 50%');
  return share;
}

function coverageShare(value: string): number {
  // Any other bare number could mean a share or a percentage.
  const share = value.trim() === '0' ? 0 : parseShare(value);
  if (!(share <= 1)) throw new Error('write a share from 0% to 100%, such as 80%');
  return share;
}

export const COMPARING = {
  compare: toggle({
    flag: 'compare',
    perOutput,
    commands: REPORTING,
    help: "compare each HTTP output's response with the app's",
  }),
  compareShape: toggle({
    flag: 'compare-shape',
    perOutput,
    help: 'compare only statuses, content types, and JSON keys and types',
  }),
  compareHeaders: list(
    { flag: 'compare-header', value: 'NAME', perOutput, help: 'compare this header too' },
    headerKey,
  ),
  compareIgnores: list(
    { flag: 'compare-ignore', value: 'PATH', perOutput, help: 'treat this path as noise; * is a wildcard' },
    text,
  ),
  compareIgnoredTexts: list(
    {
      flag: 'compare-ignore-text',
      value: 'PATTERN',
      perOutput,
      help: 'treat text that matches as noise, wherever it stands',
    },
    (value) => pattern(text(value)),
  ),
  compareRoutes: list(
    { flag: 'compare-route', value: 'PATTERN', perOutput, help: 'group paths as one route, such as /posts/:slug' },
    routePattern,
  ),
  compareBaseline: output(
    { flag: 'compare-baseline', value: 'URL', help: "compare with this server, which runs the app's version" },
    httpDestinations('baseline'),
  ),
  baselineCommand: output(
    { flag: 'baseline-command', value: 'COMMAND', isSecret: true, help: 'start this on a free PORT, as the baseline' },
    (command) => commandDestination(command, 'baseline'),
  ),
  compareLatency: optional(
    {
      flag: 'compare-latency',
      value: 'SHARE',
      perOutput,
      commands: REPORTING,
      help: 'report a route whose copies are this much slower, such as 50%',
    },
    slowerShare,
  ),
  compareAccepts: list(
    {
      flag: 'compare-accept',
      value: 'FILE',
      commands: REPORTING,
      help: 'treat the findings of this JSON report as noise',
    },
    readAcceptFile,
  ),
  compareReports: list(
    {
      flag: 'compare-report',
      value: 'FILE',
      commands: REPORTING,
      help: 'write the findings to a .json, .html, .md or JUnit .xml file',
    },
    reportFile,
  ),
  minCoverage: single(
    {
      flag: 'min-coverage',
      value: 'SHARE',
      default: percentOf(DEFAULT_MIN_COVERAGE),
      commands: REPORTING,
      help: 'the least share of the exchanges, and of the routes, that must be compared',
    },
    coverageShare,
  ),
  failOnDiff: toggle({
    flag: 'fail-on-diff',
    commands: READING_REDIS,
    help: 'exit 1 on a finding, or when too little was compared',
  }),
};
