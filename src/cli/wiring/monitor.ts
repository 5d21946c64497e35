import type { Account } from '../../analysis/report/build-report.ts';
import type { Report } from '../../analysis/report/report.ts';
import { type Config, isCompared } from '../../config/config.ts';
import { messageOf } from '../../core/errors.ts';
import { percentOf } from '../../core/helpers/numbers.ts';
import { SECOND } from '../../core/limits.ts';
import { type Counters, counterFields, type InputFigures } from '../../core/observe/counters.ts';
import { listDestinations } from '../../core/observe/destinations.ts';
import type { Log, LogFields } from '../../core/observe/log.ts';
import type { Publisher, RunAccount } from './publisher.ts';

export interface Watched {
  readonly outputs: () => readonly Counters[];
  readonly inputs?: readonly InputFigures[];
  readonly verdict?: Publisher | undefined;
  readonly trouble?: () => string | undefined;
  /** List each status code, and not only its class. */
  readonly listsCodes?: boolean;
  /** For how long a replay has played. */
  readonly playedMs?: () => number;
}

/** Loads the code for a verdict only if something is compared. By default the run is on live traffic. */
export async function openVerdict(
  config: Config,
  log: Log,
  outputs: () => readonly Counters[],
  runAccount?: () => RunAccount,
): Promise<Publisher | undefined> {
  if (!config.outputs.some(isCompared)) return undefined;
  const { accountOf, findingsFor, Publisher } = await import('./publisher.ts');
  const calls = config.settings.isolate ? 'listed' : undefined;
  const live = (): RunAccount => ({
    run: { input: 'endless', state: publisher.hasEnded ? 'whole' : 'running', calls },
  });
  const account = (): Account => ({ ...(runAccount ?? live)(), ...accountOf(outputs()) });
  const publisher: Publisher = new Publisher(findingsFor(config), config.settings, account, log);
  await publisher.start();
  return publisher;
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

  constructor(config: Config, watched: Watched, log: Log) {
    this.#config = config;
    this.#watched = watched;
    this.#log = log;
  }

  /** Never fails: the job matters more than the view of it. */
  async start(): Promise<void> {
    const { stats, statsMs, admin, adminToken, inputRedis } = this.#config.settings;
    const { outputs, inputs = [], verdict, trouble } = this.#watched;
    if (stats) this.#timer = setInterval(async () => this.#logCounters('stats', await verdict?.report()), statsMs);
    if (!admin) return;
    try {
      const [{ startAdmin }, { buildStatus }, { keepHistory }] = await Promise.all([
        import('../../admin/server.ts'),
        import('../../admin/status.ts'),
        import('../../admin/history.ts'),
      ]);
      const history = keepHistory(outputs, inputs);
      const scope = inputRedis === undefined ? undefined : 'worker';
      const address = await startAdmin(admin, adminToken, async () => {
        const report = await verdict?.report();
        return buildStatus(outputs(), report, { inputs, history, scope, trouble: trouble?.() });
      });
      this.#log.event('admin', { url: `http://${address}/` });
    } catch (error) {
      this.#log.event('admin-failed', { error: messageOf(error) });
    }
  }

  /** Says whether all is well: every report was written, and --fail-on-diff has nothing against the run. */
  async finish(): Promise<boolean> {
    clearInterval(this.#timer);
    const last = await this.#watched.verdict?.finish();
    this.#logDestinations();
    this.#logCounters('summary', last?.report);
    return last?.isWell ?? true;
  }

  #logDestinations(): void {
    for (const { output, destinations } of this.#watched.outputs())
      for (const { kind, name, count, unanswered } of listDestinations(destinations))
        this.#log.event('destination', { output, kind, name, count, unanswered: unanswered || undefined });
  }

  #logCounters(at: 'stats' | 'summary', report: Report | undefined): void {
    const { outputs, inputs = [], listsCodes, playedMs } = this.#watched;
    for (const { name, figures } of inputs) this.#log.event(at === 'stats' ? at : 'input', { input: name, ...figures });
    for (const counters of outputs()) {
      const verdict = report?.outputs.some(({ output }) => output === counters.output)
        ? verdictFields(report, counters.output)
        : {};
      const codes = listsCodes ? Object.entries(counters.statuses).map(([code, count]) => [`code_${code}`, count]) : [];
      const seconds = playedMs && playedMs() / SECOND;
      const pace = seconds ? { elapsed_s: seconds.toFixed(1), per_second: (counters.sent / seconds).toFixed(1) } : {};
      this.#log.event(at, { ...counterFields(counters), ...pace, ...Object.fromEntries(codes), ...verdict });
    }
  }
}
