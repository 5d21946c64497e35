import type { TimeLimit } from '../content/time-limit.ts';
import type { AnswerPair } from '../diff/answer-pair.ts';
import { appOriginOf, hostsOf, mirrorOriginOf } from '../diff/origins.ts';
import type { Request, Response } from '../http/message.ts';
import { fieldValue } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import { Ids } from './pairs/ids.ts';
import { PairFinder } from './pairs/pair-finder.ts';
import { EVERYONE, Pairs } from './pairs/pairs.ts';
import type { Visit } from './requests.ts';
import type { Vocabulary } from './translator.ts';
import { cookiesForCopy, keepCookies } from './users/copy-cookies.ts';
import { Registry } from './users/registry.ts';

/** All that is known of one mirror's sessions: what its answers teach, and what a copy is then translated with. */
export class SessionMemory {
  readonly registry = new Registry();
  readonly ids: Ids;
  readonly #pairs = new Pairs();
  readonly #baseUrl: string;
  readonly #withinTime: TimeLimit;

  constructor(baseUrl: string, isBaseline: boolean, withinTime: TimeLimit) {
    this.ids = new Ids(isBaseline);
    this.#baseUrl = baseUrl;
    this.#withinTime = withinTime;
  }

  /** `rewritten` is the request after the output's rewrites. */
  vocabularyOf({ exchange, identity, sessionIds }: Visit, rewritten: Request): Vocabulary {
    const { request } = exchange;
    // Behind a router the mirror believes what the copy's own header says.
    const scheme =
      fieldValue(rewritten, 'x-forwarded-proto')?.match(/^https?/)?.[0] ?? this.#baseUrl.replace(/:.*/, '');
    return {
      pairs: this.#pairs,
      ids: this.ids,
      owners: [...sessionIds, EVERYONE],
      cookies: cookiesForCopy(request, identity, this.#mirrorPath(rewritten), Date.now()),
      app: appOriginOf(exchange),
      mirrorOrigin: `${scheme}://${fieldValue(rewritten, 'host')}`,
    };
  }

  /** Keeps the mirror's cookies, and the pairs in the two answers. */
  learn(
    { exchange, identity, given, sessionIds, writeStart }: Visit,
    sent: Request,
    mirror: Response | undefined,
    pair: AnswerPair | Uncompared,
  ): PairFinder {
    const { request, response, responseHead } = exchange;
    const carried = [...new Set([...identity.strands, ...identity.byValue.values()])];
    if (mirror) {
      const cookies = { carried, given, app: response ?? responseHead, mirror, path: this.#mirrorPath(sent) };
      for (const strand of keepCookies(cookies, Date.now())) this.registry.resize(strand);
    }
    const hosts = hostsOf(appOriginOf(exchange), mirrorOriginOf(this.#baseUrl, sent));
    // A form's token only fits its own side's cookie, so both are swapped or neither.
    const keepsTokens = carried.length + given.length > 0 || !mirror || fieldValue(mirror, 'set-cookie') === undefined;
    const finder = new PairFinder({
      pairs: this.#pairs,
      ids: this.ids,
      request,
      owners: [...sessionIds, EVERYONE],
      writeStart,
      hosts,
      keepsTokens,
    });
    if (typeof pair === 'string' || typeof pair.copy === 'string') return finder;
    const { app, copy } = pair;
    try {
      this.#withinTime([app.plain, copy.plain], () => finder.read(app, copy));
    } catch {
      // The pairs that were found before the limit stand.
    }
    return finder;
  }

  #mirrorPath(request: Request): string {
    return this.#baseUrl.replace(/^\w+:\/\/[^/]*/, '') + pathOf(request);
  }
}
