import { buildStatus } from '../../admin/status.ts';
import { type Config, isCompared } from '../../config/config.ts';
import { messageOf } from '../../errors.ts';
import { percentOf } from '../../numbers.ts';
import type { InputFigures } from '../../observe/counters.ts';
import { type Counters, counterFields } from '../../observe/counters.ts';
import { listDestinations } from '../../observe/destinations.ts';
import type { Log, LogFields } from '../../observe/log.ts';
import type { Findings } from '../../report/findings.ts';
import type { Report } from '../../report/report.ts';
import type { Publisher } from './publisher.ts';

export interface Watched {
  readonly outputs: () => readonly Counters[];
  readonly inputs?: readonly InputFigures[];
  readonly findings?: Findings | undefined;
  /** List each status code, and not only its class. */
  readonly listsCodes?: boolean;
}

/** Loads the code for findings only if something is compared. */
export async function openFindings(config: Config): Promise<Findings | undefined> {
  return config.outputs.some(isCompared) ? (await import('./publisher.ts')).findingsFor(config) : undefined;
}

export function verdictFields(report: Report, output?: string): LogFields {
  const verdict = output === undefined ? report : report.outputs.find((row) => row.output === output);
  const uncompared = Object.entries(verdict?.uncompared ?? {}).filter(([, count]) => count > 0);
  const reasons = Object.fromEntries(uncompared.map(([reason, count]) => [`uncompared_${reason}`, count]));
  return {
    compared: verdict?.compared ?? 0,
    different: verdict?.different ?? 0,
    coverage: percentOf(verdict?.coverage.share ?? 0),
    ...reasons,
  };
}

/** Shows what a long-running command does: --stats and --admin while it runs, the summary and reports at its end. */
export class Monitor {
  readonly #config: Config;
  readonly #watched: Watched;
  readonly #log: Log;
  #timer: NodeJS.Timeout | undefined;
  #publisher: Publisher | undefined;

  constructor(config: Config, watched: Watched, log: Log) {
    this.#config = config;
    this.#watched = watched;
    this.#log = log;
  }

  /** Never fails: the job matters more than the view of it. */
  async start(): Promise<void> {
    const { stats, statsMs, admin, adminToken, compareReports } = this.#config.settings;
    const { outputs, inputs = [], findings } = this.#watched;
    if (findings) {
      this.#publisher = new (await import('./publisher.ts')).Publisher(findings, compareReports, outputs, this.#log);
      this.#publisher.start();
    }
    if (stats)
      this.#timer = setInterval(async () => this.#logCounters('stats', await this.#publisher?.report()), statsMs);
    if (!admin) return;
    try {
      const { startAdmin } = await import('../../admin/server.ts');
      const address = await startAdmin(admin, adminToken, async () => {
        const report = await this.#publisher?.report();
        return buildStatus(outputs(), inputs, report);
      });
      this.#log.event('admin', { url: `http://${address}/` });
    } catch (error) {
      this.#log.event('admin-failed', { error: messageOf(error) });
    }
  }

  /** Says whether all is well: every report was written, and --fail-on-diff has nothing against the run. */
  async finish(faults: readonly string[] = []): Promise<boolean> {
    clearInterval(this.#timer);
    const last = await this.#publisher?.finish(faults);
    this.#logDestinations();
    this.#logCounters('summary', last?.report);
    if (!last) return true;
    const failsTheGate = this.#config.settings.failOnDiff && this.#publisher?.failsTheGate(last.report);
    return last.isWritten && !failsTheGate;
  }

  #logDestinations(): void {
    for (const { output, destinations } of this.#watched.outputs())
      for (const { kind, name, count, unanswered } of listDestinations(destinations))
        this.#log.event('destination', { output, kind, name, count, unanswered: unanswered || undefined });
  }

  #logCounters(at: 'stats' | 'summary', report: Report | undefined): void {
    const { outputs, inputs = [], listsCodes } = this.#watched;
    for (const { name, figures } of inputs) this.#log.event(at === 'stats' ? at : 'input', { input: name, ...figures });
    for (const counters of outputs()) {
      const verdict = report?.outputs.some(({ output }) => output === counters.output)
        ? verdictFields(report, counters.output)
        : {};
      const codes = listsCodes ? Object.entries(counters.statuses).map(([code, count]) => [`code_${code}`, count]) : [];
      this.#log.event(at, { ...counterFields(counters), ...Object.fromEntries(codes), ...verdict });
    }
  }
}
