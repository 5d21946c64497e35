import { declaredKind } from '../../core/content/kind.ts';
import { fieldValue, isSafeMethod } from '../../core/http/message.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import { toMilliseconds } from '../../core/pipeline/exchange.ts';
import { isOneOf, type NameTest, REDACTED } from '../../core/rules/names.ts';
import { type AlignOptions, alignAnswers } from '../diff/answers.ts';
import { BODY, type Difference, FORMAT, type Place, RESPONSE, wholePlace } from '../diff/difference.ts';
import type { AnsweredCopy } from '../diff/responses/answered-copy.ts';
import type { DecodedResponse } from '../diff/responses/decoded-response.ts';
import { areCookiesRedacted, COOKIES_LOCATION } from '../diff/responses/headers.ts';
import { appOriginOf, hostsOf, mirrorOriginOf } from '../diff/words/origins.ts';
import type { ExchangeContext } from './exchange-context.ts';
import { Builds } from './excuses/build.ts';
import { mayHoldRandomWord } from './excuses/random.ts';
import type { RequestTimes } from './excuses/request-times.ts';
import { RunClock } from './excuses/timestamp.ts';
import type { Ignores } from './ignore.ts';
import { Judge } from './judge.ts';
import { columnOf } from './place-keys.ts';
import type { CompareSettings } from './settings.ts';
import { ThirdWitness } from './third-witness.ts';
import { ANY_COOKIE } from './without-baseline.ts';
import type { Witnesses } from './witnesses.ts';

/** What a request has asked for. Identical requests have the same identity. */
export interface Asked {
  readonly route: string;
  readonly identity: () => string;
}

/** One exchange while it is being judged. */
export interface Comparison {
  readonly witnesses: Witnesses;
  readonly context: ExchangeContext;
  readonly judge: Judge;
  readonly third: ThirdWitness | undefined;
  /** The headers to compare besides the usual ones, since the app is known to keep them steady. */
  steadyHeaders: readonly string[];
  /** Set by `align`: the places in which the two sides differ, for whatever reason. */
  readonly differing: Set<string>;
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
  constructor(settings: CompareSettings, ignores: Ignores, baselineStart = Number.POSITIVE_INFINITY) {
    this.#baselineStart = baselineStart;
    this.#settings = settings;
    this.#ignores = ignores;
    this.#isRedacted = isOneOf([...settings.redactFields, ...settings.redactHeaders]);
  }

