import { setMaxListeners } from 'node:events';
import { aborted } from '../time.ts';

export type StopSignal = 'SIGTERM' | 'SIGINT';

/** The request to stop, from a signal or from within. Only the first counts: platforms repeat their signals. */
export class Stop {
  readonly requested: Promise<void>;
  readonly signal: AbortSignal;
  /** The signal that came, if one did. */
  received: StopSignal | undefined;
  readonly #controller = new AbortController();

  constructor() {
    this.signal = this.#controller.signal;
    setMaxListeners(0, this.signal);
    this.requested = aborted(this.signal);
    for (const name of ['SIGTERM', 'SIGINT'] as const) {
      process.on(name, () => {
        this.received ??= name;
        this.request();
      });
    }
  }

  request(): void {
    this.#controller.abort();
  }
}
