import { DuplicatorError, usageError } from '../core/errors.ts';
import { counted, percentOf, sum } from '../core/helpers/numbers.ts';
import { LIMITS, SECOND } from '../core/limits.ts';
import type { Log } from '../core/observe/log.ts';
import { toThreeDigits } from './figures.ts';
import { type FirstPlaying, playFirst, refusedStrangers } from './first-playing.ts';
import type { Recording, Visit } from './recording.ts';
import { Recovery } from './recovery.ts';
import type { LoadLimits, LoadReport, Recorded, Step } from './report.ts';
import { nextRate } from './search.ts';
import { StepRun } from './step.ts';
import { STEP_RESULTS } from './summary.ts';
import type { Target } from './target.ts';
import { pauseFor, timetableOf } from './timetable.ts';

/** So many requests a second, or so many times the recording's mean rate. */
export interface Rate {
  readonly amount: number;
  readonly isMultiple: boolean;
}

export interface LoadOptions extends LoadLimits {
  /** With none, it searches for the limit. */
  readonly rates: readonly Rate[] | undefined;
  readonly durationMs: number;
  readonly log: Log;
}

const LOGGED_FAILURES = 5;
const SKEWED =
  'a visit is too long to be played in the warm-up, so its later requests come too seldom. A longer --duration mends that';

/** Loads each target in turn, with the same steps of clones. */
export class LoadTest {
  /** For a terminal. */
  doing: { readonly output: string; readonly what: string; readonly step?: StepRun } | undefined;
  readonly #recording: Recording;
  readonly #options: LoadOptions;
  readonly #steps = new Map<Target, Step[]>();
  #recorded: Recorded;
  #isWhole = false;

  /** `accepts` is the filters of the first mirror, whose share of the recording sets what a multiple means. */
  constructor(recording: Recording, accepts: (line: Visit[number]) => boolean, options: LoadOptions) {
    const visits = filtered(recording.visits, accepts);
    if (visits.length === 0) throw nothingToPlay('no request of the recording is left by the filters');
    const starts = visits.flatMap((visit) => visit.map(({ start }) => start)).sort((a, b) => a - b);
    const spanMs = (starts.at(-1) ?? 0) - (starts[0] ?? 0);
    const meanRate = spanMs >= 1 ? toThreeDigits(((starts.length - 1) * SECOND) / spanMs) : null;
    if (meanRate === null && options.rates?.some(({ isMultiple }) => isMultiple))
      throw usageError(
        '--rate: all recorded requests have one time, so there is no rate to multiply. Write requests a second.',
      );
    this.#recording = recording;
    this.#options = options;
    const leftOut = { sessions: 0, requests: recording.openEnded };
    this.#recorded = { requests: starts.length, visits: visits.length, meanRate, leftOut };
  }

