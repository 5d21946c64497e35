import type { TimeLimit } from '../../core/content/time-limit.ts';
import { fieldValue, isSafeMethod, type Request, type Response } from '../../core/http/message.ts';
import { pathOf } from '../../core/http/serialize.ts';
import { isError } from '../../core/http/status.ts';
import type { Uncompared } from '../../core/observe/uncompared.ts';
import { mostCopies } from '../../core/rules/limit.ts';
import { isOneOf, type NameTest } from '../../core/rules/names.ts';
import type { AnswerPair } from '../diff/responses/answer-pair.ts';
import type { DecodedResponse } from '../diff/responses/decoded-response.ts';
import { appOriginOf, hostsOf, mirrorOriginOf } from '../diff/words/origins.ts';
import { takeOwnRecords } from './clones/own-records.ts';
import { variedValues } from './clones/varied-fields.ts';
import type { AnswerContext, PairMemory } from './pairs/answer-context.ts';
import type { AnswerPairs } from './pairs/answer-pairs.ts';
import { PairFinder } from './pairs/pair-finder.ts';
import { Pairs } from './pairs/pairs.ts';
import { Replacements } from './pairs/replacements.ts';
import { randomWordsOf, Words } from './pairs/words.ts';
import { textOf, valuesIn, wordsIn } from './reading.ts';
import { noteAlikeIds, proveIds } from './records/evidence.ts';
import { RecordStore, Records } from './records/records.ts';
import { resourcePathOf, type ScopedId } from './records/scopes.ts';
import type { SessionRequest } from './requests.ts';
import type { FollowSettings } from './settings.ts';
import type { TranslatorSources } from './translator.ts';
import { CopyCookies } from './users/copy-cookies.ts';
import { storedCookiesOf } from './users/jar.ts';
import { keepCookies } from './users/keep-cookies.ts';
import { Registry } from './users/registry.ts';

/** What came of one copy. */
export interface CopyOutcome {
  readonly sent: Request;
  readonly replacements: Replacements;
  /** Both sides carried it out. */
  readonly isAccepted: boolean;
  /** As the mirror gave it, if it did. */
  readonly mirror: Response | undefined;
  readonly pair: AnswerPair | Uncompared;
}

/** All that is known of one mirror's sessions: what its answers teach, and what a copy is then translated with. */
export class SessionMemory {
  readonly registry = new Registry();
  readonly #pairs: Pairs;
  readonly #words: Words;
  readonly #records: RecordStore;
  readonly #baseUrl: string;
  readonly #isVaried: NameTest | undefined;
  readonly #withinTime: TimeLimit;

  /** With `first`, it is for a further clone alone, and only its cookies and pairs are its own. */
  constructor(
    { baseUrl, isBaseline, limit, variedFields }: FollowSettings,
    withinTime: TimeLimit,
    first?: SessionMemory,
  ) {
    this.#pairs = first ? new Pairs(first.#pairs) : new Pairs();
    this.#words = first ? first.#words : new Words();
    this.#records = first ? first.#records : new RecordStore(isBaseline, mostCopies(limit));
    this.#baseUrl = baseUrl;
    this.#isVaried = variedFields.length > 0 ? isOneOf(variedFields) : undefined;
    this.#withinTime = withinTime;
  }

