import { countdown, pause, within } from '../core/helpers/time.ts';
import { LIMITS } from '../core/limits.ts';
import type { Loss } from '../core/observe/counters.ts';
import type { Answer } from '../core/pipeline/output.ts';
import type { Line, Visit } from './recording.ts';
import type { Target } from './target.ts';

const QUICK_IN_A_ROW = 3;
const PROBE_PAUSE_MS = 200;
/** Quick is at most twice what the probe took at first, and this much. */
const SLACK_MS = 50;

/** Tells when a target has worked off a step, by sending it a visit's first request now and then. */
export class Recovery {
  readonly #target: Target;
  readonly #visit: Visit;
  #quickMs = Number.POSITIVE_INFINITY;
  /** How the probe fails even with no load. */
  #idleFailure: string | undefined;

  constructor(target: Target, visits: readonly Visit[]) {
    this.#target = target;
    this.#visit = visits.find(([line]) => line?.exchange.request.method === 'GET') ?? (visits[0] as Visit);
  }

  /** For before the first step. Gives the reason that there is no answer at all, if there is none. */
  async calibrate(): Promise<Loss | undefined> {
    const [failure, result] = await this.#probe();
    this.#idleFailure = failure;
    if (typeof result === 'string') return result;
    this.#quickMs = result.ms * 2 + SLACK_MS;
    return undefined;
  }

  /** Says whether it has recovered in time. */
  async wait(signal: AbortSignal): Promise<boolean> {
    const timeLeft = countdown(LIMITS.recoveryMs);
    let quick = 0;
    while (quick < QUICK_IN_A_ROW && timeLeft() > 0 && !signal.aborted) {
      await pause(PROBE_PAUSE_MS, signal);
      const startedAt = performance.now();
      const probe = this.#probe();
      const isWell = (await within(timeLeft(), probe)) && (await probe)[0] === this.#idleFailure;
      quick = isWell && performance.now() - startedAt <= this.#quickMs ? quick + 1 : 0;
    }
    return quick === QUICK_IN_A_ROW || signal.aborted;
  }

  #probe(): Promise<[string | undefined, Answer | Loss]> {
    const [target, visit] = [this.#target, this.#visit];
    return new Promise((resolve) =>
      target.send(visit[0] as Line, target.newPlayer(visit), (...outcome) => resolve(outcome)),
    );
  }
}
