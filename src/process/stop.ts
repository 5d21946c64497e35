import { setMaxListeners } from 'node:events';
import { LIMITS } from '../limits.ts';
import { aborted, countdown } from '../time.ts';
import type { GroupSignals } from './group-signals.ts';
import { hasTerminal } from './terminal.ts';

export type StopSignal = 'SIGTERM' | 'SIGINT';

/** The request to stop, from a signal or from within. Only the first counts: platforms repeat their signals. */
export class Stop {
  readonly requested: Promise<void>;
  readonly signal: AbortSignal;
  /** The signal that came, if one did. */
  received: StopSignal | undefined;
  readonly #controller = new AbortController();
  #requestedAt = Number.POSITIVE_INFINITY;
  #isHurried = false;

  /** With `job`, an app shares our terminal. Ctrl-C is then the app's to act on, and we stop when it has ended. */
  constructor(job?: GroupSignals) {
    this.signal = this.#controller.signal;
    setMaxListeners(0, this.signal);
    this.requested = aborted(this.signal);
    process.on('SIGTERM', () => this.#receive('SIGTERM'));
    process.on('SIGINT', async () => {
      if (performance.now() - this.#requestedAt > LIMITS.signalEchoMs && hasTerminal()) this.#isHurried = true;
      if (!(await job?.justHad('SIGINT'))) this.#receive('SIGINT');
    });
  }

  request(): void {
    this.#requestedAt = Math.min(this.#requestedAt, performance.now());
    this.#controller.abort();
  }

  /** Gives what is left of a grace period. Another Ctrl-C ends it: someone at a terminal does not want to wait. */
  grace(ms: number): () => number {
    const timeLeft = countdown(ms);
    return () => (this.#isHurried ? 0 : timeLeft());
  }

  #receive(signal: StopSignal): void {
    this.received ??= signal;
    this.request();
  }
}
