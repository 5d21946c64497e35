import type { TimeLimit } from '../content/time-limit.ts';
import type { Response } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import { recordLatency } from '../observe/latency.ts';
import { toMilliseconds } from '../pipeline/exchange.ts';
import { Mask } from '../rules/mask.ts';
import { Redactor } from '../rules/redaction.ts';
import { compareAnswers, type Opened, openAnswer } from './answers.ts';
import { type Difference, RESPONSE } from './differences.ts';
import { makeExample } from './example.ts';
import { ignoring } from './ignore.ts';
import { NoiseLearner } from './noise-learner.ts';
import { routeOf } from './route.ts';
import type { CompareSettings, Trial } from './settings.ts';
import {
  addRoute,
  addTally,
  addVariation,
  emptyRoute,
  emptyTally,
  type FindingTally,
  findingKey,
  signatureOf,
  type Tally,
  uncomparedTally,
} from './tally.ts';

const SERVER_ERROR = 500;

/** Compares pairs of answers. It is slow in proportion to their size, so it runs on a thread of its own. */
export class Comparer {
  readonly #learner = new NoiseLearner();
  readonly #ignoreTests = new Map<string, (path: string) => boolean>();
  /** The findings that have been given an example. */
  readonly #shown = new Set<string>();

  #tally: Tally | undefined;
  readonly #withinTime: TimeLimit;

  constructor(withinTime: TimeLimit) {
    this.#withinTime = withinTime;
  }

  takeTally(): Tally | undefined {
    const tally = this.#tally;
    this.#tally = undefined;
    return tally;
  }

  compare(trial: Trial): void {
    const { settings, exchange, result } = trial;
    this.#tally ??= emptyTally();
    const tally = this.#tally;
    try {
      if (exchange.isResponseTooLarge || (typeof result !== 'string' && result.body === 'unkept'))
        throw new RangeError();
      if (!exchange.response) return addTally(tally, uncomparedTally(settings.output, 'no_response'));
      const copy = typeof result === 'string' ? undefined : result.response;
      this.#withinTime([exchange.response, copy], () => this.#comparePair(trial, tally));
    } catch {
      if (!settings.isBaseline) addTally(tally, uncomparedTally(settings.output, 'too_large'));
    }
  }

  #comparePair({ settings: subject, exchange, sent, result, answeredAt }: Trial, tally: Tally): void {
    const { request, id, latencyMs: appMs = 0 } = exchange;
    const answer = typeof result === 'string' ? undefined : result;
    const moments = { app: toMilliseconds(exchange.nanoseconds), copy: answeredAt };
    const pair = {
      id,
      sent,
      appMs,
      moments,
      app: exchange.response as Response,
      copy: answer?.body === 'whole' ? answer.response : 'No answer',
      copyMs: answer?.ms,
    };
    const route = routeOf(request);
    const app = open(pair.app, subject);
    const copy = typeof pair.copy === 'string' ? pair.copy : open(pair.copy, subject);
    // Answers that were redacted differently, or are compared differently, make no pair.
    const scope = JSON.stringify([subject.headers, subject.redactHeaders, subject.redactFields]);
    const twin = subject.isBaseline ? copy : this.#learner.swap(pair.id, request, app, scope);
    if (typeof twin === 'object') addVariation(tally, route, this.#learner.learn(route, app, twin, subject.headers));
    if (subject.isBaseline) return;

    const differences: Difference[] =
      typeof copy === 'string'
        ? [{ kind: 'missing', path: RESPONSE, app: String(app.response.status), copy: undefined }]
        : compareAnswers(app, copy, subject.headers, pair.moments).all;
    const one = emptyRoute(subject.output, route);
    one.compared = 1;
    one.app.errors = Number(app.response.status >= SERVER_ERROR);
    one.copy.errors = Number(typeof copy === 'string' || copy.response.status >= SERVER_ERROR);
    recordLatency(one.app.latencies, pair.appMs);
    if (pair.copyMs !== undefined) recordLatency(one.copy.latencies, pair.copyMs);

    let mask: Mask | undefined;
    for (const difference of differences) {
      const { kind, path } = difference;
      const excuse = this.#isIgnored(subject, path) ? 'ignored' : difference.isTimestamp ? 'timestamp' : undefined;
      const finding: FindingTally = { kind, path, excuse, count: 1 };
      one.findings[findingKey(finding)] = finding;
      if (!this.#isFirstSight(`${subject.output} ${route} ${findingKey(finding)}`)) continue;
      mask ??= new Mask(subject.mask, [
        request,
        pair.sent,
        pair.app,
        ...(typeof pair.copy === 'string' ? [] : [pair.copy]),
      ]);
      finding.example = makeExample(difference, { baseUrl: subject.baseUrl, request: pair.sent, app, copy, mask });
    }
    const unexcused = Object.entries(one.findings).flatMap(([key, { excuse }]) => (excuse ? [] : [key]));
    if (unexcused.length > 0) one.signatures[signatureOf(unexcused)] = 1;
    addRoute(tally, one);
  }

  #isIgnored({ output, ignores }: CompareSettings, path: string): boolean {
    const test = this.#ignoreTests.get(output) ?? ignoring(ignores);
    this.#ignoreTests.set(output, test);
    return test(path);
  }

  #isFirstSight(key: string): boolean {
    return !this.#shown.has(key) && this.#shown.size < LIMITS.findings * 2 && Boolean(this.#shown.add(key));
  }
}

function open(response: Response, subject: CompareSettings): Opened {
  return openAnswer(new Redactor(subject).redact(response));
}
