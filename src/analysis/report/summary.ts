import { counted, percentOf, sum } from '../../core/helpers/numbers.ts';
import { GAPS, type Gap } from '../../core/observe/gaps.ts';
import { CRASH, MEMORY } from '../diff/difference.ts';
import { causesOf } from './causes.ts';
import { atMirror, decideGate, type GateDecision, isPlaying, remedyFor } from './gate/gate.ts';
import { costHeadline, costSentences } from './measures/cost-summary.ts';
import type { Coverage, OutputReport, Report, Result, RouteReport } from './report.ts';

export interface Summary {
  readonly result: Result;
  readonly headline: string;
  /** What keeps the run from proving more, each with its remedy. */
  readonly doubts: readonly string[];
  /** Those, and how much was really compared. It holds nothing from traffic. */
  readonly details: string;
}

const ADD_A_BASELINE =
  'A baseline would settle which of these the old version varies by itself: add --baseline-command or --compare-baseline.';

/** The verdict in words. */
export function summarize(report: Report): Summary {
  const { compared, routes, outputs, sessions, baseline, run, lastComparedAt, operations } = report;
  const decision = decideGate(report);
  // The others only say that it has not ended yet.
  const shown = isPlaying(report) ? decision.doubts.slice(0, 1) : decision.doubts;
  const doubts = shown.map(({ text }) => asSentence(text));
  const followed = sessions ? `, and followed ${counted(sessions.followed, 'session')}` : '';
  const sentences = [
    ...doubts,
    `Compared ${counted(compared, 'exchange')} on ${counted(routes.filter((route) => route.compared > 0).length, 'route')}${baseline?.used ? ', beside a baseline' : ''}${followed}.`,
    run.input === 'endless' &&
      lastComparedAt &&
      `The last comparison was at ${lastComparedAt.slice(0, 19).replace('T', ' ')} UTC.`,
    ...outputs.flatMap((output) => coverageSentences(output, report, doubts.join(' '))),
    operations &&
      `The traffic reached ${operations.reached.toLocaleString('en')} of the API's ${counted(operations.total, 'operation')}.`,
    run.unsentWrites &&
      `${counted(run.unsentWrites, 'write')} of the log could not be sent, since a log holds no bodies.`,
    ...callSentences(report),
    ...costSentences(report),
    run.rows === 'compared' && `Compared ${counted(report.rows?.compared ?? 0, 'changed row')} with the baseline's.`,
    baseline?.drifted &&
      `In ${baseline.drifted.toLocaleString('en')} of ${counted(baseline.used, 'exchange')} the baseline did not give what was recorded, so the two versions may have been tested on other data.`,
    baseline?.alone && `In ${counted(baseline.alone, 'exchange')} only one of the two baselines answered.`,
    baseline?.unsettled &&
      `In ${counted(baseline.unsettled, 'exchange')} a difference counted as noise only because the app and the baseline disagree too. A second baseline would settle that.`,
    outputs.some((output) => output.different > 0 && !output.baseline && !output.calls && !output.rows) &&
      ADD_A_BASELINE,
    sessions?.out_of_order && `${sessions.out_of_order.toLocaleString('en')} went out of order.`,
    outputs.some((output) => failsMostly(output, report)) && 'The mirror answered most requests with an error.',
  ];
  return {
    result: decision.result,
    headline: [headlineOf(decision, report), costHeadline(report)].filter(Boolean).join(' '),
    doubts,
    details: sentences.filter(Boolean).join(' '),
  };
}

/** A file's name at the start keeps its case. */
function asSentence(text: string): string {
  return `${text.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()).replace(/\.$/, '')}.`;
}

/** The routes on which nothing was compared, with their mirror where there are several. */
export function untestedRoutes(report: Report): string[] {
  return report.outputs.flatMap((output) =>
    output.coverage.untestedRoutes.map((route) => route + atMirror(output, report)),
  );
}