  report(): LoadReport {
    const { rates, durationMs, maxFailures, maxLatencyMs } = this.#options;
    const outputs = Array.from(this.#steps, ([{ options }, steps]) => ({
      output: options.name,
      isBaseline: options.isBaseline,
      limit: Math.max(0, ...steps.map(({ asked, passed }) => (passed ? asked : 0))) || null,
      steps,
    }));
    const run = { createdAt: new Date().toISOString(), findsLimit: !rates, isWhole: this.#isWhole, durationMs };
    return { version: 1, kind: 'load', ...run, maxFailures, maxLatencyMs, recorded: this.#recorded, outputs };
  }

  /** The mirrors come first in `targets`. */
  async run(targets: readonly Target[], onStep: () => Promise<void>, signal: AbortSignal): Promise<void> {
    const { durationMs, maxLatencyMs } = this.#options;
    const playings: FirstPlaying[] = [];
    for (const target of targets) this.#steps.set(target, []);
    for (const target of this.#recording.hasAnswers ? targets : [])
      playings.push(await this.#playFirst(target, signal));

    const refused = refusedStrangers(this.#recording.visits, playings);
    const visits = this.#recording.visits.filter((visit) => !visit.some(({ stranger = '' }) => refused.has(stranger)));
    this.#recorded = { ...this.#recorded, leftOut: { ...this.#recorded.leftOut, sessions: refused.size } };
    const pauseMs = pauseFor(visits, durationMs, Math.max(0, ...playings.map(({ meanMs }) => meanMs)), maxLatencyMs);
    for (const target of targets) {
      const own = acceptedBy(target, visits);
      if (own.length === 0)
        throw nothingToPlay(
          `${target.options.name} turns away all ${counted(refused.size, 'session')}, whose logins were not recorded. Record from before users log in`,
        );
      if (!signal.aborted) await this.#load(target, own, pauseMs, onStep, signal);
    }
    this.#isWhole = !signal.aborted;
  }

  async #playFirst(target: Target, signal: AbortSignal): Promise<FirstPlaying> {
    const { name: output } = target.options;
    this.doing = { output, what: 'playing the recording once' };
    const playing = await playFirst(target, acceptedBy(target, this.#recording.visits), signal);
    const failures = Object.entries(playing.failures).sort(([, a], [, b]) => b - a);
    const message = `${counted(sum(failures.map(([, count]) => count)), 'request')} failed with no load at all`;
    const most = failures.slice(0, LOGGED_FAILURES).map(([what]) => what);
    if (failures.length > 0) this.#options.log.event('warning', { output, message: `${message}. ${most.join('; ')}` });
    return playing;
  }

  async #load(
    target: Target,
    visits: readonly Visit[],
    pauseMs: number,
    onStep: () => Promise<void>,
    signal: AbortSignal,
  ): Promise<void> {
    const { durationMs, log } = this.#options;
    const { name: output } = target.options;
    const steps = this.#steps.get(target) as Step[];
    const recovery = new Recovery(target, visits);
    if ((await recovery.calibrate()) === 'failed_unreachable')
      throw new DuplicatorError('ERR_JOB_FAILED', `The output ${output} could not be reached at all.`);
    const origin = performance.now();
    for (let rate = this.#rateAfter(steps); rate !== undefined; rate = this.#rateAfter(steps)) {
      this.doing = { output, what: 'letting it recover' };
      if (steps.length > 0 && !(await recovery.wait(signal)))
        log.event('warning', { output, message: `it has not recovered within ${LIMITS.recoveryMs / SECOND} s` });
      const timetable = timetableOf(visits, rate, pauseMs, durationMs);
      if (timetable.isMixSkewed) log.once('skewed', 'note', { message: SKEWED });
      const run = new StepRun(target, { ...this.#options, visits, timetable, rate, origin });
      this.doing = { output, what: `${rate} requests a second`, step: run };
      const step = await run.run(signal);
      if (!step) return;
      steps.push(step);
      log.event('step', { output, ...fieldsOf(step) });
      await onStep();
    }
  }

  #rateAfter(steps: readonly Step[]): number | undefined {
    const { rates } = this.#options;
    const { meanRate } = this.#recorded;
    if (!rates) return nextRate(steps, meanRate);
    const rate = rates[steps.length];
    return rate && (rate.isMultiple ? toThreeDigits(rate.amount * (meanRate ?? 0)) : rate.amount);
  }
}

function fieldsOf({ asked, achieved, result, users, failureRate, latencyMs }: Step): Record<string, string | number> {
  const times = { p50_ms: latencyMs?.p50 ?? 0, p95_ms: latencyMs?.p95 ?? 0 };
  return { asked, result: STEP_RESULTS[result], achieved, users, ...times, failures: percentOf(failureRate) };
}

function filtered(visits: readonly Visit[], accepts: (line: Visit[number]) => boolean): Visit[] {
  return visits.map((visit) => visit.filter(accepts)).filter(({ length }) => length > 0);
}

function acceptedBy({ options: { preparer } }: Target, visits: readonly Visit[]): Visit[] {
  return filtered(visits, ({ exchange }) => preparer.rules.accepts(exchange.request));
}

function nothingToPlay(reason: string): DuplicatorError {
  return new DuplicatorError('ERR_JOB_FAILED', `Nothing can be played: ${reason}.`);
}
