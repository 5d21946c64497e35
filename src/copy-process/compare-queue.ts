import type { CompareSettings, Trial } from '../compare/settings.ts';
import type { Tally } from '../compare/tally.ts';
import { NO_BYTES, weightOf } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import type { Loss } from '../observe/counters.ts';
import { exchangeWeight, toMilliseconds } from '../pipeline/exchange.ts';
import type { Answer, Copy } from '../pipeline/output.ts';
import { Waiters } from '../pipeline/waiters.ts';
import { WriteLog } from '../pipeline/write-log.ts';
import { packTrial } from './messages.ts';
import type { Supervisor } from './supervisor.ts';

export interface CompareQueueOptions {
  readonly supervisor: Supervisor;
  readonly shareBytes: number;
  readonly sourceWaits: boolean;
  readonly onTally: (more: Tally) => void;
}

/** The relay's side of comparing: it only hands answers to the copy process, within its share of memory. */
export class CompareQueue {
  readonly writes = new WriteLog();
  readonly #options: CompareQueueOptions;
  readonly #waiters = new Waiters();
  #heldBytes = 0;
  #runStart = Number.POSITIVE_INFINITY;

  constructor(options: CompareQueueOptions) {
    this.#options = options;
  }

  add({ output, isBaseline }: Pick<CompareSettings, 'output' | 'isBaseline'>, copy: Copy, result: Answer | Loss): void {
    const { supervisor, sourceWaits, shareBytes, onTally } = this.#options;
    const leaveOut = (): void => {
      if (!isBaseline)
        onTally({ version: 1, routes: {}, variations: {}, findingCount: 0, uncompared: { [`too_many ${output}`]: 1 } });
    };
    let trial = withinSize(this.trialOf(copy, result), LIMITS.comparedBodyBytes);
    if (!sourceWaits && this.#heldBytes > 0 && this.#heldBytes + trialWeight(trial) > shareBytes) {
      // A wrong status costs little to judge, and must not be lost in a rush.
      trial = withinSize(trial, 0);
      if (hasSameStatus(trial) || this.#heldBytes + trialWeight(trial) > shareBytes * 1.5) return leaveOut();
    }
    const bytes = trialWeight(trial);
    this.#heldBytes += bytes;
    supervisor.run({ type: 'compare', output, trial: packTrial(trial) }, bytes, (_, hasFailed) => {
      this.#heldBytes -= bytes;
      if (hasFailed) leaveOut();
      this.#waiters.recheck();
    });
  }

  trialOf({ original, exchange }: Copy, result: Answer | Loss): Trial {
    this.#runStart = Math.min(this.#runStart, toMilliseconds(original.nanoseconds));
    const writes = this.writes.countAt(original.request);
    return {
      exchange: original,
      sent: exchange.request,
      result,
      answeredAt: Date.now(),
      runStart: this.#runStart,
      writes,
    };
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes);
  }
}

function trialWeight({ exchange, result }: Trial): number {
  return exchangeWeight(exchange) + (typeof result === 'string' ? 0 : weightOf(result.response));
}

function hasSameStatus({ exchange: { response, responseHead }, result }: Trial): boolean {
  return typeof result !== 'string' && (response ?? responseHead ?? result.response).status === result.response.status;
}

/** Leaves out both bodies when one is over `mostBytes`. */
function withinSize(trial: Trial, mostBytes: number): Trial {
  const { exchange, result } = trial;
  const { response } = exchange;
  if (Math.max(response?.body.length ?? 0, typeof result === 'string' ? 0 : result.response.body.length) <= mostBytes)
    return trial;
  return {
    ...trial,
    exchange: response
      ? { ...exchange, response: undefined, responseHead: { ...response, body: NO_BYTES }, isResponseTooLarge: true }
      : exchange,
    result:
      typeof result === 'string'
        ? result
        : { ...result, response: { ...result.response, body: NO_BYTES }, body: 'unkept' },
  };
}
