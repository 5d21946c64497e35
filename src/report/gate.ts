// Decides whether a run passes. The exit status and every headline come from here. It also runs in the page.

import { counted, percentOf, sum } from '../numbers.ts';
import type { Gap } from '../observe/gaps.ts';
import { GAPS } from '../observe/gaps.ts';
import type { Coverage, OutputReport, Report } from './report.ts';

/** `untested`: nothing differs, but the run does not show that nothing would. */
export type GateResult = 'passed' | 'different' | 'untested';

export interface GateDecision {
  readonly result: GateResult;
  /** Why the run proves too little, each with what to do about it. */
  readonly doubts: readonly string[];
}

export function decideGate(report: Report): GateDecision {
  const doubts = [...report.faults, ...report.outputs.flatMap((output) => doubtsAbout(output, report))];
  if (report.compared === 0 && doubts.length === report.faults.length) doubts.push(nothingCompared(report.coverage));
  if (report.different > 0) return { result: 'different', doubts };
  return { result: doubts.length > 0 ? 'untested' : 'passed', doubts };
}

export function remedyFor({ gaps }: Coverage): string | undefined {
  const [largest] = Object.keys(gaps) as Gap[];
  return largest && GAPS[largest].remedy;
}

/** Names the mirror, where there are several. */
export function atMirror({ output }: OutputReport, { outputs }: Report): string {
  return outputs.length > 1 ? ` at ${output}` : '';
}

function doubtsAbout(output: OutputReport, report: Report): string[] {
  return [lowCoverage(output, report), mostlyLoggedOut(output, report)].filter((doubt) => doubt !== undefined);
}

function lowCoverage(output: OutputReport, report: Report): string | undefined {
  const { coverage } = output;
  if (coverage.share >= report.minCoverage) return undefined;
  const shortfall = `coverage${atMirror(output, report)} is ${percentOf(coverage.share)}, under --min-coverage ${percentOf(report.minCoverage)}`;
  return output.compared === 0 ? `${shortfall}: ${nothingCompared(coverage)}` : withRemedy(shortfall, coverage);
}

/** This fails at any --min-coverage. */
function mostlyLoggedOut(output: OutputReport, report: Report): string | undefined {
  const { compared, uncompared } = output;
  if (uncompared.no_session * 2 <= compared + sum(Object.values(uncompared))) return undefined;
  const lost = counted(uncompared.no_session, 'exchange');
  return `little was tested${atMirror(output, report)}: the mirror had no session for ${lost}, more than half. ${GAPS.no_session.remedy}`;
}

function nothingCompared(coverage: Coverage): string {
  return withRemedy('nothing could be compared', coverage);
}

function withRemedy(problem: string, coverage: Coverage): string {
  return `${problem}. ${remedyFor(coverage) ?? 'Check that the filters and shares leave some traffic for it'}`;
}
