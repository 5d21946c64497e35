import type { TimeLimit } from '../../../core/content/time-limit.ts';
import type { Request } from '../../../core/http/message.ts';
import { NOT_MODIFIED } from '../../../core/http/status.ts';
import type { SessionFigure } from '../../../core/observe/counters.ts';
import type { Gap } from '../../../core/observe/gaps.ts';
import { addCounts } from '../../../core/observe/latency.ts';
import type { Pattern } from '../../../core/rules/pattern.ts';
import { RESPONSE, STATUS } from '../../diff/difference.ts';
import { hasFailed } from '../../diff/responses/answer-pair.ts';
import { decodeInTime } from '../../diff/responses/decoded-response.ts';
import { DriftJudge } from '../../verdict/drift.ts';
import { factKey } from '../../verdict/evidence.ts';
import { Ignores, parseIgnore } from '../../verdict/ignore.ts';
import { identityOf, Learner } from '../../verdict/learner.ts';
import { type Comparison, MirrorJudge } from '../../verdict/mirror-judge.ts';
import { DriftWatch, needsSecondBaseline } from '../../verdict/one-baseline.ts';
import type { PairWatcher, Side } from '../../verdict/session-view.ts';
import type { CompareSettings } from '../../verdict/settings.ts';
import { SteadyHeaders } from '../../verdict/steady-headers.ts';
import { chooseWitnesses, type Witnesses } from '../../verdict/witnesses.ts';
import { classOf, type ExchangeClass } from '../gate/exchange-class.ts';
import { RouteFolder } from '../routes/folding.ts';
import { type RouteContext, RouteNamer } from '../routes/route-namer.ts';
import { addGap, addTally, addVariation, type Untested } from '../tally/merge.ts';
import { ALL_ROUTES, emptyRoute, emptyTally, outcomeKey, type Tally } from '../tally/tally.ts';
import { TallyBatch } from '../tally/tally-batch.ts';
import { CallComparer, type RouteCalls } from './call-comparer.ts';
import { MirrorTally } from './mirror-tally.ts';
import { compareRows, type RunRows } from './row-comparer.ts';

interface Mirror {
  readonly namer: RouteNamer;
  readonly ignores: Ignores;
  readonly judge: MirrorJudge;
  readonly tally: MirrorTally;
  readonly calls: CallComparer;
  readonly headers: SteadyHeaders;
  readonly driftWatch: DriftWatch;
  /** In a replay of files. */
  readonly drift: DriftJudge | undefined;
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
    const ignores = new Ignores(settings.ignores.map(parseIgnore), ignoredTexts);
    this.#mirrors.set(settings.output, {
      ignores,
      namer: new RouteNamer(settings, this.#folder, this.#withinTime),
      judge: new MirrorJudge(settings, ignores),
      tally: new MirrorTally(settings),
      calls: new CallComparer(settings, ignores, this.#withinTime),
      headers: new SteadyHeaders(),
      driftWatch: new DriftWatch(),
      drift: settings.isRecorded ? new DriftJudge(settings, ignoredTexts, this.#withinTime) : undefined,
    });
  }