  of(clone: number): PairMemory {
    return { pairs: this.#pairs, words: this.#words, records: new Records(this.#records, clone) };
  }

  /** `rewrite` applies the output's rewrites. */
  sourcesFor(followed: SessionRequest, rewrite: (request: Request) => Request): TranslatorSources {
    const { exchange, identity } = followed;
    const { request } = exchange;
    const rewritten = rewrite(request);
    // Behind a router the mirror believes what the copy's own header says.
    const scheme =
      fieldValue(rewritten, 'x-forwarded-proto')?.match(/^https?/)?.[0] ?? this.#baseUrl.replace(/:.*/, '');
    const cookies = new CopyCookies(request, identity);
    return {
      replacements: new Replacements(followed, cookies.counterparts()),
      varied: this.#isVaried && identity.clone > 0 ? variedValues(followed, this.#isVaried) : undefined,
      cookies,
      app: appOriginOf(exchange),
      mirrorOrigin: `${scheme}://${fieldValue(rewritten, 'host')}`,
      mirrorPathOf: (copy) => this.#mirrorPath(copy.target === request.target ? rewritten : rewrite(copy)),
    };
  }

  /** Keeps the mirror's cookies, and what the two answers show about values. */
  learn(followed: SessionRequest, outcome: CopyOutcome): AnswerPairs {
    const { sent, mirror, pair, isAccepted } = outcome;
    const context = this.#contextOf(followed, outcome);
    if (mirror) this.#keepCookies(followed, sent, mirror);
    if (isAccepted) this.#noteAccepted(followed, outcome, context);
    const finder = new PairFinder(context);
    if (typeof pair !== 'string') this.#readAnswers(followed, pair, finder, context);
    // Last, since its own answer may still mention the record.
    const { deleted } = followed.records;
    if (deleted && isAccepted) context.records.noteDeleted(deleted.row, followed.end);
    return finder.found;
  }

  #readAnswers(
    followed: SessionRequest,
    { old: app, copy }: AnswerPair,
    finder: PairFinder,
    context: AnswerContext,
  ): void {
    if (typeof copy === 'string') return;
    try {
      this.#withinTime([app.plain, copy.plain], () => {
        finder.read(app, copy);
        if (app.response.status === copy.response.status && !isError(context.status))
          noteAlike(followed, copy, finder, context);
      });
    } catch {
      // The pairs that were found before the limit stand.
    }
  }

  #keepCookies({ session, identity, cookies }: SessionRequest, sent: Request, answer: Response): void {
    const now = Date.now();
    const mirror = storedCookiesOf(answer, this.#mirrorPath(sent), now);
    if (mirror.length + cookies.set.length + cookies.deleted.length + cookies.given.size === 0) return;
    const changed = keepCookies({ session, carried: identity.credentials, app: cookies, mirror }, now);
    for (const credential of changed) this.registry.resize(credential);
  }

  #noteAccepted(
    { exchange, unseenWords }: SessionRequest,
    { replacements }: CopyOutcome,
    context: AnswerContext,
  ): void {
    proveIds(replacements.usedIds, !isSafeMethod(exchange.request.method), context);
    // A long value that the client supplied first is data, unless it may have come from a page that was left out.
    if (replacements.hasUnknownToken) return;
    const replaced = new Set(unseenWords.length > 0 ? [...replacements.replaced.values()].flatMap(randomWordsOf) : []);
    for (const word of unseenWords) if (!replaced.has(word)) context.words.common.add(word);
  }

  #contextOf(followed: SessionRequest, { sent, replacements, mirror }: CopyOutcome): AnswerContext {
    const { exchange, identity, cookies, owners, start, end, writeStart, newWords } = followed;
    const hasCredential = identity.credentials.length + identity.byValue.size + cookies.given.size > 0;
    return {
      request: exchange.request,
      path: withoutIds(resourcePathOf(exchange.request), replacements.replaced),
      route: followed.route,
      owners,
      status: exchange.response?.message?.status ?? 0,
      start,
      writeStart,
      end,
      newWords,
      hosts: hostsOf(appOriginOf(exchange), mirrorOriginOf(this.#baseUrl, sent)),
      // A form's token only fits its own side's cookie, so both are swapped or neither.
      keepsTokens: hasCredential || !mirror || fieldValue(mirror, 'set-cookie') === undefined,
      ...followed.memory,
    };
  }

  #mirrorPath(request: Request): string {
    return this.#baseUrl.replace(/^\w+:\/\/[^/]*/, '') + pathOf(request);
  }
}

/** The mirror's answer is read only for what is not known yet. */
function noteAlike(
  { records, answer }: SessionRequest,
  mirror: DecodedResponse,
  { replacingIds, pairedWords }: PairFinder,
  context: AnswerContext,
): void {
  const { request, words } = context;
  const text = (): string | undefined => textOf(request, mirror);
  let ids: readonly ScopedId[] | undefined;
  const readIds = (): readonly ScopedId[] => {
    ids ??= valuesIn(request, mirror.response, text()).ids;
    return ids;
  };
  if (context.records.hasSiblings) takeOwnRecords(records, readIds, context);
  noteAlikeIds(records, readIds, replacingIds, context);
  const open = answer.words.filter((word) => !words.common.has(word) && !pairedWords.has(word));
  const mirrors = new Set(open.length > 0 ? wordsIn(mirror.response, text()) : []);
  for (const word of open) if (mirrors.has(word)) words.common.add(word);
}

/** An id of letters alone would be taken for the name of a resource. */
function withoutIds(path: string, replaced: ReadonlyMap<string, string>): string {
  const ids = new Set(replaced.values());
  return ids.size === 0 ? path : path.replace(/[^/]+/g, (segment) => (ids.has(segment) ? '0' : segment));
}
