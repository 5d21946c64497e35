import type { CompareSettings } from '../compare/settings.ts';
import type { Tally } from '../compare/tally.ts';
import { weightOf } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import { exchangeWeight } from '../pipeline/exchange.ts';
import type { Answer, Copy } from '../pipeline/output.ts';
import { Waiters } from '../pipeline/waiters.ts';
import type { Job } from './messages.ts';
import { pack, packExchange, packResult } from './messages.ts';
import type { Supervisor } from './supervisor.ts';

export interface CompareQueueOptions {
  readonly supervisor: Supervisor;
  readonly shareBytes: number;
  readonly sourceWaits: boolean;
  readonly onTally: (more: Tally) => void;
}

/** The relay's side of comparing: it only hands answers to the copy process, within its share of memory. */
export class CompareQueue {
  readonly #options: CompareQueueOptions;
  readonly #waiters = new Waiters();
  #heldBytes = 0;

  constructor(options: CompareQueueOptions) {
    this.#options = options;
  }

  add(
    { output, isBaseline }: Pick<CompareSettings, 'output' | 'isBaseline'>,
    { original, exchange }: Copy,
    result: Answer | Loss,
  ): void {
    const { supervisor, sourceWaits, shareBytes, onTally } = this.#options;
    const leaveOut = (reason: Uncompared): void => {
      if (!isBaseline)
        onTally({
          version: 1,
          routes: {},
          variations: {},
          findingCount: 0,
          uncompared: { [`${reason} ${output}`]: 1 },
        });
    };
    const bytes = exchangeWeight(original) + (typeof result === 'string' ? 0 : weightOf(result.response));
    if (!sourceWaits && this.#heldBytes > 0 && this.#heldBytes + bytes > shareBytes) return leaveOut('too_many');
    this.#heldBytes += bytes;
    const job: Job = {
      type: 'compare',
      output,
      exchange: packExchange(original),
      sent: pack(exchange.request),
      result: packResult(result),
      answeredAt: Date.now(),
    };
    supervisor.run(job, bytes, (_, hasFailed) => {
      if (hasFailed) leaveOut('too_many');
      this.#heldBytes -= bytes;
      this.#waiters.recheck();
    });
  }

  ready(): Promise<void> | undefined {
    return this.#waiters.until(() => this.#heldBytes < this.#options.shareBytes);
  }
}
