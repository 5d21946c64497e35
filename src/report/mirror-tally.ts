import { cacheOf } from '../cache.ts';
import { hasFailed } from '../diff/answer-pair.ts';
import { LIMITS } from '../limits.ts';
import { recordLatency } from '../observe/latency.ts';
import { Mask } from '../rules/mask.ts';
import { detached } from '../text.ts';
import type { Judge } from '../verdict/judge.ts';
import type { Comparison } from '../verdict/mirror-judge.ts';
import type { CompareSettings } from '../verdict/settings.ts';
import { VariationTracker } from '../verdict/variation-tracker.ts';
import { ExampleMaker } from './example.ts';
import type { FindingTally, RouteTally } from './tally.ts';
import { emptyRoute, hashOf, signatureOf } from './tally.ts';

/** What is remembered of one route, to spend less on it. */
interface RouteState {
  exchanges: number;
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

  tallyOf({ witnesses: { mirror, pair }, judge }: Comparison, route: string, identity: () => string): RouteTally {
    const { exchange, result } = mirror.copy;
    const { latencyMs } = exchange;
    const one = emptyRoute(this.#settings.output, route);
    one.compared = 1;
    one.classified = 1;
    one.app.errors = Number(hasFailed(pair.app));
    one.copy.errors = Number(hasFailed(pair.copy));
    if (latencyMs !== undefined) recordLatency(one.app.latencies, latencyMs);
    if (typeof result !== 'string') recordLatency(one.copy.latencies, result.ms);
    if (latencyMs && typeof result !== 'string') {
      one.timed = 1;
      one.slower = Number(result.ms > latencyMs);
    }

    const paths = new Set<string>();
    for (const [key, { stored, pending }] of judge.judged) {
      const path = stored.kind + stored.path;
      one.findings[key] = paths.has(path) ? { ...stored, repeats: 1 } : { ...stored };
      paths.add(path);
      if (pending?.some(({ learned }) => learned)) this.#stateOf(route).wantsLearning = true;
    }
    const hashes = Object.entries(one.findings).flatMap(([key, { excuse }]) => (excuse ? [] : hashOf(key)));
    if (hashes.length > 0) one.signatures[signatureOf(hashes)] = 1;
    judge.evidence.track(this.#tracker, route, identity);
    return Object.assign(one, judge.evidence.route);
  }

  lacksExamples(route: string, { judged }: Judge): boolean {
    const { shown } = this.#stateOf(route);
    const isFull = shown.size >= LIMITS.pathsPerRoute * 2 || this.#examples >= LIMITS.findings * 10;
    return !isFull && [...judged.keys()].some((key) => !shown.has(key));
  }

  /** Gives an example to each finding that is new. */
  addExamples(comparison: Comparison, { route, findings }: RouteTally, mask: Mask = this.#maskFor(comparison)): void {
    const { shown } = this.#stateOf(route);
    const fresh = [...comparison.judge.judged].filter(([key]) => !shown.has(key));
    for (const [key] of fresh) shown.add(detached(key));
    this.#examples += fresh.length;
    const maker = new ExampleMaker(comparison, mask);
    for (const [key, judged] of fresh) (findings[key] as FindingTally).example = maker.make(judged);
  }

  #maskFor({ witnesses: { mirror, baseline, pair, app } }: Comparison): Mask {
    const { mask } = this.#settings;
    const sides = baseline ? [mirror, baseline] : [mirror];
    const requests = [mirror.copy.exchange.request, ...sides.map(({ copy }) => copy.sent)];
    const answers = [pair.app, pair.copy, app].flatMap((answer) => (typeof answer === 'object' ? answer.response : []));
    const secretValues = [...mask.secretValues, ...sides.flatMap(({ session }) => session?.secrets() ?? [])];
    return new Mask({ ...mask, secretValues }, [...requests, ...answers]);
  }

  #stateOf(route: string): RouteState {
    const state = this.#routes.get(route) ?? { exchanges: 0, wantsLearning: false, shown: new Set() };
    this.#routes.set(route, state);
    return state;
  }
}