  begin(witnesses: Witnesses, { route, identity }: Asked, watcherOf: ExchangeContext['watcherOf']): Comparison {
    const { request, response } = witnesses.mirror.copy.exchange;
    const hasCookies =
      fieldValue(request, 'cookie') !== undefined ||
      (response?.message && fieldValue(response.message, 'set-cookie') !== undefined);
    const isFirstCookie = hasCookies && !this.#hasSeenCookies;
    this.#hasSeenCookies ||= hasCookies === true;

    const context = this.#contextOf(witnesses, watcherOf);
    const third = witnesses.third && new ThirdWitness();
    const judge = new Judge({ context, identity, third, ignores: this.#ignores.on(route) });
    if (isFirstCookie) judge.evidence.note('cookies', ANY_COOKIE, judge.evidence.allRoutes);
    return { witnesses, context, judge, third, steadyHeaders: [], differing: new Set(), isBodyUnsteady: false };
  }

  /**
   * Shows the judge each difference, but for those at the `skipped` places. `isSampled`: where the sides agree too.
   * Throws a RangeError past a limit.
   */
  align(comparison: Comparison, isSampled: boolean, skipped?: ReadonlySet<string>): void {
    const { witnesses, judge } = comparison;
    const { old, copy, bodiless, faults, digests } = witnesses.pair;
    const { status } = old.response;
    if (typeof copy === 'string')
      return judge.differ({ kind: 'missing', place: wholePlace(RESPONSE), old: String(status), copy: undefined });
    const hasSameStatus = status === copy.response.status;
    if (bodiless === 'status_only' && hasSameStatus) return;
    if (faults && hasSameStatus)
      judge.differ({ kind: 'changed', place: wholePlace(FORMAT), old: faults[0], copy: faults[1] });
    if (
      digests &&
      hasSameStatus &&
      digests[0] !== digests[1] &&
      witnesses.isOldBodySteady &&
      !this.#settings.isShapeOnly
    )
      judge.differ({ kind: 'changed', place: wholePlace(BODY), old: digests[0], copy: digests[1] });

    if (declaredKind(old.contentType) === 'html') this.#builds.note('old', old.text ?? '');
    const named = declaredKind(copy.contentType) === 'html' ? this.#builds.note('copy', copy.text ?? '') : [];
    for (const key of named) judge.evidence.note('named', key, judge.evidence.allRoutes);

    let isThirdRead = false;
    const differ = (difference: Difference): void => {
      const place = columnOf(difference.place);
      if (skipped?.has(place)) return;
      if (comparison.differing.size < LIMITS.placesPerRoute) comparison.differing.add(place);
      // Most answers are the same at the mirror and the baseline, and then the third need not be read.
      if (!isThirdRead) this.#readThird(comparison, old);
      isThirdRead = true;
      if (isUnsteadyBinary(difference, comparison, copy)) comparison.isBodyUnsteady = true;
      else judge.differ(difference);
    };
    const agree = !comparison.third && wantsAgreements(old, comparison.context, isSampled) ? judge.agree : undefined;
    const observer = { differ, agree, looksInto: mayHoldRandomWord, pairsOf: mirrorIds(comparison.context) };
    alignAnswers(old, copy, this.alignOptions(comparison), observer);
  }

  alignOptions({ witnesses: { mirror, baseline }, context: { hosts }, steadyHeaders }: Comparison): AlignOptions {
    const { headers, isShapeOnly } = this.#settings;
    const wholeScope = baseline ? 'all' : 'acted on';
    const scope = isShapeOnly ? 'none' : wholeScope;
    return {
      request: mirror.copy.exchange.request,
      headers: { scope, named: isShapeOnly ? headers : [...headers, ...steadyHeaders], hosts },
      isShapeOnly,
      opensValues: true,
      comparesCode: baseline !== undefined,
    };
  }

  #readThird(comparison: Comparison, baseline: DecodedResponse): void {
    const { witnesses, context, third } = comparison;
    if (!third || !witnesses.third) return;
    const { second } = witnesses;
    const mayLackCookies = this.#settings.isRecorded && !this.#hasSeenCookies;
    if (!second && (mayLackCookies || areCookiesRedacted(witnesses.third.response))) third.disregard(COOKIES_LOCATION);
    const { baselinePairs } = context;
    const appIdsOf = baselinePairs && ((id: string): readonly string[] => baselinePairs.appIdsOf(id));
    alignAnswers(baseline, witnesses.third, this.alignOptions(comparison), {
      differ: (difference) => third.add(difference),
      unsorted: (location) => third.unsorted.add(location),
      pairsOf: second ? mirrorIds({ pairs: second.session?.pairs, baselinePairs }) : appIdsOf,
    });
  }

  /** How many values the two answers have at each column, equal or not. */
  countValues(comparison: Comparison): Map<string, number> {
    const { old, copy } = comparison.witnesses.pair;
    const counts = new Map<string, number>();
    const count = (place: Place): void => void counts.set(columnOf(place), (counts.get(columnOf(place)) ?? 0) + 1);
    const differ = ({ place, values }: Difference): void => values && count(place);
    const observer = { differ, agree: count, pairsOf: mirrorIds(comparison.context) };
    if (typeof copy !== 'string') alignAnswers(old, copy, this.alignOptions(comparison), observer);
    return counts;
  }

  #contextOf({ mirror, baseline, second, pair }: Witnesses, watcherOf: ExchangeContext['watcherOf']): ExchangeContext {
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
      hosts: hostsOf(...Object.values(origins), ...(second ? [mirrorOriginOf(second.baseUrl, second.copy.sent)] : [])),
      hasSecond: second !== undefined,
      times,
      oldLagMs: times.old - (second ? sentAt(second.copy) : toMilliseconds(exchange.nanoseconds)),
      clock,
      builds: this.#builds,
      isCode: CODE_TYPE.test(pair.old.contentType),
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
      return { old: sentAt(baseline), oldEnd: baseline.answeredAt, runStart: this.#baselineStart, ...own };
    }
    const app = toMilliseconds(mirror.exchange.nanoseconds);
    return { old: app, oldEnd: app + (mirror.exchange.latencyMs ?? 0), runStart: mirror.runStart, ...own };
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
  { witnesses, third }: Comparison,
  mirror: DecodedResponse,
): boolean {
  const baseline = witnesses.pair.old;
  if (place.path !== BODY || kind !== 'changed' || baseline.text !== undefined) return false;
  const sizes = [baseline, witnesses.third ?? baseline].map(({ bytes }) => bytes.length);
  const isLikeSize =
    mirror.bytes.length * TIMES_THE_SIZE >= Math.min(...sizes) &&
    mirror.bytes.length <= Math.max(...sizes) * TIMES_THE_SIZE;
  return third?.at(place.location) !== undefined && isLikeSize;
}
