import { declaredKind } from '../content/kind.ts';
import type { AnsweredCopy } from '../diff/answered-copy.ts';
import type { AlignOptions } from '../diff/answers.ts';
import { alignAnswers } from '../diff/answers.ts';
import type { DecodedResponse } from '../diff/decoded-response.ts';
import type { Difference } from '../diff/difference.ts';
import { BODY, FORMAT, RESPONSE, wholePlace } from '../diff/difference.ts';
import { areCookiesRedacted, COOKIES_LOCATION } from '../diff/headers.ts';
import { appOriginOf, hostsOf, mirrorOriginOf } from '../diff/origins.ts';
import { fieldValue, isSafeMethod } from '../http/message.ts';
import { KB } from '../limits.ts';
import { toMilliseconds } from '../pipeline/exchange.ts';
import type { NameTest } from '../rules/names.ts';
import { isOneOf, REDACTED } from '../rules/names.ts';
import type { Pattern } from '../rules/pattern.ts';
import type { ExchangeContext } from './exchange-context.ts';
import { Builds } from './excuses/build.ts';
import { mayHoldRandomWord } from './excuses/random.ts';
import type { RequestTimes } from './excuses/request-times.ts';
import { RunClock } from './excuses/timestamp.ts';
import { Ignores } from './ignore.ts';
import { Judge } from './judge.ts';
import type { CompareSettings } from './settings.ts';
import { ThirdWitness } from './third-witness.ts';
import { ANY_COOKIE } from './without-baseline.ts';
import type { Witnesses } from './witnesses.ts';

/** One exchange while it is being judged. */
export interface Comparison {
  readonly witnesses: Witnesses;
  readonly context: ExchangeContext;
  readonly judge: Judge;
  readonly app: ThirdWitness | undefined;
  /** Set by `align`: the body is binary, and the old version varies it. */
  isBodyUnsteady: boolean;
}

// The places where the sides agree are read for small answers, and for a sample of the others.
const SMALL_BYTES = 4 * KB;
const LARGE_BYTES = 512 * KB;
const TIMES_THE_SIZE = 4;
const CODE_TYPE = /(?:java|ecma)script|^text\/x-(?:component|script)/i;

/** Judges the answers of one mirror. It remembers what one exchange needs to know of the earlier ones. */
export class MirrorJudge {
  readonly #settings: CompareSettings;
  readonly #ignores: Ignores;
  readonly #isRedacted: NameTest;
  readonly #builds = new Builds();
  /** The mirror's clock against the app's, and against the baseline's. */
  readonly #clocks = { app: new RunClock(), baseline: new RunClock() };
  #baselineStart: number;
  #hasSeenCookies = false;

  /** `baselineStart` is when the baseline began its work, where that was before its first answer. */
  constructor(settings: CompareSettings, ignoredTexts: readonly Pattern[], baselineStart = Number.POSITIVE_INFINITY) {
    this.#baselineStart = baselineStart;
    this.#settings = settings;
    this.#ignores = new Ignores(settings.ignores, ignoredTexts);
    this.#isRedacted = isOneOf([...settings.redactFields, ...settings.redactHeaders]);
  }

