import { FindingLog } from '../../admin/finding-log.ts';
import { writeReport } from '../../admin/write-report.ts';
import type { Config } from '../../config/config.ts';
import { isReported } from '../../config/config.ts';
import { LATENCY } from '../../diff/difference.ts';
import { messageOf } from '../../errors.ts';
import { LIMITS, SECOND } from '../../limits.ts';
import type { Counters } from '../../observe/counters.ts';
import { totals } from '../../observe/counters.ts';
import { listDestinations } from '../../observe/destinations.ts';
import type { Log } from '../../observe/log.ts';
import { Accepts } from '../../report/accepts.ts';
import { causesOf } from '../../report/causes.ts';
import { Findings } from '../../report/findings.ts';
import { decideGate } from '../../report/gate.ts';
import type { OutputReport, Report } from '../../report/report.ts';
import { differingShare, summarize, untestedRoutes } from '../../report/summary.ts';
import { pause } from '../../time.ts';

const LOOK_MS = SECOND;
const LOGGED_UNUSED = 20;
const LOGGED_UNTESTED = 20;

export function findingsFor({ settings, outputs }: Config): Findings {
  const entries = settings.compareAccepts.flatMap((file) => file.entries);
  const latencyShare = (name: string): number | undefined => {
    const { compareLatency, compareIgnores } = outputs.find((output) => output.name === name)?.settings ?? settings;
    return compareIgnores.includes(LATENCY) ? undefined : compareLatency;
  };
  return new Findings({
    outputs: outputs.filter(isReported).map(({ name }) => name),
    minCoverage: settings.minCoverage,
    accepts: settings.compareAccepts.length > 0 ? new Accepts(entries) : undefined,
    latencyShare,
  });
}

/** Puts the verdict where people look: in the log and in the report files, while running and at the end. */
export class Publisher {
  readonly #findings: Findings;
  readonly #files: readonly string[];
  readonly #counters: () => readonly Counters[];
  readonly #log: Log;
  readonly #findingLog: FindingLog;
  readonly #stop = new AbortController();
  #following: Promise<void> | undefined;

  constructor(findings: Findings, files: readonly string[], counters: () => readonly Counters[], log: Log) {
    this.#findings = findings;
    this.#files = files;
    this.#counters = counters;
    this.#log = log;
    this.#findingLog = new FindingLog(log);
  }

  /** The report, with what became of each mirror's copies. */
  async report(): Promise<Report> {
    const report = await this.#findings.report();
    const withCopies = (output: OutputReport): OutputReport => {
      const counters = this.#counters().find((own) => own.output === output.output);
      if (!counters) return output;
      const { seen, pending, ...copies } = totals(counters);
      return { ...output, copies };
    };
    const destinations = this.#counters().flatMap(({ output, destinations: own }) =>
      listDestinations(own).map((destination) => ({ output, ...destination })),
    );
    const isIsolated = this.#counters().some((own) => own.destinations);
    return { ...report, outputs: report.outputs.map(withCopies), destinations: isIsolated ? destinations : undefined };
  }

  start(): void {
    this.#following = this.#follow(this.#stop.signal);
  }

  /** Gives the last report, and says whether each file was written. `faults` are those of the run itself. */
  async finish(faults: readonly string[] = []): Promise<{ report: Report; isWritten: boolean }> {
    this.#stop.abort();
    await this.#following;
    const report = { ...(await this.report()), faults };
    this.#findingLog.look(report, true);
    for (const { route, path, kind } of report.unusedAccepts?.slice(0, LOGGED_UNUSED) ?? [])
      this.#log.event('accepted-not-found', {
        route,
        path,
        kind,
        message: 'it no longer occurs, or its route was not asked for',
      });
    const untested = untestedRoutes(report);
    for (const route of untested.slice(0, LOGGED_UNTESTED)) this.#log.event('untested', { route });
    if (untested.length > LOGGED_UNTESTED)
      this.#log.event('more-untested', {
        count: untested.length - LOGGED_UNTESTED,
        message: 'the report has them all',
      });
    const { headline, details } = summarize(report, causesOf(report).length);
    this.#log.event('verdict', { message: `${headline} ${details}` });
    let isWritten = true;
    for (const file of this.#files) {
      const problem = await writeReport(file, report).then(() => undefined, messageOf);
      this.#log.event(problem ? 'error' : 'report', problem ? { message: problem } : { file });
      isWritten &&= !problem;
    }
    return { report, isWritten };
  }

  /** --fail-on-diff. A gate that saw too little has proved nothing. */
  failsTheGate(report: Report): boolean {
    const { result, doubts } = decideGate(report);
    if (result === 'different') this.#log.event('error', { message: `${differingShare(report)} differ` });
    for (const message of doubts) this.#log.event('error', { message });
    return result !== 'passed';
  }

  async #follow(signal: AbortSignal): Promise<void> {
    let written = await this.#findings.report();
    let writtenAt = 0;
    for (await pause(LOOK_MS, signal); !signal.aborted; await pause(LOOK_MS, signal)) {
      const current = await this.#findings.report();
      this.#findingLog.look(current);
      if (current === written || performance.now() - writtenAt < LIMITS.reportRewriteMs) continue;
      written = current;
      writtenAt = performance.now();
      for (const file of this.#files)
        await writeReport(file, await this.report()).catch((error) =>
          this.#log.once(`report ${file}`, 'report-failed', { error: messageOf(error) }),
        );
    }
  }
}
