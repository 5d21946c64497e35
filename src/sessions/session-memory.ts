import type { TimeLimit } from '../content/time-limit.ts';
import type { AnswerPair } from '../diff/answer-pair.ts';
import { appOriginOf, hostsOf, mirrorOriginOf } from '../diff/origins.ts';
import type { Request, Response } from '../http/message.ts';
import { fieldValue, isSafeMethod } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { isError } from '../http/status.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import type { AnswerContext, PairMemory } from './pairs/answer-context.ts';
import { AnswerPairs } from './pairs/answer-pairs.ts';
import { CommonValues, randomWordsOf } from './pairs/common-values.ts';
import { noteCommon, proveIds } from './pairs/evidence.ts';
import { Ids } from './pairs/ids.ts';
import { OpenWrites } from './pairs/open-writes.ts';
import { PairFinder } from './pairs/pair-finder.ts';
import { idScope, Pairs } from './pairs/pairs.ts';
import { Replacements } from './pairs/replacements.ts';
import { resourcePathOf } from './pairs/scopes.ts';
import { readAnswer } from './reading.ts';
import { isRefused } from './refusals.ts';
import type { SessionRequest } from './requests.ts';
import type { TranslatorSources } from './translator.ts';
import { CopyCookies } from './users/copy-cookies.ts';
import { storedCookiesOf } from './users/jar.ts';
import { keepCookies } from './users/keep-cookies.ts';
import { Registry } from './users/registry.ts';

/** What came of one copy. */
export interface CopyOutcome {
  readonly sent: Request;
  readonly replacements: Replacements;
  /** Undefined where the mirror gave no answer. */
  readonly mirror: Response | undefined;
  readonly pair: AnswerPair | Uncompared;
}

/** All that is known of one mirror's sessions: what its answers teach, and what a copy is then translated with. */
export class SessionMemory {
  readonly registry = new Registry();
  readonly ids: Ids;
  readonly openWrites: OpenWrites;
  readonly #memory: PairMemory;
  readonly #baseUrl: string;
  readonly #withinTime: TimeLimit;

  constructor(baseUrl: string, isBaseline: boolean, withinTime: TimeLimit) {
    this.ids = new Ids(isBaseline);
    this.openWrites = new OpenWrites(this.ids);
    this.#memory = { pairs: new Pairs(), ids: this.ids, common: new CommonValues(), openWrites: this.openWrites };
    this.#baseUrl = baseUrl;
    this.#withinTime = withinTime;
  }

  /** The ids that writes have created, for what is no answer. */
  createdIds(): AnswerPairs {
    return new AnswerPairs({ ...this.#memory, path: '/' });
  }

  /** `rewrite` applies the output's rewrites. */
  sourcesFor(
    { exchange, identity, owners }: SessionRequest,
    rewrite: (request: Request) => Request,
  ): TranslatorSources {
    const { request } = exchange;
    const rewritten = rewrite(request);
    // Behind a router the mirror believes what the copy's own header says.
    const scheme =
      fieldValue(rewritten, 'x-forwarded-proto')?.match(/^https?/)?.[0] ?? this.#baseUrl.replace(/:.*/, '');
    const cookies = new CopyCookies(request, identity);
    return {
      replacements: new Replacements(this.#memory, owners, request, cookies.counterparts()),
      cookies,
      app: appOriginOf(exchange),
      mirrorOrigin: `${scheme}://${fieldValue(rewritten, 'host')}`,
      mirrorPathOf: (copy) => this.#mirrorPath(copy.target === request.target ? rewritten : rewrite(copy)),
    };
  }

  /** Keeps the mirror's cookies, and what the two answers show about values. */
  learn(followed: SessionRequest, outcome: CopyOutcome): AnswerPairs {
    const { sent, mirror, pair } = outcome;
    const context = this.#contextOf(followed, outcome);
    if (mirror) this.#keepCookies(followed, sent, mirror);
    if (wasAccepted(followed, mirror)) this.#noteAccepted(followed, outcome, context);

    const finder = new PairFinder(context);
    if (typeof pair === 'string' || typeof pair.copy === 'string') return finder.found;
    const { app, copy } = pair;
    try {
      this.#withinTime([app.plain, copy.plain], () => {
        finder.read(app, copy);
        if (app.response.status !== copy.response.status || isError(context.status)) return;
        const shown = readAnswer(context.request, copy.response, copy);
        noteCommon(followed.answer, shown, finder.replacingIds, context);
      });
    } catch {
      // The pairs that were found before the limit stand.
    }
    return finder.found;
  }

  #keepCookies({ session, identity, cookies }: SessionRequest, sent: Request, answer: Response): void {
    const now = Date.now();
    const mirror = storedCookiesOf(answer, this.#mirrorPath(sent), now);
    if (mirror.length + cookies.set.length + cookies.deleted.length + cookies.given.size === 0) return;
    const changed = keepCookies({ session, carried: identity.credentials, app: cookies, mirror }, now);
    for (const credential of changed) this.registry.resize(credential);
  }

  #noteAccepted(
    { exchange, deletes, suppliedWords }: SessionRequest,
    { replacements }: CopyOutcome,
    context: AnswerContext,
  ): void {
    proveIds(replacements.usedIds, !isSafeMethod(exchange.request.method), context);
    if (deletes) {
      this.ids.noteDeleted(deletes.scope, deletes.id, context.start);
      context.pairs.unshare(idScope(deletes.scope), deletes.id);
    }
    // A long value that the client supplied first is data.
    const replaced = new Set(
      suppliedWords.length > 0 ? [...replacements.replaced.values()].flatMap(randomWordsOf) : [],
    );
    for (const word of suppliedWords) if (!replaced.has(word)) context.common.add(word);
  }

  #contextOf(followed: SessionRequest, { sent, replacements, mirror }: CopyOutcome): AnswerContext {
    const { exchange, identity, cookies, owners, start, writeStart, newWords } = followed;
    const hasCredential = identity.credentials.length + identity.byValue.size + cookies.given.size > 0;
    return {
      request: exchange.request,
      path: withoutIds(resourcePathOf(exchange.request), replacements.replaced),
      owners,
      status: (exchange.response ?? exchange.responseHead)?.status ?? 0,
      start,
      writeStart,
      end: start + (exchange.latencyMs ?? 0),
      newWords,
      hosts: hostsOf(appOriginOf(exchange), mirrorOriginOf(this.#baseUrl, sent)),
      // A form's token only fits its own side's cookie, so both are swapped or neither.
      keepsTokens: hasCredential || !mirror || fieldValue(mirror, 'set-cookie') === undefined,
      ...this.#memory,
    };
  }

  #mirrorPath(request: Request): string {
    return this.#baseUrl.replace(/^\w+:\/\/[^/]*/, '') + pathOf(request);
  }
}

function wasAccepted({ exchange }: SessionRequest, mirror: Response | undefined): boolean {
  const app = exchange.response ?? exchange.responseHead;
  return app !== undefined && mirror !== undefined && !isError(app.status) && !isRefused(app, mirror);
}

/** An id of letters alone would be taken for the name of a resource. */
function withoutIds(path: string, replaced: ReadonlyMap<string, string>): string {
  const ids = new Set(replaced.values());
  return ids.size === 0 ? path : path.replace(/[^/]+/g, (segment) => (ids.has(segment) ? '0' : segment));
}
