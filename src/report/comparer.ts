import type { TimeLimit } from '../content/time-limit.ts';
import { hasFailed } from '../diff/answer-pair.ts';
import { decodeInTime } from '../diff/decoded-response.ts';
import { RESPONSE, STATUS } from '../diff/difference.ts';
import type { Request } from '../http/message.ts';
import type { SessionFigure } from '../observe/counters.ts';
import type { Gap } from '../observe/gaps.ts';
import { addCounts } from '../observe/latency.ts';
import type { Pattern } from '../rules/pattern.ts';
import { factKey } from '../verdict/evidence.ts';
import { identityOf, Learner } from '../verdict/learner.ts';
import type { Comparison } from '../verdict/mirror-judge.ts';
import { MirrorJudge } from '../verdict/mirror-judge.ts';
import type { PairWatcher, Side } from '../verdict/session-view.ts';
import type { CompareSettings } from '../verdict/settings.ts';
import type { Witnesses } from '../verdict/witnesses.ts';
import { chooseWitnesses } from '../verdict/witnesses.ts';
import { CallComparer, type RouteCalls } from './call-comparer.ts';
import type { ExchangeClass } from './exchange-class.ts';
import { classOf } from './exchange-class.ts';
import { RouteFolder } from './folding.ts';
import type { Untested } from './merge.ts';
import { addGap, addTally, addVariation } from './merge.ts';
import { MirrorTally } from './mirror-tally.ts';
import type { RouteContext } from './route-namer.ts';
import { RouteNamer } from './route-namer.ts';
import type { Tally } from './tally.ts';
import { ALL_ROUTES, emptyRoute, emptyTally, outcomeKey } from './tally.ts';
import { TallyBatch } from './tally-batch.ts';

interface Mirror {
  readonly namer: RouteNamer;
  readonly judge: MirrorJudge;
  readonly tally: MirrorTally;
  readonly calls: CallComparer;
}

/** One exchange, as it is counted. */
interface Counted extends Omit<Untested, 'reason'> {
  readonly identity: () => string;
}

/** Has each exchange of every mirror judged, and adds it all up. It belongs in the copy process. */
export class Comparer {
  readonly #withinTime: TimeLimit;
  readonly #mirrors = new Map<string, Mirror>();
  readonly #learner = new Learner();
  readonly #folder = new RouteFolder();
  readonly #batch = new TallyBatch();

  constructor(withinTime: TimeLimit) {
    this.#withinTime = withinTime;
  }

  addOutput(settings: CompareSettings, ignoredTexts: readonly Pattern[]): void {
    this.#mirrors.set(settings.output, {
      namer: new RouteNamer(settings, this.#folder, this.#withinTime),
      judge: new MirrorJudge(settings, ignoredTexts),
      tally: new MirrorTally(settings),
      calls: new CallComparer(settings, ignoredTexts, this.#withinTime),
    });
  }

  /** What has been found since the last call. */
  takeTallies(): Tally[] {
    return this.#batch.take();
  }

