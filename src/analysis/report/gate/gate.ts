// The one decision on a run. The log, the page, every report and the exit status show its answer. It also runs in the page.
//
// A run has failed when there is a finding. It has passed when each question below is answered. Otherwise it has no verdict.

import { counted, percentOf, shareOf, sum } from '../../../core/helpers/numbers.ts';
import type { Contact } from '../../../core/observe/destinations.ts';
import { GAPS, type Gap, isLoss } from '../../../core/observe/gaps.ts';
import { countCosts } from '../measures/cost-summary.ts';
import type { Coverage, OutputReport, Report, Result } from '../report.ts';

/** One thing that a pass needs, and that the run does not show. */
export interface Doubt {
  /** For the headline. */
  readonly brief: string;
  /** The cause, with what to do about it. */
  readonly text: string;
}

export interface GateDecision {
  readonly result: Result;
  readonly doubts: readonly Doubt[];
}

/** Gives what is missing. Anything that is not a sentence stands for nothing. */
type Missing = (string | false | undefined)[];

export function decideGate(report: Report): GateDecision {
  const doubts = doubtsAbout(report);
  if (report.different > 0) return { result: 'failed', doubts };
  return { result: doubts.length > 0 ? 'no verdict' : 'passed', doubts };
}

export function doubtsAbout(report: Report): Doubt[] {
  const forEachMirror = (ask: (output: OutputReport, report: Report) => Missing): Missing =>
    report.outputs.flatMap((output) => ask(output, report));
  const questions: [brief: string, Missing][] = [
    [isPlaying(report) ? 'it is still running' : 'the run was not whole', isItWhole(report)],
    ['exchanges were lost', forEachMirror(isAnyLost)],
    [
      'too little was compared',
      report.outputs.length > 0 ? forEachMirror(isEnoughCompared) : [nothingCompared(report.coverage, report)],
    ],
    ['the baseline did not do its work', forEachMirror(didTheBaselineWork)],
    [
      'the rows were not compared',
      [
        report.run.rows === 'awaited' &&
          !isPlaying(report) &&
          report.faults.length === 0 &&
          'the rows were not compared',
      ],
    ],
    ['calls were missed', wereTheCallsSeen(report)],
    ['the costs are undecided', forEachMirror(areCostsDecided)],
  ];
  return questions.flatMap(([brief, missing]) => missing.flatMap((text) => (text ? { brief, text } : [])));
}

/** True while a replay of files has not ended. */
export function isPlaying({ run }: Report): boolean {
  return run.input === 'files' && run.state === 'running';
}

function isItWhole(report: Report): Missing {
  const { run, faults } = report;
  const isUnexplained = run.input === 'files' && run.state === 'cut short' && faults.length === 0;
  return [
    isPlaying(report) && 'the replay is still running, or was killed',
    isUnexplained && 'the replay did not come to the end of its files',
    ...faults,
  ];
}

/** Live, a loss only lowers coverage. Files wait for us, so a replay of them has no reason to lose anything. */
function isAnyLost(output: OutputReport, report: Report): Missing {
  const { lost, gaps } = output.coverage;
  if (report.run.input !== 'files' || isPlaying(report) || lost === 0) return [];
  const remedy = GAPS[(Object.keys(gaps) as Gap[]).find(isLoss) ?? 'failed_internal'].remedy;
  return [
    `${counted(lost, 'exchange')}${atMirror(output, report)} went untested through a fault in the run. ${remedy}`,
  ];
}

function isEnoughCompared(output: OutputReport, report: Report): Missing {
  const { coverage } = output;
  const { minCoverage, needsEveryRoute } = report;
  const at = atMirror(output, report);
  const share = needsEveryRoute ? shareOf(coverage.exchanges) : coverage.share;
  const shortfall = `coverage${at} is ${percentOf(share)}, under --min-coverage ${percentOf(minCoverage)}`;
  if (output.compared === 0)
    return [
      share < minCoverage
        ? `${shortfall}: ${nothingCompared(coverage, report)}`
        : nothingCompared(coverage, report, at),
    ];
  const untested = coverage.untestedRoutes.length;
  return [
    share < minCoverage && withRemedy(shortfall, coverage, report),
    needsEveryRoute &&
      untested > 0 &&
      `nothing was compared on ${counted(untested, 'route')}${at}. If that cannot be mended, accept it with --compare-accept, by the line that the report offers`,
  ];
}

/** Each exchange that it missed is a gap already. A crash also takes its state, which the later ones are judged by. */
function didTheBaselineWork(output: OutputReport, report: Report): Missing {
  const { used = 0, missed = 0, alone = 0, crashes = 0 } = output.baseline ?? {};
  const baseline = `the baseline${atMirror(output, report)}`;
  return [
    used === 0 && missed > 0 && `${baseline} gave no usable answer at all. ${GAPS.no_baseline.remedy}`,
    used > 0 &&
      alone === used &&
      `one of the two baselines${atMirror(output, report)} gave no answer at all. ${GAPS.no_baseline.remedy}`,
    report.run.input === 'files' &&
      crashes > 0 &&
      `${baseline} crashed ${counted(crashes, 'time')}. Its lines in the log may say why`,
  ];
}

function wereTheCallsSeen(report: Report): Missing {
  const { run, destinations = [] } = report;
  if (run.input !== 'files' || isPlaying(report)) return [];
  const countOf = (wanted: Contact): number =>
    sum(destinations.map(({ kind, count }) => (kind === wanted ? count : 0)));
  const [distrusted, refused] = [countOf('handshake'), countOf('refused')];
  return [
    run.calls === 'awaited' && 'the calls were not compared',
    distrusted > 0 &&
      `${counted(distrusted, 'TLS handshake')} failed, so those calls were not seen. If a client brings its own certificates, give it the file in $SSL_CERT_FILE`,
    refused > 0 && `${counted(refused, 'call')} could not be read, or went past a limit, and so were not seen`,
  ];
}

function areCostsDecided(output: OutputReport, report: Report): Missing {
  if (!report.run.comparesCosts || isPlaying(report) || !output.baseline?.used) return [];
  const { timed, undecided } = countCosts(report.routes.filter((route) => route.output === output.output));
  const at = atMirror(output, report);
  return [
    timed === 0 && `no route could be timed${at}. That needs answers with one status on both sides, and which end`,
    undecided * 2 > timed &&
      `the cost of ${undecided} of ${counted(timed, 'route')}${at} is undecided. Use a quieter machine, a longer --compare-cost-time, or a larger share`,
  ];
}

export function remedyFor({ gaps }: Coverage, { sessions }: Report): string | undefined {
  const [largest] = Object.keys(gaps) as Gap[];
  const mayLackLogins = largest === 'not_reproduced' && !sessions;
  return largest && GAPS[largest].remedy + (mayLackLogins ? ', and add --follow-sessions for logins and writes' : '');
}

/** Names the mirror, where there are several. */
export function atMirror({ output }: OutputReport, { outputs }: Report): string {
  return outputs.length > 1 ? ` at ${output}` : '';
}

function nothingCompared(coverage: Coverage, report: Report, at = ''): string {
  return withRemedy(`nothing could be compared${at}`, coverage, report);
}

function withRemedy(problem: string, coverage: Coverage, report: Report): string {
  return `${problem}. ${remedyFor(coverage, report) ?? 'Check that the filters and shares leave some traffic for it'}`;
}