/** As in `2 of 10 exchanges`, or `0 of 10 exchanges and 3 of 6 calls`. */
export function differingShare({ compared, different, calls, rows, routes }: Report): string {
  const withFinding = (wanted: string): RouteReport[] =>
    routes.filter(({ findings }) => findings.some(({ path }) => path === wanted));
  const [crashed, grown] = [withFinding(CRASH), withFinding(MEMORY)];
  const inCommands = sum([...new Set([...crashed, ...grown])].map((route) => route.different));
  const inAnswers = different - (calls?.different ?? 0) - (rows?.different ?? 0) - inCommands;
  return [
    `${inAnswers.toLocaleString('en')} of ${counted(compared, 'exchange')}`,
    calls && `${calls.different.toLocaleString('en')} of ${counted(calls.compared, 'call')}`,
    rows && `${rows.different.toLocaleString('en')} of ${counted(rows.compared, 'changed row')}`,
    crashed.length > 0 && counted(crashed.length, 'crashed command'),
    grown.length > 0 && `the memory of ${counted(grown.length, 'command')}`,
  ]
    .filter(Boolean)
    .join(' and ');
}

function callSentences({ calls, run, destinations = [] }: Report): string[] {
  const unanswered = sum(destinations.map((each) => (each.kind === 'call' ? each.unanswered : 0)));
  return [
    calls ? `Compared ${counted(calls.compared, 'call')} with the baseline's.` : '',
    run.calls === 'listed' ? 'Calls are compared only in a replay with a baseline.' : '',
    unanswered > 0 ? `${counted(unanswered, 'call')} had no recorded answer: add them to --isolate-reply.` : '',
  ];
}

function headlineOf({ result, doubts }: GateDecision, report: Report): string {
  const { compared, outputs, calls, run } = report;
  const soFar = run.input === 'endless' || isPlaying(report) ? ' so far' : '';
  const accepted = describeAccepted(report);
  if (result === 'no verdict') return `No verdict${soFar}: ${doubts[0]?.brief}.`;
  if (result === 'failed')
    return `${counted(causesOf(report).length, 'change')} found, in ${differingShare(report)}${soFar}${accepted && `, besides ${accepted}`}.`;

  const statuses = outputs.every(({ coverage }) => hasOnlyStatuses(coverage)) ? 'the statuses of ' : '';
  const exchanges = counted(compared, 'exchange') + (calls ? ` and ${counted(calls.compared, 'call')}` : '');
  const listed = run.calls === 'listed' ? ' Calls were only listed, and not compared.' : '';
  return `No change found in ${statuses}${exchanges}${soFar}${accepted && `, apart from ${accepted}`}.${listed}`;
}

/** As in `2 accepted changes and 1 route accepted as untested`. Empty when there is none. */
function describeAccepted(report: Report): string {
  const changes = causesOf(report, 'noise').filter(({ occurrences }) => occurrences[0].reason === 'accepted').length;
  const routes = sum(report.outputs.map(({ coverage }) => coverage.acceptedRoutes.length));
  return [
    changes > 0 && counted(changes, 'accepted change'),
    routes > 0 && `${counted(routes, 'route')} accepted as untested`,
  ]
    .filter(Boolean)
    .join(' and ');
}

/** `said` is the text before, whose remedies are not given again. */
function coverageSentences(output: OutputReport, report: Report, said: string): string[] {
  const { coverage } = output;
  const { share, exchanges, routes, statusesOnly, gaps } = coverage;
  const byExchanges = `${exchanges.covered.toLocaleString('en')} of ${counted(exchanges.total, 'exchange')}`;
  const byRoutes = routes ? `, and ${routes.covered} of ${counted(routes.total, 'route')}` : '';
  const sentences = [
    `Coverage${atMirror(output, report)} is ${percentOf(share)} of the traffic: ${byExchanges}${byRoutes}.`,
  ];

  if (hasOnlyStatuses(coverage)) sentences.push('Only statuses were compared, since the recording has no more.');
  else if (statusesOnly > 0) sentences.push(`Of ${counted(statusesOnly, 'exchange')}, only the status was compared.`);

  const reasons = Object.entries(gaps).map(([gap, count]) => `${count.toLocaleString('en')} ${GAPS[gap as Gap].what}`);
  const remedy = remedyFor(coverage, report);
  if (reasons.length > 0) sentences.push(`Not compared: ${reasons.join(', ')}.`);
  if (remedy && !said.includes(remedy)) sentences.push(`${remedy}.`);
  return sentences;
}

function hasOnlyStatuses({ statusesOnly, exchanges }: Coverage): boolean {
  return statusesOnly > 0 && statusesOnly === exchanges.covered;
}

function failsMostly({ output, compared }: OutputReport, { routes }: Report): boolean {
  const own = routes.filter((route) => route.output === output);
  return sum(own.map((route) => route.copy.errorRate * route.compared)) * 2 > compared;
}
