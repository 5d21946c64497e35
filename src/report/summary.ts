import { counted, percentOf, sum } from '../numbers.ts';
import type { Gap } from '../observe/gaps.ts';
import { GAPS } from '../observe/gaps.ts';
import type { GateResult } from './gate.ts';
import { atMirror, decideGate, remedyFor } from './gate.ts';
import type { Coverage, OutputReport, Report, Verdict } from './report.ts';

export interface Summary {
  readonly result: GateResult;
  readonly headline: string;
  /** How much was really compared, and what would raise that. It holds nothing from traffic. */
  readonly details: string;
}

const ADD_A_BASELINE =
  'A baseline would settle which of these the old version varies by itself: add --baseline-command or --compare-baseline.';

/** The verdict in words. `changes` is how many causes there are. */
export function summarize(report: Report, changes: number): Summary {
  const { compared, routes, outputs, sessions, baseline, faults } = report;
  const { result } = decideGate(report);
  const followed = sessions ? `, and followed ${counted(sessions.followed, 'session')}` : '';
  const sentences = [
    ...faults.map((fault) => `${fault.charAt(0).toUpperCase()}${fault.slice(1)}.`),
    `Compared ${counted(compared, 'exchange')} on ${counted(routes.filter((route) => route.compared > 0).length, 'route')}${baseline?.used ? ', beside a baseline' : ''}${followed}.`,
    ...outputs.flatMap((output) => coverageSentences(output, report)),
    ...callSentences(report),
    baseline?.missed &&
      `For ${counted(baseline.missed, 'exchange')} the baseline gave no usable answer, and the mirror was compared with the app alone.`,
    outputs.some((output) => output.different > 0 && !output.baseline && !output.calls) && ADD_A_BASELINE,
    sessions?.out_of_order && `${sessions.out_of_order.toLocaleString('en')} went out of order.`,
    outputs.some((output) => failsMostly(output, report)) && 'The mirror answered most requests with an error.',
  ];
  return { result, headline: headlineOf(result, report, changes), details: sentences.filter(Boolean).join(' ') };
}

/** The routes on which nothing was compared, with their mirror where there are several. */
export function untestedRoutes(report: Report): string[] {
  return report.outputs.flatMap((output) =>
    output.coverage.untestedRoutes.map((route) => route + atMirror(output, report)),
  );
}

/** As in `2 of 10 exchanges`, or `0 of 10 exchanges and 3 of 6 calls`. */
export function differingShare({ compared, different, calls }: Verdict): string {
  const exchanges = `${(different - (calls?.different ?? 0)).toLocaleString('en')} of ${counted(compared, 'exchange')}`;
  return calls
    ? `${exchanges} and ${calls.different.toLocaleString('en')} of ${counted(calls.compared, 'call')}`
    : exchanges;
}

function callSentences({ calls, destinations = [] }: Report): string[] {
  const unanswered = sum(destinations.map((each) => (each.kind === 'call' ? each.unanswered : 0)));
  const distrusted = sum(destinations.map((each) => (each.kind === 'handshake' ? each.count : 0)));
  return [
    calls ? `Compared ${counted(calls.compared, 'call')} with the baseline's.` : '',
    unanswered > 0 ? `${counted(unanswered, 'call')} had no recorded answer: add them to --isolate-reply.` : '',
    distrusted > 0 ? `${counted(distrusted, 'TLS handshake')} failed, so those calls were not seen.` : '',
  ];
}

function headlineOf(result: GateResult, report: Report, changes: number): string {
  const { compared, faults, outputs, calls } = report;
  const exchanges = counted(compared, 'exchange') + (calls ? ` and ${counted(calls.compared, 'call')}` : '');
  if (result === 'different') return `${counted(changes, 'change')} found, in ${differingShare(report)}.`;
  if (result === 'passed') {
    const isOnlyStatuses = outputs.every(({ coverage }) => hasOnlyStatuses(coverage));
    return `No change found in ${isOnlyStatuses ? 'the statuses of ' : ''}${exchanges}.`;
  }
  if (compared === 0) return 'Nothing has been compared.';
  return faults.length > 0 ? 'No verdict: the run was not whole.' : 'No verdict: too little was compared.';
}

function coverageSentences(output: OutputReport, report: Report): string[] {
  const { coverage } = output;
  const { minCoverage } = report;
  const { share, exchanges, routes, statusesOnly, gaps } = coverage;
  const shortfall = share < minCoverage ? `, under --min-coverage ${percentOf(minCoverage)}` : '';
  const byExchanges = `${exchanges.covered.toLocaleString('en')} of ${counted(exchanges.total, 'exchange')}`;
  const byRoutes = routes ? `, and ${routes.covered} of ${counted(routes.total, 'route')}` : '';
  const sentences = [
    `Coverage${atMirror(output, report)} is ${percentOf(share)}${shortfall}: ${byExchanges}${byRoutes}.`,
  ];

  if (hasOnlyStatuses(coverage)) sentences.push('Only statuses were compared, since the recording has no more.');
  else if (statusesOnly > 0) sentences.push(`Of ${counted(statusesOnly, 'exchange')}, only the status was compared.`);

  const reasons = Object.entries(gaps).map(([gap, count]) => `${count.toLocaleString('en')} ${GAPS[gap as Gap].what}`);
  if (reasons.length > 0) sentences.push(`Not compared: ${reasons.join(', ')}.`, `${remedyFor(coverage)}.`);
  return sentences;
}

function hasOnlyStatuses({ statusesOnly, exchanges }: Coverage): boolean {
  return statusesOnly > 0 && statusesOnly === exchanges.covered;
}

function failsMostly({ output, compared }: OutputReport, { routes }: Report): boolean {
  const own = routes.filter((route) => route.output === output);
  return sum(own.map((route) => route.copy.errorRate * route.compared)) * 2 > compared;
}