  /** What has been found since the last call. */
  takeTallies(): Tally[] {
    for (const [output, { ignores }] of this.#mirrors) {
      for (const written of ignores.used) {
        this.#batch.open.usedIgnores ??= {};
        this.#batch.open.usedIgnores[`${output} ${written}`] = 1;
      }
      ignores.used.clear();
    }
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

  /** `baselines` has one for each that the mirror has, which is `missing` where it gave no answer. */
  compare(output: string, side: Side, baselines: readonly (Side | 'missing')[] = []): void {
    const mirror = this.#mirrors.get(output);
    if (!mirror) return;
    // So the report says that sessions were followed, also where there were none.
    if (side.session) this.#batch.open.sessions ??= {};
    const counted = this.#countedAs(output, mirror, side);
    const answered = baselines.filter((each) => each !== 'missing');
    const witnesses = chooseWitnesses(side, answered, this.#withinTime);
    const baseline = answered[0] ?? baselines[0];
    const noBaseline = baseline && gapWithout(baseline, side);
    if (typeof witnesses === 'string')
      return addGap(this.#batch.open, { ...counted, reason: noBaseline === 'no_old_answer' ? noBaseline : witnesses });

    const comparison = mirror.judge.begin(witnesses, counted, sentBackReporter(counted, this.#batch));
    if (!witnesses.baseline)
      comparison.steadyHeaders = mirror.headers.see(counted.route, counted.identity, witnesses.pair.old.response);
    const unread = this.#align(mirror, comparison, counted.route);
    if (witnesses.third && !witnesses.second && !unread) this.#watchDrift(mirror, comparison, counted);
    const { allRoutes } = comparison.judge.evidence;
    if (Object.keys(allRoutes.facts).length > 0)
      this.#batch.add(Object.assign(emptyRoute(output, ALL_ROUTES), allRoutes));

    const reason = whyUncompared(comparison, unread);
    if (reason === 'no_session') this.count(output, reason);
    if (reason) addGap(this.#batch.open, { ...counted, reason });
    else this.#addCompared(mirror, comparison, counted, (witnesses.baseline ? undefined : noBaseline) ?? unread);
    if (baseline && !reason) this.#countBaseline(mirror, comparison, counted, noBaseline, baselines);
    if (!witnesses.third) this.#learn(mirror, comparison, counted);
  }

  /** Throws when they could not all be compared. */
  compareCalls(output: string, calls: RouteCalls): void {
    for (const one of this.#mirrors.get(output)?.calls.compare(calls) ?? []) this.#batch.add(one);
  }

  /** Throws when they could not all be compared. */
  compareRows(output: string, rows: RunRows): void {
    const mirror = this.#mirrors.get(output);
    const tick = (): void => this.#withinTime([], () => {});
    for (const one of mirror ? compareRows(rows, mirror.calls, mirror.ignores, tick) : []) this.#batch.add(one);
  }

  #countedAs(output: string, mirror: Mirror, { copy: { exchange, result }, session }: Side): Counted {
    const { request } = exchange;
    const app = exchange.response?.message;
    const copy = typeof result === 'string' ? undefined : result.response;
    const responses = [app, copy].filter((answer) => answer !== undefined);
    let known: string | undefined;
    return {
      output,
      route: this.#routeOf(mirror, request, { responses, secrets: session?.secrets, ids: session?.pathIds }),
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
    const { bodiless, digests } = witnesses.pair;
    const areHashesTelling = digests && (digests[0] === digests[1] || witnesses.isOldBodySteady);
    return bodiless === 'status_only' || areHashesTelling ? undefined : bodiless;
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
    if (tally.lacksExamples(counted.route, comparison))
      this.#attempt(witnesses, () => tally.addExamples(comparison, one), witnesses.mirror.copy.sent);
    this.#batch.add(one);
    this.#batch.open.lastComparedAt = Date.now();
  }

  #watchDrift({ driftWatch, judge }: Mirror, comparison: Comparison, { route, identity }: Counted): void {
    const { evidence } = comparison.judge;
    driftWatch.seeRepeats(route, identity, evidence);
    const countValues = (): Map<string, number> => {
      let counts = new Map<string, number>();
      this.#attempt(comparison.witnesses, () => {
        counts = judge.countValues(comparison);
      });
      return counts;
    };
    driftWatch.seeAgreements(route, evidence, countValues);
  }

  #countBaseline(
    { drift }: Mirror,
    comparison: Comparison,
    counted: Counted,
    gap: Gap | undefined,
    baselines: readonly (Side | 'missing')[],
  ): void {
    const { baseline } = comparison.witnesses;
    const figures = [baseline || !gap ? 'used' : 'missed'];
    const hasAnswered = (side: Side | 'missing'): boolean => side !== 'missing' && typeof side.copy.result !== 'string';
    if (baseline && !baselines.every(hasAnswered)) figures.push('alone');
    if (baselines.length === 1 && needsSecondBaseline(comparison.judge.evidence)) figures.push('unsettled');
    try {
      if (baseline && drift?.hasDrifted(baseline, comparison, counted)) figures.push('drifted');
    } catch {
      // Answers that cannot be read say nothing of drift.
    }
    this.#batch.open.baselines ??= {};
    for (const figure of figures) addCounts(this.#batch.open.baselines, { [`${figure} ${counted.output}`]: 1 });
  }

  /** From the old side's answer to this request, and its last one to an identical request. */
  #learn({ judge, tally }: Mirror, comparison: Comparison, { route, identity }: Counted): void {
    const { witnesses, context } = comparison;
    const { pair, mirror, baseline } = witnesses;
    const { exchange, writes } = mirror.copy;
    if (pair.bodiless || pair.faults || typeof pair.copy === 'string' || writes === undefined) return;
    const { response } = pair.old;
    const earlier = this.#learner.swap(`${baseline?.baseUrl ?? ''}${identity()}`, exchange, response, writes);
    // A pair that differs is read only where there is something to excuse. An equal one counts against learning.
    if (!earlier || !(tally.wantsLearning(route) || earlier.body.equals(response.body)) || !this.#learner.takes(route))
      return;
    try {
      const other = decodeInTime(earlier, this.#withinTime);
      const variation = this.#withinTime([pair.old.plain, other.plain], () =>
        this.#learner.learn(route, [pair.old, other], judge.alignOptions(comparison), context.hosts, identity()),
      );
      addVariation(this.#batch.open, route, variation);
    } catch {
      // A pair that cannot be read teaches nothing.
    }
  }

  /** Gives the reason that the work did not come to its end, if it did not. */
  #attempt({ pair, third }: Witnesses, work: () => void, request?: Request): Gap | undefined {
    const answers = [pair.old, pair.copy, third].map((answer) =>
      typeof answer === 'object' ? answer.plain : undefined,
    );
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

/** The gap that an exchange is, should it be judged without its baseline. */
function gapWithout(baseline: Side | 'missing', { copy: { exchange, result } }: Side): Gap | undefined {
  const old = baseline === 'missing' ? 'failed_internal' : baseline.copy.result;
  if (typeof old === 'string') return exchange.response?.kind === 'whole' ? 'no_baseline' : 'no_old_answer';
  // Two 304s agree, and have no more to compare.
  const isCachedAlike =
    typeof result !== 'string' && [old, result].every(({ response }) => response.status === NOT_MODIFIED);
  return isCachedAlike ? undefined : 'no_baseline';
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
