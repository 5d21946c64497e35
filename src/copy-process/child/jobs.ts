import { unmounted } from '../../analysis/diff/responses/mounted.ts';
import type { SideCalls } from '../../analysis/report/comparing/call-comparer.ts';
import { Comparer } from '../../analysis/report/comparing/comparer.ts';
import type { Follower } from '../../analysis/sessions/follower.ts';
import type { Side } from '../../analysis/verdict/session-view.ts';
import { createTimeLimit, lossFrom, type TimeLimit } from '../../core/content/time-limit.ts';
import type { Request } from '../../core/http/message.ts';
import { isMirrorsFailure, type Loss } from '../../core/observe/counters.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import type { Pattern } from '../../core/rules/pattern.ts';
import { heartbeat } from '../heartbeat.ts';
import type { FromChild, Job, OutputSetup, PackedSide, Prepared, Release, SidesToCompare } from '../messages.ts';
import { type JobResult, pack, unpack, unpackExchange, unpackResult } from '../messages.ts';
import { Preparer, withCompiledPatterns } from './preparer.ts';
import { SpareReads } from './spare-reads.ts';
import { WaitingSessions } from './waiting-sessions.ts';

interface Roles<Each> {
  readonly mirror: Each;
  readonly baseline: Each;
  readonly second: Each | undefined;
}

/** Does the copy process's jobs. */
export class JobRunner {
  readonly #preparers = new Map<string, Preparer>();
  readonly #followers = new Map<string, Follower>();
  readonly #withinTime: TimeLimit = createTimeLimit(heartbeat());
  readonly #comparer = new Comparer(this.#withinTime);
  readonly #setups = new Map<string, OutputSetup>();
  readonly #waiting = new WaitingSessions();
  readonly #spareReads = new SpareReads();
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
      new (await import('../../core/rules/pattern.ts')).Pattern(source);
    if (compare) this.#comparer.addOutput(compare, await Promise.all(compare.ignoredTexts.map(compile)));
    if (!follow) return;
    const { Follower } = await import('../../analysis/sessions/follower.ts');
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
      noteRead: (route, event) => this.#spareReads.note(route, event),
      withinTime: this.#withinTime,
      wake: this.#wake,
    });
    this.#followers.set(name, follower);
  }

  run(job: Job): JobResult {
    const { output } = job;
    const follower = this.#followers.get(output);
    if (follower && 'mirrorMs' in job) follower.mirrorMs = job.mirrorMs;
    switch (job.type) {
      case 'prepare':
        return this.#prepare(output, unpackExchange(job.exchange));
      case 'compare':
        return void this.#compare(output, job);
      case 'missed': {
        const request = unpack(job.request);
        if (!this.#wasWanted(output, request)) return 'skipped_rule';
        return void this.#comparer.miss(output, job.gap, request, job.class);
      }
      case 'follow':
        return void follower?.follow(job.ticket, unpackExchange(job.exchange), job.handover);
      case 'answered': {
        const followed = follower?.answered(job.ticket, unpackResult(job.result), job.timing);
        // A copy that we lost says nothing about the mirror.
        if (typeof job.result === 'string' && !isMirrorsFailure(job.result)) return undefined;
        if (!followed?.session) return 'unknown ticket';
        if (job.isComparedLater) this.#waiting.keep(output, job.ticket, followed.session);
        else this.#comparer.compare(output, followed);
        return undefined;
      }
      case 'calls':
        return lossOf(() => this.#comparer.compareCalls(output, { ...job, ...this.#byRole(job.sides) }));
      case 'rows':
        return lossOf(() => this.#comparer.compareRows(output, { ...job, ...this.#byRole(job.sides) }));
      case 'ping':
        return undefined;
    }
  }

  /** What has come of the jobs since the last call. */
  takeNews(): Omit<FromChild, 'results'> {
    for (const follower of this.#followers.values()) follower.advance();
    return {
      tallies: this.#comparer.takeTallies(),
      releases: this.#releases.splice(0),
      spareRoutes: this.#spareReads.takeNews(),
    };
  }

  #compare(output: string, sides: SidesToCompare): void {
    const exchange = unpackExchange(sides.exchange);
    const baselines = sides.baselines.map((side) => (side === 'missing' ? side : this.#takeSide(exchange, side)));
    this.#comparer.compare(output, this.#takeSide(exchange, sides.mirror), baselines);
  }

  #takeSide(exchange: Exchange, { output, ticket, sent, result, timing }: PackedSide): Side {
    const { baseUrl = '', mirrors } = this.#setups.get(output) as OutputSetup;
    const copy = {
      exchange,
      sent: unpack(sent),
      result: unmounted(unpackResult(result), baseUrl, exchange),
      ...timing,
    };
    if (ticket === undefined) return { copy, baseUrl };
    const session = this.#waiting.get(output, ticket);
    // A baseline of several mirrors is needed for each.
    if (mirrors <= 1) this.#waiting.forget(output, ticket);
    return { copy, baseUrl, session };
  }

  /** Each side's calls or rows, with what is known of that side. */
  #byRole<Own extends { readonly output: string }>(sides: readonly Own[]): Roles<Own & Omit<SideCalls, 'calls'>> {
    const [mirror, baseline, second] = sides.map((side) => ({
      ...side,
      baseUrl: this.#setups.get(side.output)?.baseUrl ?? '',
      pairs: this.#followers.get(side.output)?.createdIds(),
    }));
    return { mirror, baseline, second } as Roles<Own & Omit<SideCalls, 'calls'>>;
  }

  #prepare(output: string, exchange: Exchange): Prepared {
    const preparer = this.#preparers.get(output) as Preparer;
    try {
      return this.#withinTime([exchange.request, exchange.response?.message], () => preparer.prepare(exchange));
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

function lossOf(work: () => void): Loss | undefined {
  try {
    return void work();
  } catch (error) {
    return lossFrom(error);
  }
}
