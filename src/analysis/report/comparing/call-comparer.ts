// A call is judged as the answer to a write would be, with the baseline's call in the place of the old version's answer.
// A second baseline's call is the third witness.

import type { TimeLimit } from '../../../core/content/time-limit.ts';
import { fieldValue, makeField, NO_BYTES, type Request, type Response } from '../../../core/http/message.ts';
import { splitTarget } from '../../../core/http/query.ts';
import { OK } from '../../../core/http/status.ts';
import { toNanoseconds } from '../../../core/pipeline/exchange.ts';
import { Mask } from '../../../core/rules/mask.ts';
import { alignTargets, type Call, MAIL_ROUTE } from '../../diff/calls/call.ts';
import { type CallPair, matchCalls } from '../../diff/calls/call-matching.ts';
import { wholePlace } from '../../diff/difference.ts';
import { DecodedResponse } from '../../diff/responses/decoded-response.ts';
import { TABLE_ROUTE } from '../../diff/rows/changed-table.ts';
import type { Ignores } from '../../verdict/ignore.ts';
import { type Comparison, MirrorJudge, mirrorIds } from '../../verdict/mirror-judge.ts';
import type { KnownPairs, Side } from '../../verdict/session-view.ts';
import type { CompareSettings } from '../../verdict/settings.ts';
import { emptyRoute, type RouteTally } from '../tally/tally.ts';
import type { Example } from './example.ts';
import { asMail } from './mail-text.ts';
import { MirrorTally } from './mirror-tally.ts';

/** One side's calls to one destination. */
export interface SideCalls {
  readonly baseUrl: string;
  readonly calls: readonly Call[];
  /** With --follow-sessions: the ids that its writes have created. */
  readonly pairs: KnownPairs | undefined;
}

export interface RouteCalls {
  readonly route: string;
  readonly baseline: SideCalls;
  readonly second?: SideCalls | undefined;
  readonly mirror: SideCalls;
  /** When the commands were started, in milliseconds since 1970. */
  readonly startedAt: number;
}

/** One call of each side. Either the baseline or the mirror has made it. */
export type MatchedCalls = Readonly<Record<'old' | 'own' | 'third', Call | undefined>>;