  begin(witnesses: Witnesses, identity: () => string, watcherOf: ExchangeContext['watcherOf']): Comparison {
    const { request, response } = witnesses.mirror.copy.exchange;
    const hasCookies =
      fieldValue(request, 'cookie') !== undefined || (response && fieldValue(response, 'set-cookie') !== undefined);
    const isFirstCookie = hasCookies && !this.#hasSeenCookies;
    this.#hasSeenCookies ||= hasCookies === true;

    const context = this.#contextOf(witnesses, watcherOf);
    const app = witnesses.app && new ThirdWitness();
    const { acceptedLines } = this.#settings;
    const judge = new Judge({ context, identity, app, ignores: this.#ignores, acceptedLines });
    if (isFirstCookie) judge.evidence.note('cookies', ANY_COOKIE, judge.evidence.allRoutes);
    return { witnesses, context, judge, app, isBodyUnsteady: false };
  }

  /** Shows the judge each difference. `isSampled`: where the sides agree too. Throws a RangeError past a limit. */
  align(comparison: Comparison, isSampled: boolean): void {
    const { witnesses, judge } = comparison;
    const { app: old, copy, bodiless, faults } = witnesses.pair;
    const { status } = old.response;
    if (typeof copy === 'string')
      return judge.differ({ kind: 'missing', place: wholePlace(RESPONSE), app: String(status), copy: undefined });
    const hasSameStatus = status === copy.response.status;
    if (bodiless === 'status_only' && hasSameStatus) return;
    if (faults && hasSameStatus)
      judge.differ({ kind: 'changed', place: wholePlace(FORMAT), app: faults[0], copy: faults[1] });

    if (declaredKind(old.contentType) === 'html') this.#builds.note('app', old.text ?? '');
    const named = declaredKind(copy.contentType) === 'html' ? this.#builds.note('copy', copy.text ?? '') : [];
    for (const key of named) judge.evidence.note('named', key, judge.evidence.allRoutes);

    let isAppRead = false;
    const differ = (difference: Difference): void => {
      // Most answers are the same at the mirror and the baseline, and then the app's need not be read.
      if (!isAppRead) this.#readApp(comparison, old);
      isAppRead = true;
      if (isUnsteadyBinary(difference, comparison, copy)) comparison.isBodyUnsteady = true;
      else judge.differ(difference);
    };
    const agree = !comparison.app && wantsAgreements(old, comparison.context, isSampled) ? judge.agree : undefined;
    const observer = { differ, agree, looksInto: mayHoldRandomWord, pairsOf: mirrorIds(comparison.context) };
    alignAnswers(old, copy, this.alignOptions(witnesses), observer);
  }

  alignOptions({ mirror, baseline }: Witnesses): AlignOptions {
    const { headers: named, isShapeOnly } = this.#settings;
    const wholeScope = baseline ? 'all' : 'acted on';
    const scope = isShapeOnly ? 'none' : wholeScope;
    return { request: mirror.copy.exchange.request, headers: { scope, named }, isShapeOnly, opensValues: true };
  }

  #readApp({ witnesses, context, app }: Comparison, baseline: DecodedResponse): void {
    if (!app || !witnesses.app) return;
    const { response } = witnesses.app;
    if (areCookiesRedacted(response) || (this.#settings.isRecorded && !this.#hasSeenCookies))
      app.disregard(COOKIES_LOCATION);
    const { baselinePairs } = context;
    const pairsOf = baselinePairs && ((id: string): readonly string[] => baselinePairs.appIdsOf(id));
    alignAnswers(baseline, witnesses.app, this.alignOptions(witnesses), {
      differ: (difference) => app.add(difference),
      pairsOf,
    });
  }

  #contextOf({ mirror, baseline, pair }: Witnesses, watcherOf: ExchangeContext['watcherOf']): ExchangeContext {
    const { exchange, sent } = mirror.copy;
    const app = appOriginOf(exchange);
    const old = baseline ? mirrorOriginOf(baseline.baseUrl, baseline.copy.sent) : app;
    const origins = { app, old, mirror: mirrorOriginOf(mirror.baseUrl, sent) };
    const times = this.#timesOf(mirror.copy, baseline?.copy);
    const clock = this.#clocks[baseline ? 'baseline' : 'app'];
    clock.note(times, !isSafeMethod(exchange.request.method));
    return {
      request: baseline?.copy.sent ?? exchange.request,
      origins,
      hosts: hostsOf(...Object.values(origins)),
      times,
      oldLagMs: times.app - toMilliseconds(exchange.nanoseconds),
      clock,
      builds: this.#builds,
      isCode: CODE_TYPE.test(pair.app.contentType),
      mayLackCookies: !baseline && this.#settings.isRecorded && !this.#hasSeenCookies,
      areCookiesRedacted: !baseline && (fieldValue(sent, 'cookie') === REDACTED || this.#isRedacted('set-cookie')),
      pairs: mirror.session?.pairs,
      baselinePairs: baseline?.session?.pairs,
      isRedacted: this.#isRedacted,
      watcherOf,
    };
  }

  #timesOf(mirror: AnsweredCopy, baseline: AnsweredCopy | undefined): RequestTimes {
    const own = { copy: sentAt(mirror), copyEnd: mirror.answeredAt };
    if (baseline) {
      this.#baselineStart = Math.min(this.#baselineStart, sentAt(baseline));
      return { app: sentAt(baseline), appEnd: baseline.answeredAt, runStart: this.#baselineStart, ...own };
    }
    const app = toMilliseconds(mirror.exchange.nanoseconds);
    return { app, appEnd: app + (mirror.exchange.latencyMs ?? 0), runStart: mirror.runStart, ...own };
  }
}

function sentAt({ answeredAt, result }: AnsweredCopy): number {
  return answeredAt - (typeof result === 'string' ? 0 : result.ms);
}

/** Leads from the old side's ids to the mirror's, by way of the app's. */
export function mirrorIds({
  pairs,
  baselinePairs,
}: Pick<ExchangeContext, 'pairs' | 'baselinePairs'>): ((id: string) => readonly string[]) | undefined {
  if (!pairs) return undefined;
  return (id) => {
    const apps = baselinePairs?.appIdsOf(id) ?? [];
    return [...(apps.length > 0 ? apps : [id]).flatMap((app) => pairs.pairsOf(app)), ...apps];
  };
}

function wantsAgreements(
  { bytes, contentType }: DecodedResponse,
  { request }: ExchangeContext,
  isSampled: boolean,
): boolean {
  const mayHoldUnnamed = !isSafeMethod(request.method) || /html|xml/.test(declaredKind(contentType) ?? '');
  return mayHoldUnnamed && (bytes.length <= SMALL_BYTES || (bytes.length <= LARGE_BYTES && isSampled));
}

/** Nothing can be told from its bytes, unless the mirror's are far fewer or far more. */
function isUnsteadyBinary(
  { place, kind }: Difference,
  { witnesses, app }: Comparison,
  mirror: DecodedResponse,
): boolean {
  const baseline = witnesses.pair.app;
  if (place.path !== BODY || kind !== 'changed' || baseline.text !== undefined) return false;
  const sizes = [baseline, witnesses.app ?? baseline].map(({ bytes }) => bytes.length);
  const isLikeSize =
    mirror.bytes.length * TIMES_THE_SIZE >= Math.min(...sizes) &&
    mirror.bytes.length <= Math.max(...sizes) * TIMES_THE_SIZE;
  return app?.at(place.location) !== undefined && isLikeSize;
}
