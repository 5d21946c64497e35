import { cacheOf } from '../../../core/helpers/cache.ts';
import { detached } from '../../../core/helpers/text.ts';
import { LIMITS } from '../../../core/limits.ts';
import { recordLatency } from '../../../core/observe/latency.ts';
import { Mask } from '../../../core/rules/mask.ts';
import { answersAlike, spentOn, tallyOfPair, wasHeldOpen } from '../../cost/cost-tally.ts';
import { hasFailed } from '../../diff/responses/answer-pair.ts';
import type { Comparison } from '../../verdict/mirror-judge.ts';
import type { Side } from '../../verdict/session-view.ts';
import type { CompareSettings } from '../../verdict/settings.ts';
import { VariationTracker } from '../../verdict/variation-tracker.ts';
import type { Witnesses } from '../../verdict/witnesses.ts';
import type { MeasureTallies } from '../measures/measure-tally.ts';
import { measureUsage } from '../measures/usage.ts';
import { emptyRoute, type FindingTally, hashOf, type RouteTally, signatureOf } from '../tally/tally.ts';
import { ExampleMaker, type ExampleSource } from './example.ts';

/** What is remembered of one route, to spend less on it. */
interface RouteState {
  exchanges: number;
  timed: number;
  /** Some difference of it could be learned. */
  wantsLearning: boolean;
  /** The keys of the findings that have been given an example. */
  readonly shown: Set<string>;
}

const FIRST_EXCHANGES = 4;
const SAMPLED_ONE_IN = 16;

/** Turns each judged exchange of one mirror into its part of the tally. */
export class MirrorTally {
  readonly #settings: CompareSettings;
  readonly #tracker = new VariationTracker();
  readonly #routes = cacheOf<string, RouteState>(LIMITS.comparedRoutes);
  #examples = 0;

  constructor(settings: CompareSettings) {
    this.#settings = settings;
  }

  wantsLearning(route: string): boolean {
    return this.#routes.get(route)?.wantsLearning ?? false;
  }

  /** True for a route's first exchanges, and then for a sample. */
  takesSample(route: string): boolean {
    const count = ++this.#stateOf(route).exchanges;
    return count <= FIRST_EXCHANGES || count % SAMPLED_ONE_IN === 0;
  }