const NO_ANSWER: Response = { status: OK, reason: '', version: '1.1', fields: [], body: NO_BYTES };
/** As in `Bearer …` or `AWS4-HMAC-SHA256 …`. */
const SCHEME = /^[a-z][\w-]{1,30}(?= )/i;
const LINK = /https?:\/\/[^\s"'<>\\]+/g;
const MOST_LINKS = 200;

/** Compares one mirror's calls with its baseline's. */
export class CallComparer {
  readonly #settings: CompareSettings;
  readonly #ignores: Ignores;
  readonly #withinTime: TimeLimit;
  readonly #tally: MirrorTally;

  constructor(settings: CompareSettings, ignores: Ignores, withinTime: TimeLimit) {
    this.#settings = settings;
    this.#ignores = ignores;
    this.#withinTime = withinTime;
    this.#tally = new MirrorTally(settings);
  }

  /** Gives each call's part of the tally. Throws a RangeError past a limit. */
  *compare(all: RouteCalls): Generator<RouteTally> {
    const { route, baseline, second, mirror } = all;
    if (this.#ignores.coversRoute(route)) return;
    const seconds = second ? this.#matched(baseline, second) : [];
    yield* this.compareMatched(all, withWitness(this.#matched(baseline, mirror), seconds));
  }

  /** For calls that have been matched already. `secrets` gives the values of one that no example may show. */
  *compareMatched(
    all: RouteCalls,
    matched: Iterable<MatchedCalls>,
    secrets?: (call: Call) => string[],
  ): Generator<RouteTally> {
    const judge = new MirrorJudge(this.#settings, this.#ignores, all.startedAt);
    for (const calls of matched) {
      const answers = Object.values(calls).map((call) => call && this.#asAnswer(call));
      const mask = this.#maskFor(
        Object.values(calls).filter((call) => call !== undefined),
        secrets,
      );
      yield this.#withinTime(answers, () => this.#compareOne(judge, all, calls, mask));
    }
  }

  #matched(baseline: SideCalls, other: SideCalls): CallPair[] {
    const pairsOf = mirrorIds({ pairs: other.pairs, baselinePairs: baseline.pairs }) ?? (() => []);
    return matchCalls(baseline.calls, other.calls, { pairsOf, tick: () => this.#withinTime([], () => {}) });
  }

  #compareOne(judge: MirrorJudge, all: RouteCalls, calls: MatchedCalls, mask: () => Mask): RouteTally {
    const { route, second } = all;
    const { old, own, third } = calls;
    const comparison = this.#begin(judge, all, calls);
    if (old && own) {
      judge.align(comparison, true);
      const witness = comparison.third;
      if (witness && third) alignTargets(old, third, { differ: (difference) => witness.add(difference) });
      if (!this.#settings.isShapeOnly) alignTargets(old, own, comparison.judge);
    } else {
      const place = wholePlace(`(${nounOf(route)})`);
      const [before, copy] = [old, own].map((call) => call && describe(call, mask()));
      const difference = { kind: old ? 'missing' : 'added', place, old: before, copy } as const;
      if (second && Boolean(third) === Boolean(own)) comparison.third?.add(difference);
      comparison.judge.differ(difference);
    }
    comparison.judge.finish();
    return this.#tallyOf(comparison, all, mask, Boolean(old && own));
  }

  /** Where a side has made no such call, another side's stands in, so that there are answers to begin with. */
  #begin(judge: MirrorJudge, { route, baseline, second, mirror }: RouteCalls, calls: MatchedCalls): Comparison {
    const { old = calls.own as Call, own = old, third = calls.old && calls.own ? undefined : old } = calls;
    const decoded = (call: Call): DecodedResponse => new DecodedResponse(this.#asAnswer(call));
    const witnesses = {
      baseline: sideOf(baseline, old),
      mirror: sideOf(mirror, own),
      pair: { old: decoded(old), copy: decoded(own) },
      ...(second && third && { second: sideOf(second, third), third: decoded(third) }),
    };
    // No client can send back what stood in a call.
    return judge.begin(witnesses, { route, identity: () => route }, (place) => ({ place, onProven() {} }));
  }

  /** Each side may have its own credential, so only its scheme is compared. */
  #asAnswer({ request: { fields, body } }: Call): Response {
    const compared = fields.flatMap((field) => {
      if (field.key === 'content-type' || this.#settings.headers.includes(field.key)) return field;
      const scheme = SCHEME.exec(field.value)?.[0].toLowerCase() ?? 'no scheme';
      return field.key === 'authorization' ? makeField('Authorization', scheme) : [];
    });
    return { ...NO_ANSWER, fields: compared, body };
  }

  #tallyOf(comparison: Comparison, all: RouteCalls, mask: () => Mask, hasBoth: boolean): RouteTally {
    const { route } = all;
    const present = route === MAIL_ROUTE ? asMail : undefined;
    const one = this.#tally.tallyOf(comparison, route, () => route);
    if (this.#tally.lacksExamples(route, comparison))
      this.#tally.addExamples(comparison, one, { mask: mask(), present });
    for (const found of Object.values(one.findings)) found.example &&= asCallExample(found.example, all, hasBoth);
    const { app, copy } = emptyRoute(one.output, route);
    return { ...one, app, copy, compared: 0, classified: 0, [nounOf(route) === 'row' ? 'rows' : 'calls']: 1 };
  }

  /** Made on need. It knows the secrets of the calls' heads, and those of the links in a mail. */
  #maskFor(calls: readonly Call[], secrets: (call: Call) => string[] = () => []): () => Mask {
    let made: Mask | undefined;
    return () => {
      if (made) return made;
      const requests = calls.map(({ request }) => request);
      const { mask } = this.#settings;
      made = new Mask({ ...mask, secretValues: [...mask.secretValues, ...calls.flatMap(secrets)] }, requests);
      for (const { body } of requests)
        for (const link of String(body).match(LINK)?.slice(0, MOST_LINKS) ?? []) made.url(link);
      return made;
    };
  }
}

/** Gives each pair the second baseline's partner. One that only the mirror has takes one that only the second has. */
export function withWitness<Item>(
  pairs: readonly (readonly [Item | undefined, Item | undefined])[],
  seconds: typeof pairs,
  isLike: (own: Item, third: Item) => boolean = () => true,
): Record<'old' | 'own' | 'third', Item | undefined>[] {
  const partners = new Map(seconds);
  const extras = seconds.flatMap(([old, own]) => (old ? [] : (own ?? [])));
  const takeExtra = (own: Item): Item | undefined => {
    const at = extras.findLastIndex((extra) => isLike(own, extra));
    return at < 0 ? undefined : extras.splice(at, 1)[0];
  };
  return pairs.map(([old, own]) => ({ old, own, third: old ? partners.get(old) : takeExtra(own as Item) }));
}

function nounOf(route: string): 'call' | 'mail' | 'row' {
  if (route.startsWith(TABLE_ROUTE)) return 'row';
  return route === MAIL_ROUTE ? 'mail' : 'call';
}

/** As if the call were this side's answer to a write that holds nothing. */
function sideOf({ baseUrl, pairs }: SideCalls, call: Call): Side {
  const fields = [makeField('Host', new URL(baseUrl).host)];
  const sent: Request = { method: 'POST', target: '/', version: '1.1', fields, body: NO_BYTES };
  const exchange = { id: '', nanoseconds: toNanoseconds(call.at), request: sent };
  const result = { response: NO_ANSWER, ms: call.withinMs ?? 0, body: 'whole' } as const;
  return {
    baseUrl,
    copy: { exchange, sent, result, answeredAt: call.at, runStart: call.at, writes: undefined },
    session: { pairs, secrets: () => [], lacksSession: undefined, doubt: undefined },
  };
}

/** For a call that only one side made. */
function describe({ request }: Call, mask: Mask): string {
  const { query } = splitTarget(mask.url(request.target));
  const answer = new DecodedResponse({
    ...NO_ANSWER,
    fields: request.fields.filter(({ key }) => key === 'content-type'),
    body: request.body,
  });
  const type = fieldValue(request, 'content-type')?.replace(/^multipart.*/i, '') ?? '';
  const body = request.body.length > 0 && ((answer.text && mask.content(answer.text, type)) || answer.describe());
  return mask.text([query && `?${query}`, body].filter(Boolean).join(' ')) || '(a call with no body)';
}

function asCallExample(example: Example, { route, baseline, mirror }: RouteCalls, hasBoth: boolean): Example {
  const asCall = (answer: string): string =>
    nounOf(route) === 'call' ? answer.replace(/^.*/, () => route) : answer.replace(/^.*?\n\n/s, '');
  const { answers } = example;
  return {
    ...example,
    request: undefined,
    times: hasBoth || nounOf(route) === 'row' ? undefined : [baseline.calls.length, mirror.calls.length],
    answers: answers && hasBoth ? { app: asCall(answers.app), copy: asCall(answers.copy) } : undefined,
  };
}
