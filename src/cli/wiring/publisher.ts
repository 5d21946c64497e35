import path from 'node:path';
import { FindingLog } from '../../admin/finding-log.ts';
import { writeReport } from '../../admin/write-report.ts';
import { type CostLimit, GAPS_IN_TURN, GAPS_UNDER_TRAFFIC } from '../../analysis/cost/judge.ts';
import type { Account } from '../../analysis/report/build-report.ts';
import { Accepts } from '../../analysis/report/gate/accepts.ts';
import { MEASURED_PATHS } from '../../analysis/report/measures/measure.ts';
import type { OutputReport, Report } from '../../analysis/report/report.ts';
import { differingShare, summarize, untestedRoutes } from '../../analysis/report/summary.ts';
import { Findings } from '../../analysis/report/tally/findings.ts';
import { holdsOn, parseIgnore } from '../../analysis/verdict/ignore.ts';
import { type Config, inputOf, isReported } from '../../config/config.ts';
import type { Settings } from '../../config/options/table.ts';
import { reproduceCommand } from '../../config/reproduce-command.ts';
import { messageOf } from '../../core/errors.ts';
import { pause } from '../../core/helpers/time.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import { type Counters, totals } from '../../core/observe/counters.ts';
import { listDestinations } from '../../core/observe/destinations.ts';
import type { Log } from '../../core/observe/log.ts';

const LOOK_MS = SECOND;
const LOGGED_UNUSED = 20;
const LOGGED_UNTESTED = 20;

/** What a command knows of its run, besides its outputs' counters. */
export type RunAccount = Pick<Account, 'run' | 'faults' | 'waiting' | 'migrations'>;

export function findingsFor(config: Config): Findings {
  const { settings, outputs } = config;
  const entries = settings.compareAccepts.flatMap((file) => file.entries);
  const untested = settings.compareAccepts.flatMap((file) => file.untested);
  const settingsOf = (name: string): Settings => outputs.find((output) => output.name === name)?.settings ?? settings;
  const ignoresOf = (name: string): ReturnType<typeof parseIgnore>[] =>
    settingsOf(name).compareIgnores.map(parseIgnore);
  return new Findings({
    outputs: outputs.filter(isReported).map(({ name }) => name),
    commands: outputs.filter(({ destination }) => destination.command !== undefined).map(({ name }) => name),
    minCoverage: settings.minCoverage,
    accepts: settings.compareAccepts.length > 0 ? new Accepts(entries, untested) : undefined,
    costLimit: (name) => costLimitOf(settingsOf(name)),
    ignoresCost: (name, route, path) =>
      ignoresOf(name).some((ignore) => ignore.path === path && holdsOn(ignore, route)),
    ignores: (name) => [
      ...ignoresOf(name).flatMap(({ path, written }) => (MEASURED_PATHS.includes(path) ? [] : written)),
      ...settingsOf(name).compareIgnoredTexts.map(({ source }) => source),
    ],
    operations: settings.openApis.flat(),
    reproduce: inputOf(config) === 'files' ? reproduceCommand(config) : undefined,
  });
}

function costLimitOf({ compareCost, compareLatency }: Settings): CostLimit | undefined {
  if (compareCost !== undefined) return { share: compareCost, leastGaps: GAPS_IN_TURN };
  return compareLatency === undefined ? undefined : { share: compareLatency, leastGaps: GAPS_UNDER_TRAFFIC };
}

/** The outputs' part of the account. */
export function accountOf(counters: readonly Counters[]): Omit<Account, keyof RunAccount> {
  const owed: Record<string, number> = {};
  const copies: Record<string, OutputReport['copies']> = {};
  for (const own of counters) {
    const { seen, pending, ...outcomes } = totals(own);
    owed[own.output] = own.owed + pending;
    copies[own.output] = outcomes;
  }
  const destinations = counters.flatMap(({ output, destinations: own }) =>
    listDestinations(own).map((destination) => ({ output, ...destination })),
  );
  return { owed, copies, destinations: counters.some((own) => own.destinations) ? destinations : undefined };
}

