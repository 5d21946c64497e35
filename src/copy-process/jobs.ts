import { pairOf } from '../compare/answer-pair.ts';
import { Comparer } from '../compare/comparer.ts';
import type { Tally } from '../compare/tally.ts';
import type { TimeLimit } from '../content/time-limit.ts';
import { createTimeLimit } from '../content/time-limit.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Pattern } from '../rules/pattern.ts';
import type { Job, OutputSetup, Prepared } from './messages.ts';
import { unpackExchange, unpackTrial } from './messages.ts';
import { Preparer, withCompiledPatterns } from './preparer.ts';

/** Does the copy process's jobs. */
export class JobRunner {
  readonly #preparers = new Map<string, Preparer>();
  readonly #withinTime: TimeLimit = createTimeLimit();
  readonly #comparer = new Comparer(this.#withinTime);

  async addOutput({ name, rules, compare }: OutputSetup): Promise<void> {
    this.#preparers.set(name, new Preparer(await withCompiledPatterns(rules)));
    if (!compare) return;
    const compile = async (source: string): Promise<Pattern> =>
      new (await import('../rules/pattern.ts')).Pattern(source);
    this.#comparer.addOutput(compare, await Promise.all(compare.ignoredTexts.map(compile)));
  }

  run(job: Job): Prepared | undefined {
    if (job.type === 'prepare') return this.#prepare(job.output, unpackExchange(job.exchange));
    const trial = unpackTrial(job.trial);
    this.#comparer.compare(job.output, trial, pairOf(trial));
    return undefined;
  }

  /** What the jobs since the last call add to the findings. */
  takeTallies(): Tally[] {
    return this.#comparer.takeTallies();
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
