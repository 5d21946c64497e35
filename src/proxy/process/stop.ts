import { setMaxListeners } from 'node:events';
import { aborted, pause } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import type { SignalWitness } from './signal-witness.ts';
import { hasTerminal } from './terminal.ts';

export type StopSignal = 'SIGTERM' | 'SIGINT';

/**
 * The one owner of a command's shutdown, and its one clock.
 *
 *     running ── request ──▶ grace ── --grace ──▶ overtime ── LIMITS.overtimeMs ──▶ overdue
 *
 * In the grace period, things end by themselves. Overtime is for killing the rest, and for the summary and reports.
 * A command that is overdue is given up. Only the first request counts: platforms repeat their signals.
 */
export class Stop {
  readonly #request = new AbortController();
  readonly #endOfGrace = new AbortController();
  readonly signal: AbortSignal = this.#request.signal;
  readonly requested: Promise<void> = aborted(this.signal);
  readonly graceOver: Promise<void> = aborted(this.#endOfGrace.signal);
  readonly overdue: Promise<void> = this.graceOver.then(() => pause(LIMITS.overtimeMs));
  /** The signal that came, if one did. */
  received: StopSignal | undefined;
  /** The exit status, should the command be given up. */
  status = 1;
  #graceMs = 0;
  #requestedAt = Number.POSITIVE_INFINITY;

  /**
   * From now on a signal asks for a stop, and no longer ends the process. With `job`, an app shares our terminal.
   * Ctrl-C is then the app's to act on, and we stop when it has ended.
   */
  catchSignals(graceMs: number, job?: SignalWitness): void {
    this.#graceMs = graceMs;
    setMaxListeners(0, this.signal);
    process.on('SIGTERM', () => this.#receive('SIGTERM'));
    process.on('SIGINT', async () => {
      // Someone at a terminal who presses Ctrl-C again does not want to wait.
      if (this.elapsedMs > LIMITS.signalEchoMs && hasTerminal()) this.#endOfGrace.abort();
      if (!(await job?.justHad('SIGINT'))) this.#receive('SIGINT');
    });
  }

  request(): void {
    if (this.signal.aborted) return;
    this.#requestedAt = performance.now();
    setTimeout(() => this.#endOfGrace.abort(), this.#graceMs);
    this.#request.abort();
  }

  /** Since the request. Negative before it. */
  get elapsedMs(): number {
    return performance.now() - this.#requestedAt;
  }

  /** What is left of the grace period. Endless before the request. */
  readonly timeLeft = (): number => (this.#endOfGrace.signal.aborted ? 0 : Math.max(0, this.#graceMs - this.elapsedMs));

  /** Waits for `work`, but not beyond the grace period. */
  async within(work: Promise<unknown> | undefined): Promise<void> {
    await Promise.race([work, this.graceOver]);
  }

  #receive(signal: StopSignal): void {
    this.received ??= signal;
    this.request();
  }
}

/** How long one step of a shutdown may take. It gets a moment even when the time is up, as for a recording's last batch. */
export function stepMs(timeLeft: () => number, mostMs: number = Number.POSITIVE_INFINITY): number {
  return Math.max(LIMITS.lastStepMs, Math.min(mostMs, timeLeft()));
}
