import { LRUCache } from 'lru-cache';
import { declaredKind } from '../content/kind.ts';
import { alignAnswers } from '../diff/answers.ts';
import { RESPONSE, wholePlace } from '../diff/difference.ts';
import { isSafeMethod } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';
import { recordLatency } from '../observe/latency.ts';
import { toMilliseconds } from '../pipeline/exchange.ts';
import { Mask } from '../rules/mask.ts';
import type { NameTest } from '../rules/names.ts';
import { isOneOf } from '../rules/names.ts';
import type { Pattern } from '../rules/pattern.ts';
import { detached } from '../text.ts';
import type { AnswerPair } from '../verdict/answer-pair.ts';
import { hasFailed } from '../verdict/answer-pair.ts';
import { Builds } from '../verdict/excuses/build.ts';
import { appOriginOf, mirrorOriginOf } from '../verdict/excuses/origin.ts';
import type { Scene } from '../verdict/excuses/rules.ts';
import type { RequestTimes } from '../verdict/excuses/timestamp.ts';
import { RunClock } from '../verdict/excuses/timestamp.ts';
import { Ignores } from '../verdict/ignore.ts';
import { Judge, toFinding } from '../verdict/judge.ts';
import { Movement } from '../verdict/movement.ts';
import type { SessionView } from '../verdict/session-view.ts';
import type { CompareSettings, Trial } from '../verdict/settings.ts';
import { ExampleMaker } from './example.ts';
import type { FindingTally, RouteTally } from './tally.ts';
import { emptyRoute, markOf, signatureOf } from './tally.ts';

/** What is remembered of one route, to spend less on it. */
interface RouteState {
  exchanges: number;
  /** Some difference of it could be learned. */
  wantsLearning: boolean;
  /** The keys of the findings that have been given an example. */
  readonly shown: Set<string>;
}

/** The pair of one trial, and what is known around it. */
export interface Case {
  readonly trial: Trial;
  readonly pair: AnswerPair;
  readonly route: string;
  readonly identity: () => string;
  readonly session: SessionView | undefined;
}

// The places where the sides agree are read for small answers, a route's first ones, and then a sample.
const [SMALL_BYTES, FIRST_EXCHANGES, SAMPLED_ONE_IN] = [4 * KB, 4, 16];
const LARGE_BYTES = 512 * KB;

/** Compares the answers of one mirror, and gives each exchange's part of the tally. */
export class MirrorComparer {
  readonly #settings: CompareSettings;
  readonly #ignores: Ignores;
  readonly #isRedacted: NameTest;
  readonly #onFacts: (route: RouteTally) => void;
  readonly #clock = new RunClock();
  readonly #builds = new Builds();
  readonly #movement = new Movement();
  readonly #routes = new LRUCache<string, RouteState>({ max: LIMITS.comparedRoutes });
  #examples = 0;

  /** `onFacts` gets evidence that comes after its exchange was judged. */
  constructor(settings: CompareSettings, ignoredTexts: readonly Pattern[], onFacts: (route: RouteTally) => void) {
    this.#settings = settings;
    this.#ignores = new Ignores(settings.ignores, ignoredTexts);
    this.#isRedacted = isOneOf([...settings.redactFields, ...settings.redactHeaders]);
    this.#onFacts = onFacts;
  }

  wantsLearning(route: string): boolean {
    return this.#routes.get(route)?.wantsLearning ?? false;
  }

  newJudge({ trial, route, identity, session }: Case): Judge {
    const { output, baseUrl, acceptedLines } = this.#settings;
    const { exchange, sent } = trial;
    const { request } = exchange;
    const scene: Scene = {
      isWrite: !isSafeMethod(request.method),
      app: appOriginOf(exchange),
      copy: mirrorOriginOf(baseUrl, sent),
      times: timesOf(trial),
      clock: this.#clock,
      builds: this.#builds,
      pairs: session?.pairs,
      isRedacted: this.#isRedacted,
    };
    this.#clock.note(scene.times);
    const onFacts = this.#onFacts;
    return new Judge({
      scene,
      request,
      identity,
      ignores: this.#ignores,
      acceptedLines,
      onSentBack: sentBackReporter(output, route, onFacts),
    });
  }