  tallyOf({ witnesses, judge }: Comparison, route: string, identity: () => string): RouteTally {
    const { mirror, baseline, pair } = witnesses;
    const { exchange, result } = mirror.copy;
    const { latencyMs } = exchange;
    const one = emptyRoute(this.#settings.output, route);
    one.compared = 1;
    one.classified = 1;
    one.app.errors = Number(hasFailed(pair.old));
    one.copy.errors = Number(hasFailed(pair.copy));
    if (latencyMs !== undefined) recordLatency(one.app.latencies, latencyMs);
    if (typeof result !== 'string') recordLatency(one.copy.latencies, result.ms);
    const old = baseline?.copy.result;
    if (typeof old === 'object') {
      one.baseline = { errors: one.app.errors, latencies: {} };
      recordLatency(one.baseline.latencies, old.ms);
    }

    this.#addCosts(one, witnesses);
    one.measures = this.#measuresOf(witnesses);

    const paths = new Set<string>();
    for (const [key, { stored, pending }] of judge.judged) {
      const path = stored.kind + stored.path;
      const isDirect = stored.lone && (baseline || this.#settings.isDirect) ? true : undefined;
      one.findings[key] = { isDirect, repeats: paths.has(path) ? 1 : undefined, ...stored };
      paths.add(path);
      if (pending?.some(({ learned }) => learned)) this.#stateOf(route).wantsLearning = true;
    }
    const hashes = Object.entries(one.findings).flatMap(([key, { excuse }]) => (excuse ? [] : hashOf(key)));
    if (hashes.length > 0) one.signatures[signatureOf(hashes)] = 1;
    judge.evidence.track(this.#tracker, route, identity);
    return Object.assign(one, judge.evidence.route);
  }

  lacksExamples(route: string, { judge: { judged }, witnesses }: Comparison): boolean {
    if (!this.#givesExamples(witnesses.mirror)) return false;
    const { shown } = this.#stateOf(route);
    const isFull = shown.size >= LIMITS.pathsPerRoute * 2 || this.#examples >= LIMITS.findings * 10;
    return !isFull && [...judged.keys()].some((key) => !shown.has(key));
  }

  /** Gives an example to each finding that is new. */
  addExamples(
    comparison: Comparison,
    { route, findings }: RouteTally,
    call?: { mask: Mask; present: ExampleSource['present'] },
  ): void {
    const { isRecorded, isReachable } = this.#settings;
    const { shown } = this.#stateOf(route);
    const fresh = [...comparison.judge.judged].filter(([key]) => !shown.has(key));
    for (const [key] of fresh) shown.add(detached(key));
    this.#examples += fresh.length;
    const exchange = isRecorded ? detached(comparison.witnesses.mirror.copy.exchange.id) : undefined;
    // A call has no command to repeat it, since that would reach the real service.
    const maker = call
      ? new ExampleMaker(comparison, call.mask, { offersCurl: false, present: call.present })
      : new ExampleMaker(comparison, this.#maskFor(comparison), { exchange, offersCurl: isReachable });
    for (const [key, judged] of fresh) (findings[key] as FindingTally).example = maker.make(judged);
  }

  /** A call belongs to no exchange, and has no id. */
  #givesExamples({ copy: { exchange } }: Side): boolean {
    return [undefined, exchange.id].includes(this.#settings.reproduced) || exchange.id === '';
  }

  #measuresOf({ mirror, baseline, second }: Witnesses): MeasureTallies | undefined {
    const { exchange, result } = mirror.copy;
    if (typeof result === 'string' || !result.usage) return undefined;
    const answers = answersAlike(result, [baseline?.copy.result, second?.copy.result]);
    const [first, ...others] = answers.flatMap(({ usage }) => usage ?? []);
    const source = this.#givesExamples(mirror) ? { exchange: detached(exchange.id) } : undefined;
    return first && measureUsage([first, ...others], result.usage, source);
  }

  #addCosts(one: RouteTally, { mirror, baseline, second }: Witnesses): void {
    const { hasBaseline, isInTurn } = this.#settings;
    const { exchange, result } = mirror.copy;
    if (typeof result === 'string' || result.body === 'cut') return;
    const [old, other] = answersAlike(result, [baseline?.copy.result, second?.copy.result]).map(spentOn);
    const isLikeTheApp = !hasBaseline && exchange.response?.message?.status === result.response.status;
    const against = old ?? (isLikeTheApp && exchange.latencyMs ? { latency: exchange.latencyMs } : undefined);
    if (!against || (isInTurn && wasHeldOpen(exchange, against))) return;
    if (isInTurn) one.timedExchanges = [[detached(exchange.id), result.response.status]];
    // A route's first requests load code and fill caches.
    if (++this.#stateOf(one.route).timed <= LIMITS.warmUpExchanges) return;
    one.costs = tallyOfPair(isInTurn ? spentOn(result) : { latency: result.ms }, against, other);
  }

  #maskFor({ witnesses: { mirror, baseline, second, pair, third } }: Comparison): Mask {
    const { mask } = this.#settings;
    const sides = [mirror, baseline, second].filter((side) => side !== undefined);
    const requests = [mirror.copy.exchange.request, ...sides.map(({ copy }) => copy.sent)];
    const answers = [pair.old, pair.copy, third].flatMap((answer) =>
      typeof answer === 'object' ? answer.response : [],
    );
    const secretValues = [...mask.secretValues, ...sides.flatMap(({ session }) => session?.secrets() ?? [])];
    return new Mask({ ...mask, secretValues }, [...requests, ...answers]);
  }

  #stateOf(route: string): RouteState {
    const state = this.#routes.get(route) ?? { exchanges: 0, timed: 0, wantsLearning: false, shown: new Set() };
    this.#routes.set(route, state);
    return state;
  }
}
