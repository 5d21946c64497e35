import type { TimeLimit } from '../content/time-limit.ts';
import { createTimeLimit, lossFrom } from '../content/time-limit.ts';
import type { AnsweredCopy } from '../diff/answered-copy.ts';
import type { Call } from '../diff/call.ts';
import type { Request } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import { isMirrorsFailure } from '../observe/counters.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { SideCalls } from '../report/call-comparer.ts';
import { Comparer } from '../report/comparer.ts';
import type { Pattern } from '../rules/pattern.ts';
import type { Follower } from '../sessions/follower.ts';
import type { Side } from '../verdict/session-view.ts';
import { heartbeat } from './heartbeat.ts';
import type {
  CallsToCompare,
  FromChild,
  Job,
  OutputSetup,
  PackedSide,
  Prepared,
  Release,
  SideName,
  SidesToCompare,
} from './messages.ts';
import { pack, unpack, unpackExchange, unpackResult } from './messages.ts';
import { Preparer, withCompiledPatterns } from './preparer.ts';
import { WaitingSides } from './waiting-sides.ts';

/** Does the copy process's jobs. */
export class JobRunner {
  readonly #preparers = new Map<string, Preparer>();
  readonly #followers = new Map<string, Follower>();
  readonly #withinTime: TimeLimit = createTimeLimit(heartbeat());
  readonly #comparer = new Comparer(this.#withinTime);
  readonly #setups = new Map<string, OutputSetup>();
  readonly #waiting = new WaitingSides();
  readonly #releases: Release[] = [];
  readonly #wake: () => void;

  /** `wake` is called when there is news outside any job. */
  constructor(wake: () => void) {
    this.#wake = wake;
  }

  async addOutput(setup: OutputSetup): Promise<void> {
    const { name, rules, compare, follow } = setup;
    this.#setups.set(name, setup);
    const preparer = new Preparer(await withCompiledPatterns(rules));
    this.#preparers.set(name, preparer);
    const compile = async (source: string): Promise<Pattern> =>
      new (await import('../rules/pattern.ts')).Pattern(source);
    if (compare) this.#comparer.addOutput(compare, await Promise.all(compare.ignoredTexts.map(compile)));
    if (!follow) return;
    const { Follower } = await import('../sessions/follower.ts');
    const follower = new Follower(follow, {
      accepts: (request) => this.#accepts(name, request),
      rewritten: (request) => preparer.rules.rewrite(request),
      prepare: (request, translator) => preparer.prepareTranslated(request, translator),
      release: (ticket, request) =>
        this.#releases.push({
          output: name,
          ticket,
          prepared: typeof request === 'string' ? request : { request: pack(request) },
        }),
      count: (figure) => this.#comparer.count(name, figure),
      withinTime: this.#withinTime,
      wake: this.#wake,
    });
    this.#followers.set(name, follower);
  }

  run(job: Job): Prepared | undefined {
    const { output } = job;
    switch (job.type) {
      case 'prepare':
        return this.#prepare(output, unpackExchange(job.exchange));
      case 'compare':
        return this.#compare(output, job);
      case 'missed': {
        const request = unpack(job.request);
        if (this.#wasWanted(output, request)) this.#comparer.miss(output, job.gap, request, job.class);
        return undefined;
      }
      case 'follow':
        return void this.#followers.get(output)?.follow(job.ticket, unpackExchange(job.exchange));
      case 'answered': {
        const followed = this.#followers.get(output)?.answered(job.ticket, unpackResult(job.result), job.timing);
        // A copy that we lost says nothing about the mirror.
        if (typeof job.result === 'string' && !isMirrorsFailure(job.result)) return undefined;
        if (!followed?.session) return 'failed_internal';
        if (job.isComparedLater) this.#waiting.keep(job, followed.copy, followed.session);
        else this.#comparer.compare(output, followed);
        return undefined;
      }
      case 'calls':
        return this.#compareCalls(output, job);
      case 'ping':
        return undefined;
    }
  }

  /** What has come of the jobs since the last call. */
  takeNews(): Omit<FromChild, 'results'> {
    for (const follower of this.#followers.values()) follower.advance();
    return { tallies: this.#comparer.takeTallies(), releases: this.#releases.splice(0) };
  }

  #compare(output: string, { exchange: packed, mirror, baseline }: SidesToCompare): Loss | undefined {
    const sides = typeof baseline === 'object' ? [mirror, baseline] : [mirror];
    const kept = sides.filter(isNamed).map((name) => this.#waiting.copyOf(name));
    const exchange = packed ? unpackExchange(packed) : kept[0]?.exchange;
    if (!exchange || kept.includes(undefined)) return 'failed_internal';
    const old = typeof baseline === 'object' ? this.#takeSide(exchange, baseline) : baseline;
    return void this.#comparer.compare(output, this.#takeSide(exchange, mirror), old);
  }

  #takeSide(exchange: Exchange, side: PackedSide | SideName): Side {
    const { output, ticket } = side;
    const { baseUrl = '', mirrors } = this.#setups.get(output) as OutputSetup;
    const copy = isNamed(side)
      ? (this.#waiting.copyOf(side) as AnsweredCopy)
      : { exchange, sent: unpack(side.sent), result: unpackResult(side.result), ...side.timing };
    if (ticket === undefined) return { copy, baseUrl };
    const session = this.#waiting.sessionOf({ output, ticket });
    // A baseline of several mirrors is needed for each.
    if (mirrors <= 1) this.#waiting.forget({ output, ticket });
    return { copy, baseUrl, session };
  }

  #compareCalls(
    output: string,
    { route, baseline, baselineCalls, mirrorCalls, startedAt }: CallsToCompare,
  ): Loss | undefined {
    const sideOf = (name: string, calls: readonly Call[]): SideCalls => ({
      baseUrl: this.#setups.get(name)?.baseUrl ?? '',
      calls,
      pairs: this.#followers.get(name)?.createdIds(),
    });
    try {
      const sides = { baseline: sideOf(baseline, baselineCalls), mirror: sideOf(output, mirrorCalls) };
      return void this.#comparer.compareCalls(output, { route, startedAt, ...sides });
    } catch (error) {
      return lossFrom(error);
    }
  }

  #prepare(output: string, exchange: Exchange): Prepared {
    const preparer = this.#preparers.get(output) as Preparer;
    try {
      return this.#withinTime([exchange.request, exchange.response], () => preparer.prepare(exchange));
    } catch (error) {
      return lossFrom(error);
    }
  }

  #accepts(output: string, request: Request): boolean {
    const { rules } = this.#preparers.get(output) as Preparer;
    return this.#withinTime(rules.isCostly(request) ? [request] : [], () => rules.accepts(request));
  }

  /** Costly filters, and those of a followed output, have not had their say beside the relay. */
  #wasWanted(output: string, request: Request): boolean {
    try {
      return this.#accepts(output, request);
    } catch {
      return true;
    }
  }
}

function isNamed(side: PackedSide | SideName): side is SideName {
  return !('result' in side);
}
