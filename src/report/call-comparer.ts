// A call is judged as the answer to a write would be, with the baseline's call in the place of the old version's answer.

import type { TimeLimit } from '../content/time-limit.ts';
import { alignTargets, CALL_ROUTE, type Call, MAIL_ROUTE } from '../diff/call.ts';
import { matchCalls } from '../diff/call-matching.ts';
import { DecodedResponse } from '../diff/decoded-response.ts';
import { wholePlace } from '../diff/difference.ts';
import type { Request, Response } from '../http/message.ts';
import { fieldValue, makeField, NO_BYTES } from '../http/message.ts';
import { splitTarget } from '../http/query.ts';
import { OK } from '../http/status.ts';
import { toNanoseconds } from '../pipeline/exchange.ts';
import { Mask } from '../rules/mask.ts';
import type { Pattern } from '../rules/pattern.ts';
import { Ignores } from '../verdict/ignore.ts';
import { type Comparison, MirrorJudge, mirrorIds } from '../verdict/mirror-judge.ts';
import type { KnownPairs, Side } from '../verdict/session-view.ts';
import type { CompareSettings } from '../verdict/settings.ts';
import type { Example } from './example.ts';
import { MirrorTally } from './mirror-tally.ts';
import { emptyRoute, type RouteTally } from './tally.ts';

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
  readonly mirror: SideCalls;
  /** When the commands were started, in milliseconds since 1970. */
  readonly startedAt: number;
}

const LINK = /https?:\/\/[^\s"'<>\\]+/g;
const MOST_LINKS = 200;

/** Compares one mirror's calls with its baseline's. */
export class CallComparer {
  readonly #settings: CompareSettings;
  readonly #ignoredTexts: readonly Pattern[];
  readonly #withinTime: TimeLimit;
  readonly #tally: MirrorTally;
  readonly #ignoredRoutes: Ignores;

  constructor(settings: CompareSettings, ignoredTexts: readonly Pattern[], withinTime: TimeLimit) {
    this.#settings = settings;
    this.#ignoredTexts = ignoredTexts;
    this.#withinTime = withinTime;
    this.#tally = new MirrorTally(settings);
    this.#ignoredRoutes = new Ignores(
      settings.ignores.filter((path) => path.startsWith(CALL_ROUTE)),
      [],
    );
  }

  /** Gives each call's part of the tally. Throws a RangeError past a limit. */
  *compare(all: RouteCalls): Generator<RouteTally> {
    const { route, baseline, mirror, startedAt } = all;
    if (this.#ignoredRoutes.covers(wholePlace(route), new Set())) return;
    const judge = new MirrorJudge(this.#settings, this.#ignoredTexts, startedAt);
    const pairsOf = mirrorIds({ pairs: mirror.pairs, baselinePairs: baseline.pairs }) ?? (() => []);
    const tick = (): void => this.#withinTime([], () => {});
    for (const [old, own] of matchCalls(baseline.calls, mirror.calls, { pairsOf, tick })) {
      const calls = [old ?? own, own ?? old] as [Call, Call];
      yield this.#withinTime(calls.map(asAnswer), () => {
        const comparison = begin(judge, all, calls);
        const mask = this.#maskFor(calls);
        if (old && own) {
          judge.align(comparison, true);
          if (!this.#settings.isShapeOnly) alignTargets(old, own, comparison.judge);
        } else {
          const place = wholePlace(route === MAIL_ROUTE ? '(mail)' : '(call)');
          const [app, copy] = [old, own].map((call) => call && describe(call, mask()));
          comparison.judge.differ({ kind: old ? 'missing' : 'added', place, app, copy });
        }
        comparison.judge.finish();
        return this.#tallyOf(comparison, route, mask, Boolean(old && own));
      });
    }
  }

  #tallyOf(comparison: Comparison, route: string, mask: () => Mask, hasBoth: boolean): RouteTally {
    const one = this.#tally.tallyOf(comparison, route, () => route);
    if (this.#tally.lacksExamples(route, comparison.judge)) this.#tally.addExamples(comparison, one, mask());
    for (const found of Object.values(one.findings)) found.example &&= asCallExample(found.example, route, hasBoth);
    const { app, copy } = emptyRoute(one.output, route);
    return { ...one, app, copy, compared: 0, classified: 0, calls: 1 };
  }

  /** Made on need. It knows the secrets of the calls' heads, and those of the links in a mail. */
  #maskFor(calls: readonly Call[]): () => Mask {
    let made: Mask | undefined;
    return () => {
      if (made) return made;
      const requests = calls.map(({ request }) => request);
      made = new Mask(this.#settings.mask, requests);
      for (const { body } of requests)
        for (const link of String(body).match(LINK)?.slice(0, MOST_LINKS) ?? []) made.url(link);
      return made;
    };
  }
}

function asAnswer({ request: { fields, body } }: Call): Response {
  return { status: OK, reason: '', version: '1.1', fields: fields.filter(({ key }) => key === 'content-type'), body };
}

function begin(
  judge: MirrorJudge,
  { route, baseline, mirror }: RouteCalls,
  [old, own]: readonly [Call, Call],
): Comparison {
  const witnesses = {
    baseline: sideOf(baseline, old),
    mirror: sideOf(mirror, own),
    pair: { app: new DecodedResponse(asAnswer(old)), copy: new DecodedResponse(asAnswer(own)) },
  };
  // No client can send back what stood in a call.
  return judge.begin(
    witnesses,
    () => route,
    (place) => ({ place, onProven() {} }),
  );
}

/** As if the call were this side's answer to a write that holds nothing. */
function sideOf({ baseUrl, pairs }: SideCalls, call: Call): Side {
  const fields = [makeField('Host', new URL(baseUrl).host)];
  const sent: Request = { method: 'POST', target: '/', version: '1.1', fields, body: NO_BYTES };
  const exchange = { id: '', nanoseconds: toNanoseconds(call.at), request: sent };
  const result = { response: asAnswer(call), ms: 0, body: 'whole' } as const;
  return {
    baseUrl,
    copy: { exchange, sent, result, answeredAt: call.at, runStart: call.at, writes: undefined },
    session: { pairs, secrets: () => [], lacksSession: undefined, doubt: undefined },
  };
}

/** For a call that only one side made. */
function describe({ request }: Call, mask: Mask): string {
  const { query } = splitTarget(mask.url(request.target));
  const answer = new DecodedResponse(asAnswer({ at: 0, request }));
  const type = fieldValue(request, 'content-type')?.replace(/^multipart.*/i, '') ?? '';
  const body = request.body.length > 0 && ((answer.text && mask.content(answer.text, type)) || answer.describe());
  return mask.text([query && `?${query}`, body].filter(Boolean).join(' ')) || '(a call with no body)';
}

/** It has no command to repeat it, since that would reach the real service. */
function asCallExample(example: Example, route: string, hasBoth: boolean): Example {
  const withRoute = (answer: string): string => answer.replace(/^.*/, () => route);
  const { answers } = example;
  return {
    ...example,
    curl: '',
    answers: answers && hasBoth ? { app: withRoute(answers.app), copy: withRoute(answers.copy) } : undefined,
  };
}