  /** Shows the judge each difference. Throws a RangeError past a limit. */
  align({ trial, pair: { app, copy, bodiless }, route, session }: Case, judge: Judge): void {
    const { headers, isShapeOnly } = this.#settings;
    const { request } = trial.exchange;
    const { status } = app.response;
    if (typeof copy === 'string')
      judge.differ({ kind: 'missing', place: wholePlace(RESPONSE), app: String(status), copy: undefined });
    if (typeof copy === 'string' || (bodiless === 'status_only' && status === copy.response.status)) return;

    for (const [side, answer] of [
      ['app', app],
      ['copy', copy],
    ] as const)
      if (declaredKind(answer.contentType) === 'html') this.#builds.note(side, answer.text ?? '');
    const count = ++this.#stateOf(route).exchanges;
    const isSampled =
      app.bytes.length <= SMALL_BYTES ||
      (app.bytes.length <= LARGE_BYTES && (count <= FIRST_EXCHANGES || count % SAMPLED_ONE_IN === 0));
    const mayAgree = !isSafeMethod(request.method) || /html|xml/.test(declaredKind(app.contentType) ?? '');
    const pairs = session?.pairs;
    const pairsOf = pairs && ((id: string): readonly string[] => pairs.pairsOf(id));
    alignAnswers(
      app,
      copy,
      { request, headers, isShapeOnly },
      { differ: judge.differ, agree: isSampled && mayAgree ? judge.agree : undefined, pairsOf },
    );
  }

  tallyOf({ trial, pair, route, identity }: Case, judge: Judge): RouteTally {
    const {
      exchange: { latencyMs },
      result,
    } = trial;
    const one = emptyRoute(this.#settings.output, route);
    one.compared = 1;
    [one.app.errors, one.copy.errors] = [Number(hasFailed(pair.app)), Number(hasFailed(pair.copy))];
    if (latencyMs !== undefined) recordLatency(one.app.latencies, latencyMs);
    if (typeof result !== 'string') recordLatency(one.copy.latencies, result.ms);
    if (latencyMs && typeof result !== 'string') [one.timed, one.slower] = [1, Number(result.ms > latencyMs)];

    const paths = new Set<string>();
    for (const [key, judged] of judge.judged) {
      const finding = toFinding(judged);
      if (paths.has(finding.kind + finding.path)) finding.repeats = 1;
      paths.add(finding.kind + finding.path);
      one.findings[key] = finding;
      if (judged.needs?.some(({ learned }) => learned)) this.#stateOf(route).wantsLearning = true;
    }
    const marks = Object.entries(one.findings).flatMap(([key, { excuse }]) => (excuse ? [] : markOf(key)));
    if (marks.length > 0) one.signatures[signatureOf(marks)] = 1;
    one.facts = Object.fromEntries([...judge.agreed].map((aspect) => [`agreed ${aspect}`, 1]));
    for (const [aspect, sighting] of judge.sightings)
      for (const [fact, count] of this.#movement.see(route + aspect, identity(), sighting))
        one.facts[`${fact} ${aspect}`] = count;
    return one;
  }

  lacksExamples(route: string, { judged }: Judge): boolean {
    const { shown } = this.#stateOf(route);
    const isFull = shown.size >= LIMITS.pathsPerRoute * 2 || this.#examples >= LIMITS.findings * 10;
    return !isFull && [...judged.keys()].some((key) => !shown.has(key));
  }

  /** Gives an example to each finding that is new. */
  addExamples({ trial: { exchange, sent }, pair, route, session }: Case, judge: Judge, { findings }: RouteTally): void {
    const { shown } = this.#stateOf(route);
    const { baseUrl, mask: secrets } = this.#settings;
    const fresh = [...judge.judged].filter(([key]) => !shown.has(key));
    for (const [key] of fresh) shown.add(detached(key));
    this.#examples += fresh.length;
    const answers = [pair.app, pair.copy].flatMap((side) => (typeof side === 'string' ? [] : side.response));
    const secretValues = [...secrets.secretValues, ...(session?.secrets() ?? [])];
    const maker = new ExampleMaker(
      baseUrl,
      sent,
      pair,
      new Mask({ ...secrets, secretValues }, [exchange.request, sent, ...answers]),
    );
    for (const [key, judged] of fresh) (findings[key] as FindingTally).example = maker.make(judged);
  }

  #stateOf(route: string): RouteState {
    const state = this.#routes.get(route) ?? { exchanges: 0, wantsLearning: false, shown: new Set() };
    this.#routes.set(route, state);
    return state;
  }
}

/** A function of its own, so that what waits for a token to come back keeps no answer alive. */
function sentBackReporter(
  output: string,
  route: string,
  onFacts: (route: RouteTally) => void,
): (aspect: string) => () => void {
  return (aspect) => () => onFacts({ ...emptyRoute(output, route), facts: { [`sent back ${aspect}`]: 1 } });
}

function timesOf({ exchange, result, answeredAt, runStart }: Trial): RequestTimes {
  const app = toMilliseconds(exchange.nanoseconds);
  const copy = answeredAt - (typeof result === 'string' ? 0 : result.ms);
  return { app, appEnd: app + (exchange.latencyMs ?? 0), copy, copyEnd: answeredAt, runStart };
}