  /** Counts an exchange whose copy the mirror never answered, through no fault of its own. */
  miss(output: string, reason: Gap, request: Request, exchangeClass: ExchangeClass): void {
    const mirror = this.#mirrors.get(output);
    const route = mirror && this.#routeOf(mirror, request, { responses: [] });
    if (route) addGap(this.#batch.open, { output, route, exchangeClass, reason });
  }

  count(output: string, figure: SessionFigure): void {
    this.#batch.open.sessions ??= {};
    addCounts(this.#batch.open.sessions, { [`${figure} ${output}`]: 1 });
  }

  /** `baseline` is `missing` where the mirror has one, and it gave no answer. */
  compare(output: string, side: Side, baseline?: Side | 'missing'): void {
    const mirror = this.#mirrors.get(output);
    if (!mirror) return;
    const counted = this.#countedAs(output, mirror, side);
    const witnesses = chooseWitnesses(side, baseline === 'missing' ? undefined : baseline, this.#withinTime);
    if (typeof witnesses === 'string') return addGap(this.#batch.open, { ...counted, reason: witnesses });

    const comparison = mirror.judge.begin(witnesses, counted.identity, sentBackReporter(counted, this.#batch));
    const unread = this.#align(mirror, comparison, counted.route);
    const { allRoutes } = comparison.judge.evidence;
    if (Object.keys(allRoutes.facts).length > 0)
      this.#batch.add(Object.assign(emptyRoute(output, ALL_ROUTES), allRoutes));

    const reason = whyUncompared(comparison, unread);
    if (reason === 'no_session') this.count(output, reason);
    if (reason) addGap(this.#batch.open, { ...counted, reason });
    else this.#addCompared(mirror, comparison, counted, unread);
    if (baseline && !reason) this.#countBaseline(output, witnesses);
    if (!witnesses.app) this.#learn(mirror, comparison, counted);
  }

  /** Throws when they could not all be compared. */
  compareCalls(output: string, calls: RouteCalls): void {
    for (const one of this.#mirrors.get(output)?.calls.compare(calls) ?? []) this.#batch.add(one);
  }

  #countedAs(output: string, mirror: Mirror, { copy: { exchange, result }, session }: Side): Counted {
    const { request } = exchange;
    const app = exchange.response ?? exchange.responseHead;
    const copy = typeof result === 'string' ? undefined : result.response;
    const responses = [app, copy].filter((answer) => answer !== undefined);
    let known: string | undefined;
    return {
      output,
      route: this.#routeOf(mirror, request, { responses, secrets: session?.secrets }),
      exchangeClass: classOf(request, app, copy),
      identity: () => {
        known ??= identityOf(request);
        return known;
      },
    };
  }

  /** Gives the reason that the bodies were not compared to their end, if they were not. */
  #align({ judge, tally }: Mirror, comparison: Comparison, route: string): Gap | undefined {
    const { witnesses } = comparison;
    const failure = this.#attempt(witnesses, () => {
      judge.align(comparison, tally.takesSample(route));
      comparison.judge.finish();
    });
    if (failure) {
      // What was found before the limit stands.
      this.#attempt(witnesses, () => comparison.judge.finish());
      return failure;
    }
    if (comparison.isBodyUnsteady) return 'binary_varies';
    return witnesses.pair.bodiless === 'status_only' ? undefined : witnesses.pair.bodiless;
  }

  #addCompared({ tally }: Mirror, comparison: Comparison, counted: Counted, unread: Gap | undefined): void {
    const { witnesses, judge } = comparison;
    const one = tally.tallyOf(comparison, counted.route, counted.identity);
    const paths = [...judge.judged.values()].map(({ stored }) => stored.path);
    const outcome = witnesses.pair.bodiless === 'status_only' ? 'statuses' : 'compared';
    // A finding in the head stands, but the body is still untested, unless the status differs and nothing else matters.
    if (unread && !paths.includes(STATUS) && !paths.includes(RESPONSE))
      addGap(this.#batch.open, { ...counted, reason: unread });
    else one.outcomes = { [outcomeKey(counted.exchangeClass, outcome)]: 1 };
    // Past a limit, the finding stands without its example.
    if (tally.lacksExamples(counted.route, judge))
      this.#attempt(witnesses, () => tally.addExamples(comparison, one), witnesses.mirror.copy.sent);
    this.#batch.add(one);
  }

  #countBaseline(output: string, { baseline }: Witnesses): void {
    this.#batch.open.baselines ??= {};
    addCounts(this.#batch.open.baselines, { [`${baseline ? 'used' : 'missed'} ${output}`]: 1 });
  }

  /** From the old side's answer to this request, and its last one to an identical request. */
  #learn({ judge, tally }: Mirror, { witnesses, context }: Comparison, { route, identity }: Counted): void {
    const { pair, mirror, baseline } = witnesses;
    const { exchange, writes } = mirror.copy;
    if (pair.bodiless || pair.faults || typeof pair.copy === 'string' || writes === undefined) return;
    const { response } = pair.app;
    const earlier = this.#learner.swap(`${baseline?.baseUrl ?? ''}${identity()}`, exchange, response, writes);
    // A pair that differs is read only where there is something to excuse. An equal one counts against learning.
    if (!earlier || !(tally.wantsLearning(route) || earlier.body.equals(response.body)) || !this.#learner.takes(route))
      return;
    try {
      const other = decodeInTime(earlier, this.#withinTime);
      const variation = this.#withinTime([pair.app.plain, other.plain], () =>
        this.#learner.learn(route, [pair.app, other], judge.alignOptions(witnesses), context.hosts, identity()),
      );
      addVariation(this.#batch.open, route, variation);
    } catch {
      // A pair that cannot be read teaches nothing.
    }
  }

  /** Gives the reason that the work did not come to its end, if it did not. */
  #attempt({ pair, app }: Witnesses, work: () => void, request?: Request): Gap | undefined {
    const answers = [pair.app, pair.copy, app].map((answer) => (typeof answer === 'object' ? answer.plain : undefined));
    try {
      this.#withinTime([...answers, request], work);
      return undefined;
    } catch (error) {
      return error instanceof RangeError ? 'too_large' : 'failed_internal';
    }
  }

  #routeOf({ namer }: Mirror, request: Request, context: RouteContext): string {
    return namer.routeOf(request, context, (folds) => addTally(this.#batch.open, { ...emptyTally(), folds }));
  }
}

function whyUncompared({ witnesses, judge }: Comparison, unread: Gap | undefined): Gap | undefined {
  if (judge.isAllNoise) return witnesses.isUnreproduced ? 'not_reproduced' : unread;
  // A 5xx from the mirror alone is a finding, whatever we have done to its copies.
  return hasFailed(witnesses.pair.copy) ? undefined : witnesses.mirror.session?.doubt;
}

/** A function of its own, so that what waits for a token to come back keeps no answer alive. */
function sentBackReporter({ output, route }: Counted, batch: TallyBatch): (key: string) => PairWatcher {
  return (key) => ({
    place: `${output} ${route} ${key}`,
    onProven: () => batch.add({ ...emptyRoute(output, route), facts: { [factKey('sent back', key)]: 1 } }),
  });
}