/** Puts the verdict where people look: in the log and in the report files, while running and at the end. */
export class Publisher {
  readonly findings: Findings;
  readonly #settings: Settings;
  readonly #account: () => Account;
  readonly #log: Log;
  readonly #findingLog: FindingLog;
  readonly #stop = new AbortController();
  #following: Promise<void> | undefined;

  constructor(findings: Findings, settings: Settings, account: () => Account, log: Log) {
    this.findings = findings;
    this.#settings = settings;
    this.#account = account;
    this.#log = log;
    this.#findingLog = new FindingLog(log);
  }

  get hasEnded(): boolean {
    return this.#stop.signal.aborted;
  }

  report(): Promise<Report> {
    return this.findings.report(this.#account());
  }

  /** An earlier run's report is replaced at once, so that it is never taken for this one's. */
  async start(): Promise<void> {
    const first = await this.report();
    await this.#writeMeanwhile(first);
    this.#following = this.#follow(first, this.#stop.signal);
  }

  /** Gives the last report. `isWell`: each file was written, and --fail-on-diff has nothing against the run. */
  async finish(): Promise<{ report: Report; isWell: boolean }> {
    this.#stop.abort();
    await this.#following;
    const report = await this.report();
    const { result, headline, doubts, details } = summarize(report);
    this.#findingLog.look(report, true);
    this.#logLeftovers(report);
    this.#log.event('verdict', { message: `${headline} ${details}`, result });
    let isWritten = true;
    for (const file of this.#filesFor(report)) {
      const problem = await writeReport(file, report).then(() => undefined, messageOf);
      this.#log.event(problem ? 'error' : 'report', problem ? { message: problem } : { file });
      isWritten &&= !problem;
    }
    if (!this.#settings.failOnDiff) return { report, isWell: isWritten };
    if (result === 'failed') this.#log.event('error', { message: `${differingShare(report)} differ` });
    for (const message of doubts) this.#log.event('error', { message });
    return { report, isWell: isWritten && result === 'passed' };
  }

  #logLeftovers(report: Report): void {
    for (const { route, path, kind } of report.unusedAccepts?.slice(0, LOGGED_UNUSED) ?? [])
      this.#log.event('accepted-not-found', {
        route,
        path,
        kind,
        message: 'it no longer occurs, or its route was not asked for',
      });
    for (const ignore of report.unusedIgnores ?? [])
      this.#log.event('ignore-not-used', {
        ignore,
        message: 'it matched no difference. Check its spelling, or delete it',
      });
    const untested = untestedRoutes(report);
    for (const route of untested.slice(0, LOGGED_UNTESTED)) this.#log.event('untested', { route });
    if (untested.length > LOGGED_UNTESTED)
      this.#log.event('more-untested', {
        count: untested.length - LOGGED_UNTESTED,
        message: 'the report has them all',
      });
  }

  async #follow(first: Report, signal: AbortSignal): Promise<void> {
    let written = first;
    let writtenAt = 0;
    for (await pause(LOOK_MS, signal); !signal.aborted; await pause(LOOK_MS, signal)) {
      const current = await this.report();
      this.#findingLog.look(current);
      if (current === written || performance.now() - writtenAt < LIMITS.reportRewriteMs) continue;
      written = current;
      writtenAt = performance.now();
      await this.#writeMeanwhile(current);
    }
  }

  async #writeMeanwhile(report: Report): Promise<void> {
    for (const file of this.#filesFor(report))
      await writeReport(file, report).catch((error) =>
        this.#log.once(`report ${file}`, 'report-failed', { error: messageOf(error) }),
      );
  }

  /** A file that also holds the team's accepts is replaced only by a report that has met them all again. */
  #filesFor({ run, faults }: Report): string[] {
    const { compareReports, compareAccepts } = this.#settings;
    const isWhole = run.state === 'whole' && faults.length === 0;
    return compareReports.filter(
      (report) => isWhole || !compareAccepts.some(({ file }) => path.resolve(file) === path.resolve(report)),
    );
  }
}
