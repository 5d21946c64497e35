import { buildStatus } from '../../admin/status.ts';
import type { Findings } from '../../compare/findings.ts';
import type { Report } from '../../compare/report.ts';
import { type Config, isCompared } from '../../config/config.ts';
import { messageOf } from '../../errors.ts';
import { LIMITS } from '../../limits.ts';
import type { InputFigures } from '../../observe/counters.ts';
import { type Counters, counterFields } from '../../observe/counters.ts';
import type { Log, LogFields } from '../../observe/log.ts';

export interface Watched {
  readonly outputs: () => readonly Counters[];
  readonly inputs?: readonly InputFigures[];
  readonly findings?: Findings | undefined;
  /** List each status code, and not only its class. */
  readonly listsCodes?: boolean;
}

/** Loads the code for findings only if something is compared. */
export async function openFindings({ outputs }: Config): Promise<Findings | undefined> {
  return outputs.some(isCompared) ? new (await import('../../compare/findings.ts')).Findings() : undefined;
}

export function verdictFields(report: Report, output?: string): LogFields {
  const verdict = output === undefined ? report : report.outputs.find((row) => row.output === output);
  const uncompared = Object.entries(verdict?.uncompared ?? {}).filter(([, count]) => count > 0);
  const reasons = Object.fromEntries(uncompared.map(([reason, count]) => [`uncompared_${reason}`, count]));
  return { compared: verdict?.compared ?? 0, different: verdict?.different ?? 0, ...reasons };
}

/** --fail-on-diff. A gate that saw nothing has proved nothing. */
export function failsTheGate({ compared, different }: Report, log: Log): boolean {
  if (compared === 0)
    log.event('error', {
      message: "nothing could be compared. Were the app's responses recorded, with --track-response?",
    });
  else if (different > 0) log.event('error', { message: `${different} of ${compared} exchanges differ` });
  return compared === 0 || different > 0;
}

/** Logs the worst findings, and writes the reports. Says whether each was written. */
export async function publishFindings(findings: Findings, files: readonly string[], log: Log): Promise<boolean> {
  const rows = findings
    .report()
    .routes.flatMap(({ output, route, findings: found }) =>
      found.map(({ path, kind, count }) => ({ output, route, path, kind, count })),
    );
  for (const row of rows.slice(0, LIMITS.loggedFindings)) log.event('finding', row);
  let isWritten = true;
  for (const file of files) {
    try {
      await (await import('../../admin/report-files.ts')).writeReport(file, findings.report());
      log.event('report', { file });
    } catch (error) {
      log.event('error', { message: messageOf(error) });
      isWritten = false;
    }
  }
  return isWritten;
}

/** Shows what a long-running command does: --stats and --admin while it runs, the summary and reports at its end. */
export class Monitor {
  readonly #config: Config;
  readonly #watched: Watched;
  readonly #log: Log;
  #timer: NodeJS.Timeout | undefined;

  constructor(config: Config, watched: Watched, log: Log) {
    this.#config = config;
    this.#watched = watched;
    this.#log = log;
  }

  /** Never fails: the job matters more than the view of it. */
  async start(): Promise<void> {
    const { stats, statsMs, admin, adminToken } = this.#config.settings;
    if (stats) this.#timer = setInterval(() => this.#logCounters('stats'), statsMs);
    if (!admin) return;
    const { outputs, inputs = [], findings } = this.#watched;
    try {
      const { startAdmin } = await import('../../admin/server.ts');
      const address = await startAdmin(admin, adminToken, () => buildStatus(outputs(), inputs, findings?.report()));
      this.#log.event('admin', { url: `http://${address}/` });
    } catch (error) {
      this.#log.event('admin-failed', { error: messageOf(error) });
    }
  }

  /** Says whether every report was written. */
  async finish(): Promise<boolean> {
    clearInterval(this.#timer);
    const { findings } = this.#watched;
    const isWritten = !findings || (await publishFindings(findings, this.#config.settings.compareReports, this.#log));
    this.#logCounters('summary');
    return isWritten;
  }

  #logCounters(at: 'stats' | 'summary'): void {
    const { outputs, inputs = [], findings, listsCodes } = this.#watched;
    const report = findings?.report();
    for (const { name, figures } of inputs) this.#log.event(at === 'stats' ? at : 'input', { input: name, ...figures });
    for (const counters of outputs()) {
      const config = this.#config.outputs.find(({ name }) => name === counters.output);
      const verdict =
        report && config?.destination.role === 'mirror' && isCompared(config)
          ? verdictFields(report, counters.output)
          : {};
      const codes = listsCodes ? Object.entries(counters.statuses).map(([code, count]) => [`code_${code}`, count]) : [];
      this.#log.event(at, { ...counterFields(counters), ...Object.fromEntries(codes), ...verdict });
    }
  }
}
