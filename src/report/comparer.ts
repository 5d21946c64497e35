import type { TimeLimit } from '../content/time-limit.ts';
import { decodeInTime } from '../diff/decoded-response.ts';
import type { Request } from '../http/message.ts';
import { isSafeMethod } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import type { SessionFigure } from '../observe/counters.ts';
import type { Gap } from '../observe/gaps.ts';
import { addCounts } from '../observe/latency.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import type { Pattern } from '../rules/pattern.ts';
import type { AnswerPair } from '../verdict/answer-pair.ts';
import { hasFailed } from '../verdict/answer-pair.ts';
import type { Variation } from '../verdict/evidence.ts';
import { appOriginOf, hostsOfBoth, mirrorOriginOf } from '../verdict/excuses/origin.ts';
import type { Judged } from '../verdict/judge.ts';
import { identityOf, Learner } from '../verdict/learner.ts';
import type { SessionView } from '../verdict/session-view.ts';
import type { CompareSettings, Trial } from '../verdict/settings.ts';
import { classOf, type ExchangeClass } from './exchange-class.ts';
import { RouteFolder } from './folding.ts';
import { addGap, addRoute, addTally, addVariation } from './merge.ts';
import type { Case } from './mirror-comparer.ts';
import { MirrorComparer } from './mirror-comparer.ts';
import { type RouteContext, RouteNamer } from './route-namer.ts';
import type { RouteTally, Tally } from './tally.ts';
import { emptyTally, outcomeKey } from './tally.ts';

interface ComparedOutput {
  readonly settings: CompareSettings;
  readonly namer: RouteNamer;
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
    this.#outputs.set(settings.output, {
      settings,
      namer: new RouteNamer(settings, this.#folder, this.#withinTime),
      mirror,
    });
  }

  /** What has been found since the last call. */
  takeTallies(): Tally[] {
    return this.#tallies.splice(0);
  }

  /** Counts an exchange whose copy the mirror never answered, through no fault of its own. */
  miss(output: string, gap: Gap, request: Request, exchangeClass: ExchangeClass): void {
    const compared = this.#outputs.get(output);
    if (compared?.mirror)
      this.#leaveOut(output, this.#routeOf(compared, request, { responses: [] }), exchangeClass, gap);
  }

  count(output: string, figure: SessionFigure): void {
    this.#tally.sessions ??= {};
    addCounts(this.#tally.sessions, { [`${figure} ${output}`]: 1 });
  }

  compare(output: string, trial: Trial, pair: AnswerPair | Uncompared, session?: SessionView): void {
    const compared = this.#outputs.get(output);
    if (!compared) return;
    const { request, response, responseHead } = trial.exchange;
    const [app, copy] = [
      response ?? responseHead,
      typeof trial.result === 'string' ? undefined : trial.result.response,
    ];
    const responses = [app, copy].filter((answer) => answer !== undefined);
    const route = this.#routeOf(compared, request, { responses, secrets: session?.secrets });
    const exchangeClass = classOf(request, app, copy);
    if (typeof pair === 'string') return compared.mirror && this.#leaveOut(output, route, exchangeClass, pair);
    let known: string | undefined;
    const identity = (): string => {
      known ??= identityOf(request);
      return known;
    };
    const own: Case = { trial, pair, route, identity, session };
    if (compared.mirror) this.#judge(output, compared.mirror, own, exchangeClass);
    try {
      this.#learn(compared, own);
    } catch {
      // A pair that cannot be read teaches nothing.
    }
  }

  #judge(output: string, mirror: MirrorComparer, own: Case, exchangeClass: ExchangeClass): void {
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
    const leaveOut = (reason: Uncompared): void => this.#leaveOut(output, own.route, exchangeClass, reason);
    if (unread && isAllNoise) return leaveOut(unread);
    const setUpFault = isAllNoise || hasFailed(own.pair.copy) ? undefined : own.session?.blameSetUp();
    if (setUpFault) return leaveOut(setUpFault);

    const one = mirror.tallyOf(own, judge);
    one.classified = 1;
    // A finding in the head stands, but the body is still untested, unless the status differs and nothing else matters.
    if (unread && !all.some(({ difference }) => difference.place.within === 'whole')) leaveOut(unread);
    else
      one.outcomes = { [outcomeKey(exchangeClass, own.pair.bodiless === 'status_only' ? 'statuses' : 'compared')]: 1 };
    try {
      if (mirror.lacksExamples(own.route, judge))
        this.#limited(own.pair, () => mirror.addExamples(own, judge, one), own.trial.sent);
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
    const other = earlier ? decodeInTime(earlier, this.#withinTime) : pair.copy;
    const hosts = hostsOfBoth(appOriginOf(exchange), mirrorOriginOf(settings.baseUrl, sent));
    const options = { ...settings, request: exchange.request };
    const learn = (): Variation => this.#learner.learn(route, [pair.app, other], options, hosts, earlier && identity());
    addVariation(this.#tally, route, this.#limited({ app: pair.app, copy: other }, learn));
  }

  #limited<Result>({ app, copy }: AnswerPair, work: () => Result, request?: Request): Result {
    return this.#withinTime([app.plain, typeof copy === 'string' ? undefined : copy.plain, request], work);
  }

  #routeOf({ namer }: ComparedOutput, request: Request, context: RouteContext): string {
    return namer.routeOf(request, context, (folds) => addTally(this.#tally, { ...emptyTally(), folds }));
  }

  #leaveOut(output: string, route: string, exchangeClass: ExchangeClass, reason: Gap | Uncompared): void {
    addGap(this.#tally, { output, route, exchangeClass, reason });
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
