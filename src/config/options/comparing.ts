import { readAcceptFile } from '../accept-file.ts';
import { readOpenApiFile } from '../openapi-file.ts';
import { commandDestination } from '../outputs/command.ts';
import { httpDestinations } from '../outputs/http.ts';
import { durationOrZero, headerKey, percentage, share, text } from '../values.ts';
import { READING_REDIS } from './features.ts';
import { COPYING, type Command, list, optional, output, SENDING, single, toggle } from './option.ts';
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

function slowerShare(value: string): number {
  const more = percentage(value);
  if (!(more > 0)) throw new Error('write how much slower is too slow, such as 50%');
  return more;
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
    {
      flag: 'compare-ignore',
      value: 'PATH',
      perOutput,
      help: "treat this path as noise, or 'ROUTE | PATH' on one route; * is a wildcard",
    },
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
    {
      flag: 'compare-route',
      value: 'PATTERN',
      perOutput,
      commands: SENDING,
      help: 'group paths as one route, such as /posts/:slug',
    },
    routePattern,
  ),
  openApis: list(
    {
      flag: 'openapi',
      value: 'FILE',
      commands: [...REPORTING, 'load'],
      help: "name routes by this document's paths, and list the operations that were never reached",
    },
    readOpenApiFile,
  ),
  compareBaseline: output(
    {
      flag: 'compare-baseline',
      value: 'URL',
      commands: SENDING,
      help: "compare with this server, which runs the app's version; give two if you can",
    },
    httpDestinations('baseline'),
  ),
  baselineCommand: output(
    {
      flag: 'baseline-command',
      value: 'COMMAND',
      isSecret: true,
      commands: SENDING,
      help: 'start this on a free PORT, as a baseline; give two if you can',
    },
    (command) => commandDestination(command, 'baseline'),
  ),
  compareLatency: optional(
    {
      flag: 'compare-latency',
      value: 'SHARE',
      perOutput,
      commands: REPORTING,
      help: 'report a route that is this much slower than the baseline, or else the app, such as 50%',
    },
    slowerShare,
  ),
  compareCost: optional(
    {
      flag: 'compare-cost',
      value: 'SHARE',
      commands: ['replay'],
      help: "report time, CPU, size and memory that are this much over the baseline's, such as 20%",
    },
    slowerShare,
  ),
  compareCostTime: single(
    {
      flag: 'compare-cost-time',
      value: 'DURATION',
      default: '2m',
      commands: ['replay'],
      help: 'how long to play undecided routes again',
    },
    durationOrZero,
  ),
  compareAccepts: list(
    {
      flag: 'compare-accept',
      value: 'FILE',
      commands: REPORTING,
      help: 'accept the findings that this file has a line for, or those of a JSON report',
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
  minCoverage: optional(
    {
      flag: 'min-coverage',
      value: 'SHARE',
      commands: REPORTING,
      help: 'the least share of the exchanges, and of the routes, that must be compared',
    },
    share,
  ),
  failOnDiff: toggle({
    flag: 'fail-on-diff',
    commands: READING_REDIS,
    help: 'exit 1 on a finding, or when there is no verdict',
  }),
};
