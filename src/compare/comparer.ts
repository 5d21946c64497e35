import type { TimeLimit } from '../content/time-limit.ts';
import type { Request } from '../http/message.ts';
import { isSafeMethod } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import type { SessionFigure } from '../observe/counters.ts';
import { addCounts } from '../observe/latency.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import type { Pattern } from '../rules/pattern.ts';
import { detached } from '../text.ts';
import type { AnswerPair } from './answer-pair.ts';
import { hasFailed } from './answer-pair.ts';
import { DecodedResponse } from './decoded-response.ts';
import { RouteFolder } from './folding.ts';
import type { Folds } from './folds.ts';
import type { Judged } from './judge.ts';
import { addRoute, addTally, addVariation } from './merge.ts';
import type { Case, SessionView } from './mirror-comparer.ts';
import { MirrorComparer } from './mirror-comparer.ts';
import type { Variation } from './noise/evidence.ts';
import { identityOf, Learner } from './noise/learner.ts';
import { appOriginOf, hostsOfBoth, mirrorOriginOf } from './noise/origin.ts';
import { operationOf } from './operation.ts';
import { generalPath, pathOf, routeMatcher } from './route.ts';
import type { CompareSettings, Trial } from './settings.ts';
import type { RouteTally, Tally } from './tally.ts';
import { emptyTally } from './tally.ts';

interface ComparedOutput {
  readonly settings: CompareSettings;
  readonly namedRoute: (path: string) => string | undefined;
  /** A baseline has none. */
  readonly mirror: MirrorComparer | undefined;
}

/** Compares the answers of every output, learns from them, and adds it all up. It belongs in the copy process. */
export class Comparer {
  readonly #withinTime: TimeLimit;
  readonly #outputs = new Map<string, ComparedOutput>();
  readonly #learner = new Learner();
  readonly #folder = new RouteFolder();
  readonly #tallies: Tally[] = [];

  constructor(withinTime: TimeLimit) {
    this.#withinTime = withinTime;
  }

  addOutput(settings: CompareSettings, ignoredTexts: readonly Pattern[]): void {
    const mirror = settings.isBaseline
      ? undefined
      : new MirrorComparer(settings, ignoredTexts, (facts) => this.#add(facts));
    this.#outputs.set(settings.output, { settings, namedRoute: routeMatcher(settings.routes), mirror });
  }

  /** What has been found since the last call. */
  takeTallies(): Tally[] {
    return this.#tallies.splice(0);
  }

  leaveOut(output: string, reason: Uncompared): void {
    if (this.#outputs.get(output)?.mirror) addCounts(this.#tally.uncompared, { [`${reason} ${output}`]: 1 });
  }

  count(output: string, figure: SessionFigure): void {
    this.#tally.sessions ??= {};
    addCounts(this.#tally.sessions, { [`${figure} ${output}`]: 1 });
  }

  compare(output: string, trial: Trial, pair: AnswerPair | Uncompared, session?: SessionView): void {
    const compared = this.#outputs.get(output);
    if (!compared) return;
    if (typeof pair === 'string') return this.leaveOut(output, pair);
    const { request } = trial.exchange;
    let known: string | undefined;
    const identity = (): string => {
      known ??= identityOf(request);
      return known;
    };
    const own: Case = { trial, pair, route: this.#routeOf(request, compared), identity, session };
    if (compared.mirror) this.#judge(output, compared.mirror, own);
    try {
      this.#learn(compared, own);
    } catch {
      // A pair that cannot be read teaches nothing.
    }
  }

  #judge(output: string, mirror: MirrorComparer, own: Case): void {
    const judge = mirror.newJudge(own);
    let unread = own.pair.bodiless === 'status_only' ? undefined : own.pair.bodiless;
    try {
      this.#limited(own.pair, () => mirror.align(own, judge));
    } catch {
      // What was found before the limit stands, and the rest is counted as not compared.
      unread = 'too_large';
    }
    const isNoise = ({ reason, needs }: Judged): boolean =>
      reason !== undefined || needs?.every(({ provisional }) => provisional) === true;
    const all = [...judge.judged.values()];
    const isAllNoise = all.every(isNoise);
    if (unread && (isAllNoise || !all.some(({ difference }) => difference.place.within === 'whole')))
      this.leaveOut(output, unread);
    if (unread && isAllNoise) return;
    if (own.session?.onLost && !isAllNoise && !hasFailed(own.pair.copy)) {
      own.session.onLost();
      return this.leaveOut(output, 'no_session');
    }
    const one = mirror.tallyOf(own, judge);
    try {
      if (mirror.lacksExamples(own.route, judge)) this.#limited(own.pair, () => mirror.addExamples(own, judge, one));
    } catch {
      // The finding stands without its example.
    }
    this.#add(one);
  }

  #learn({ settings, mirror }: ComparedOutput, { trial, pair, route, identity }: Case): void {
    const { exchange, sent, writes } = trial;
    if (pair.bodiless || !exchange.response || typeof pair.copy === 'string') return;
    const earlier =
      mirror && isSafeMethod(exchange.request.method)
        ? this.#learner.swap(identity(), exchange, exchange.response, writes)
        : undefined;
    // A pair that differs is read only where there is something to excuse. An equal one counts against learning.
    if (mirror && !(earlier && (mirror.wantsLearning(route) || earlier.body.equals(exchange.response.body)))) return;
    // A baseline that turns a request away says nothing about the app.
    if ((!mirror && pair.app.response.status !== pair.copy.response.status) || !this.#learner.takes(route)) return;
    const other = earlier ? new DecodedResponse(earlier) : pair.copy;
    const hosts = hostsOfBoth(appOriginOf(exchange), mirrorOriginOf(settings.baseUrl, sent));
    const options = { ...settings, request: exchange.request };
    const learn = (): Variation => this.#learner.learn(route, [pair.app, other], options, hosts, earlier && identity());
    addVariation(this.#tally, route, this.#limited({ app: pair.app, copy: other }, learn));
  }

  #limited<Result>({ app, copy }: AnswerPair, work: () => Result): Result {
    return this.#withinTime([app.plain, typeof copy === 'string' ? undefined : copy.plain], work);
  }

  #routeOf(request: Request, { namedRoute }: ComparedOutput): string {
    const onFold = (folds: Folds): void => addTally(this.#tally, { ...emptyTally(), folds });
    const path = namedRoute(pathOf(request)) ?? this.#folder.fold(generalPath(request), onFold);
    const operation = operationOf(request);
    return detached(`${request.method} ${path}`.slice(0, LIMITS.pathCharacters) + (operation ? ` (${operation})` : ''));
  }

  #add(one: RouteTally): void {
    // Only the whole tally has the evidence to judge what does not fit, so a part is closed well before its limits.
    if (
      this.#tally.findingCount > 0 &&
      this.#tally.findingCount + Object.keys(one.findings).length > LIMITS.findingVariants
    )
      this.#tallies.push(emptyTally());
    addRoute(this.#tally, one);
  }

  get #tally(): Tally {
    if (this.#tallies.length === 0) this.#tallies.push(emptyTally());
    return this.#tallies.at(-1) as Tally;
  }
}
