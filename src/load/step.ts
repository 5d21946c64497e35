import { setImmediate } from 'node:timers/promises';
import { sum } from '../core/helpers/numbers.ts';
import { aborted, pause, within } from '../core/helpers/time.ts';
import { LIMITS, SECOND } from '../core/limits.ts';
import { percentiles, recordLatency } from '../core/observe/latency.ts';
import { Crowd, type User } from './crowd.ts';
import { Period, toThreeDigits } from './figures.ts';
import { Moments } from './moments.ts';
import type { Visit } from './recording.ts';
import type { LoadFigures, LoadLimits, Step, StepResult } from './report.ts';
import type { Target } from './target.ts';
import type { Seat, Timetable } from './timetable.ts';

export interface StepPlan extends LoadLimits {
  readonly visits: readonly Visit[];
  readonly timetable: Timetable;
  readonly rate: number;
  readonly durationMs: number;
  /** When the target's first step began. */
  readonly origin: number;
}

/** Answers are read in between, also when we are behind. */
const TURNS_AT_ONCE = 256;
/** A target may answer so many fewer than were asked: this share, or a handful. */
const BEHIND_SHARE = 0.05;
const BEHIND_REQUESTS = 5;
/** We are behind when one request in twenty begins this late: a share of the time that it may take, and at least a moment. */
const LATE_SHARE = 1 / 4;
const LEAST_LATE_MS = 25;
/** A step that fails while our thread is this busy may have failed through us. */
const MOST_BUSY_SHARE = 0.9;

/** Holds one rate for a while, after a warm-up. */
export class StepRun {
  readonly #target: Target;
  readonly #plan: StepPlan;
  readonly #crowd: Crowd;
  readonly #users = new Map<Seat, User>();
  readonly #start = performance.now();
  readonly moments: Moments;
  readonly measuredFrom: number;
  readonly end: number;

  constructor(target: Target, plan: StepPlan) {
    const { timetable, rate, durationMs, maxLatencyMs, origin } = plan;
    this.#target = target;
    this.#plan = plan;
    this.#crowd = new Crowd(target);
    this.moments = new Moments(this.#crowd, target.options.meter, origin);
    // Answers come at the full rate only when the slowest have had their time.
    this.measuredFrom = this.#start + (timetable.rampTurns * SECOND) / rate + Math.min(maxLatencyMs, durationMs);
    this.end = this.measuredFrom + durationMs;
  }

  /** Undefined when it was stopped. */
  async run(signal: AbortSignal): Promise<Step | undefined> {
    const crowd = this.#crowd;
    const busyBefore = performance.eventLoopUtilization();
    await this.moments.start();
    const period = await this.#takeTurns(signal);
    const seconds = (performance.now() - period.from) / SECOND;
    const busyShare = performance.eventLoopUtilization(busyBefore).utilization;
    const isSwamped = crowd.unanswered >= LIMITS.loadUsers;
    crowd.period = undefined;
    this.moments.stop();
    await within(this.#target.options.timeoutMs, Promise.race([crowd.answered(), aborted(signal)]));
    crowd.giveUp();
    if (signal.aborted) return undefined;

    const figures = period.total();
    const own = this.#resultOf(figures, period, isSwamped);
    const result = this.#wereWeLate(period) || (own !== 'passed' && busyShare > MOST_BUSY_SHARE) ? 'void' : own;
    const measured = this.moments.since(period.from);
    const cpus = measured.flatMap(({ cpu }) => cpu ?? []);
    return {
      asked: this.#plan.rate,
      achieved: toThreeDigits(period.ended / seconds),
      passed: result === 'passed',
      result,
      ...figures,
      users: Math.max(crowd.size, ...measured.map(({ users }) => users)),
      cpu: cpus.length > 0 ? toThreeDigits(sum(cpus) / cpus.length) : undefined,
      memoryBytes: Math.max(0, ...measured.map(({ memoryBytes = 0 }) => memoryBytes)) || undefined,
      routes: period.routes(own === 'failures'),
      moments: this.moments.all,
    };
  }

  /** Gives the last period. That is the warm-up, if the target was swamped so soon. */
  async #takeTurns(signal: AbortSignal): Promise<Period> {
    const { rate, timetable } = this.#plan;
    const crowd = this.#crowd;
    const dueAt = (turn: number): number => this.#start + (turn * SECOND) / rate;
    let period = new Period(this.#start);
    let turn = 0;
    crowd.period = period;
    for (let now = performance.now(); !signal.aborted && crowd.unanswered < LIMITS.loadUsers; now = performance.now()) {
      for (const last = turn + TURNS_AT_ONCE; turn < last && dueAt(turn) <= Math.min(now, this.end); turn++) {
        if (period.from < this.measuredFrom && dueAt(turn) >= this.measuredFrom) period = new Period(this.measuredFrom);
        crowd.period = period;
        recordLatency(period.lateness, now - dueAt(turn));
        this.#takeTurn(timetable.seats[turn % timetable.seats.length] as Seat, dueAt(turn), period);
      }
      if (now >= this.end) break;
      const waitMs = Math.min(dueAt(turn), this.end) - performance.now();
      await (dueAt(turn) <= now ? setImmediate() : pause(Math.min(waitMs, SECOND / 10)));
    }
    // The turns that we never came to were late too.
    const missed = Math.floor(((Math.min(performance.now(), this.end) - dueAt(turn)) * rate) / SECOND);
    if (missed > 0) recordLatency(period.lateness, performance.now() - dueAt(turn), missed);
    return period;
  }

  #takeTurn(seat: Seat, at: number, period: Period): void {
    if (seat.idleTurns > 0) return void seat.idleTurns--;
    const { visits } = this.#plan;
    const visit = visits[seat.visit] as Visit;
    const user = seat.line === 0 ? this.#crowd.join(visit) : (this.#users.get(seat) as User);
    if (++seat.line < visit.length) this.#users.set(seat, user);
    else Object.assign(seat, { visit: (seat.visit + 1) % visits.length, line: 0 });
    period.turns++;
    this.#crowd.takeTurn(user, at);
  }

  #resultOf({ failureRate, latencyMs }: LoadFigures, { turns, ended }: Period, isSwamped: boolean): StepResult {
    const { maxFailures, maxLatencyMs } = this.#plan;
    if (failureRate > maxFailures) return 'failures';
    if ((latencyMs?.p95 ?? 0) > maxLatencyMs) return 'latency';
    return isSwamped || turns - ended > Math.max(turns * BEHIND_SHARE, BEHIND_REQUESTS) ? 'behind' : 'passed';
  }

  #wereWeLate({ lateness }: Period): boolean {
    return (percentiles(lateness)?.p95 ?? 0) > Math.max(LEAST_LATE_MS, this.#plan.maxLatencyMs * LATE_SHARE);
  }
}
