import { Comparer } from '../compare/comparer.ts';
import type { CompareSettings } from '../compare/settings.ts';
import type { Tally } from '../compare/tally.ts';
import type { TimeLimit } from '../content/time-limit.ts';
import { createTimeLimit } from '../content/time-limit.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Job, OutputSetup, Prepared } from './messages.ts';
import { unpack, unpackExchange, unpackResult } from './messages.ts';
import { Preparer, withCompiledPatterns } from './preparer.ts';

/** Does the copy process's jobs. */
export class JobRunner {
  readonly #preparers = new Map<string, Preparer>();
  readonly #settings = new Map<string, CompareSettings>();
  readonly #withinTime: TimeLimit = createTimeLimit();
  readonly #comparer = new Comparer(this.#withinTime);

  async addOutput({ name, rules, compare }: OutputSetup): Promise<void> {
    this.#preparers.set(name, new Preparer(await withCompiledPatterns(rules)));
    if (compare) this.#settings.set(name, compare);
  }

  run(job: Job): Prepared | undefined {
    const exchange = unpackExchange(job.exchange);
    if (job.type === 'prepare') return this.#prepare(job.output, exchange);
    const settings = this.#settings.get(job.output) as CompareSettings;
    this.#comparer.compare({
      settings,
      exchange,
      sent: unpack(job.sent),
      result: unpackResult(job.result),
      answeredAt: job.answeredAt,
    });
    return undefined;
  }

  /** What the jobs since the last call add to the findings. */
  takeTally(): Tally | undefined {
    return this.#comparer.takeTally();
  }

  #prepare(output: string, exchange: Exchange): Prepared {
    const preparer = this.#preparers.get(output) as Preparer;
    try {
      return this.#withinTime([exchange.request, exchange.response], () => preparer.prepare(exchange));
    } catch (error) {
      return error instanceof RangeError ? 'skipped_costly' : 'failed_internal';
    }
  }
}
