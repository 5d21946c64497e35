import { addToGroup } from '../../../core/helpers/groups.ts';
import { fieldValue } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { CREATED, isError } from '../../../core/http/status.ts';
import { LIMITS } from '../../../core/limits.ts';
import { alignAnswers } from '../../diff/answers.ts';
import type { Difference, Observer, Place } from '../../diff/difference.ts';
import { openDocument } from '../../diff/json/nested.ts';
import { alignMoved } from '../../diff/markup/moved.ts';
import type { DecodedResponse } from '../../diff/responses/decoded-response.ts';
import { wordChanges } from '../../diff/words/changes.ts';
import { findId, type IdRuling } from '../records/id-finder.ts';
import { type IdReading, idReadings, readsAsWord, wholeIdReading } from '../records/id-readings.ts';
import { idKey, isIdName, valueClassOf } from '../records/scopes.ts';
import type { AnswerContext } from './answer-context.ts';
import { AnswerPairs } from './answer-pairs.ts';
import { scopesOf } from './offer-scopes.ts';
import { type Offer, offersIn } from './offers.ts';
import { ANYWHERE, ASSETS, idScope, newPair, type OfferedPair, type Pair, validatorScope } from './pairs.ts';
import { randomWordsOf } from './words.ts';

const UNPAIRED_HEADERS =
  /^(?:date|age|expires|server|via|vary|set-cookie|connection|keep-alive|transfer-encoding|cache-control|server-timing|content-(?!location)|x-(?:runtime|request-id|response-time|powered-by))/;
const UNSENT_ATTRIBUTES = /^(?:nonce|class|style|integrity)$/;
/** The names of ids and checksums. */
const NO_SECRET = /(?:^|_)(?:uu)?id$|Id$|sha\d*$|md5|[cC]hecksum|[dD]igest/;

/** As in `/tickets/show?do=reply;id=7`, where the link's own path names the resource. */
const PATH_BEFORE_ID = /^(?:https?:\/\/[^/]*)?(\/[^?\s]+)\?(?:\S*[&;])?id=/;

interface RuledId {
  readonly ruling: IdRuling;
  readonly offered?: Pair;
}

/** Finds the pairs in two answers. */
export class PairFinder {
  readonly found: AnswerPairs;
  /** The keys of the mirror's ids that stand in the place of others. */
  readonly replacingIds = new Set<number>();
  /** The digests of the app's tokens that the mirror has others for. */
  readonly pairedWords = new Set<number>();
  readonly #context: AnswerContext;
  readonly #observer: Observer;
  /** The paths that the answer's ETag is for. */
  readonly #validatedPaths: string[];
  #offers = 0;

  constructor(context: AnswerContext) {
    this.#context = context;
    this.#validatedPaths = [pathOf(context.request)];
    this.found = new AnswerPairs(context);
    this.#observer = {
      differ: (difference) => this.#differ(difference),
      pairsOf: (id) => context.records.index.mirrorsOf(id),
      restructured: (app, copy, observer) => alignMoved(app, copy, observer),
    };
  }

  read(app: DecodedResponse, copy: DecodedResponse): void {
    const { request, status } = this.#context;
    const location = status === CREATED ? fieldValue(app.response, 'location') : undefined;
    if (location) this.#validatedPaths.push(location.replace(/^https?:\/\/[^/]*/, ''));
    const named = app.response.fields.map(({ key }) => key).filter((key) => !UNPAIRED_HEADERS.test(key));
    const options = {
      request,
      headers: { scope: 'redirects', named },
      isShapeOnly: false,
      opensValues: false,
    } as const;
    alignAnswers(app, copy, options, this.#observer);
  }

  #differ(difference: Difference): void {
    const { place, values, isBuilt } = difference;
    if (!values || (place.within === 'attribute' && UNSENT_ATTRIBUTES.test(place.name))) return;
    // Two lists may hold different records, whose ids and links must not stand for each other.
    if (place.replaced?.differsInWords && place.within !== 'control') return;
    // Inline code is never compared, but it may hold a token.
    if (isBuilt && values[0].length > LIMITS.headBytes) return;
    const { records, writeStart } = this.#context;
    // The usual case, which has nothing to teach.
    const isPlainId = writeStart === undefined && place.name === 'id' && /^\w+$/.test(values[0]);
    if (isPlainId && records.index.mirrorsOf(values[0]).includes(values[1])) return;
    if (place.within === 'header' && /^(?:etag|last-modified)$/.test(place.name))
      for (const path of this.#validatedPaths) this.#shareAsItIs(validatorScope(path), ...values);
    const isDocument = openDocument(difference, this.#observer);
    if (!isDocument) this.#readValues(place, values);
    else if (place.within === 'control')
      this.#offer({ as: 'field', name: place.name, app: values[0], mirror: values[1] }, place);
  }

  #readValues(place: Place, values: readonly [string, string]): void {
    const { hosts, path } = this.#context;
    const changes = wordChanges(...values, hosts);
    for (const { type, old: app, copy } of changes)
      if (type === 'asset' && app.startsWith('/')) this.#shareAsItIs(ASSETS, app, copy);

    const offers = offersIn(place, values, changes);
    const paths = new Set([path, PATH_BEFORE_ID.exec(values[0])?.[1] ?? path]);
    const wholes = [...paths]
      .flatMap((each) => offers.flatMap((offer) => wholeIdReading(offer, place, each) ?? []))
      .filter(({ context }) => context);
    const pieces = changes
      .flatMap((change) => idReadings(change, place, path))
      .filter(
        ({ app, mayBeAmount }) => !mayBeAmount && !readsAsWord(app) && !wholes.some((whole) => whole.app === app),
      );
    const ids = new Map<string, RuledId[]>();
    for (const reading of [...wholes, ...pieces]) addToGroup(ids, reading.app, this.#readId(reading, place));
    for (const offer of offers) {
      const own = ids.get(offer.app) ?? [];
      if (own.some(({ ruling }) => ruling === 'other record')) continue;
      this.#offer(offer, place, own.find(({ offered }) => offered?.mirror === offer.mirror)?.offered);
    }
  }

  #readId(reading: IdReading, place: Place): RuledId {
    const { app, copy: mirror, context } = reading;
    const ruling = findId(reading, place, this.#context);
    if (!context || ruling === 'no id' || ruling === 'other record') return { ruling };
    this.replacingIds.add(idKey(context.scope, mirror));
    if (ruling === 'paired') this.found.addCreated(place, app, mirror);
    else if (this.#hasRoom(place)) return { ruling, offered: this.#offerId(context.scope, app, mirror, place) };
    return { ruling };
  }

  #offerId(scope: string, app: string, mirror: string, place: Place): Pair {
    const { records, start, writeStart = start } = this.#context;
    const row = records.rowOf(scope, app);
    const isOneSort = /\D/.test(app) === /\D/.test(mirror) || app.length === mirror.length;
    const isNew = row.seenAt >= writeStart || records.stateOf(row) === 'deleted';
    const shownBy = this.#shownBy(isOneSort && isNew);
    const areWords = shownBy === 'write' && [app, mirror].some(readsAsWord);
    const firstShownBy = areWords ? 'redirect to words' : shownBy;
    const offer = this.#store([idScope(scope)], app, { mirror, isId: true, firstShownBy }, place);
    row.isOffered = true;
    if (shownBy === 'write') records.pair({ scope, app, mirror, at: writeStart, proof: 'offer', offer });
    return offer;
  }

  /** `asId` is the same two values as a record's ids, which is better evidence of what first showed them. */
  #offer(offer: Offer, place: Place, asId?: Pair): void {
    const { as, name, app, mirror } = offer;
    const { pairs, records, words, owners, keepsTokens, newWords } = this.#context;
    const scopes = scopesOf(offer, place);
    if (scopes.length === 0 || Math.max(app.length, mirror.length) > LIMITS.pairedCharacters) return;
    const isToken = as !== 'segment' && (place.within === 'control' || valueClassOf(name) === 'token');
    if ((isToken && !keepsTokens) || words.forbidPair(app, mirror) || !this.#hasRoom(place)) return;

    const isId = as === 'segment' || isIdName(name);
    const ownWords = randomWordsOf(app);
    if (isToken && ownWords.length === 1 && !mirror.includes(app)) this.pairedWords.add(ownWords[0] as number);
    const shownBy = this.#shownBy(ownWords.some((word) => newWords.has(word)));
    const firstShownBy = isId && asId && shownBy === 'earlier' ? asId.firstShownBy : shownBy;
    const pair = this.#store(scopes, app, { mirror, isId, firstShownBy }, place);
    for (const scope of scopes)
      if (this.#isForEveryone(scope, pair, offer, place)) pairs.share(scope, app, pair, owners);
    if (isToken && scopes.includes(ANYWHERE) && owners.hasSession) pairs.keepLatest(owners, name, pair);
    const isSecret = scopes.includes(ANYWHERE) && (isToken || !NO_SECRET.test(name));
    if (isSecret && !records.index.mirrorsOf(app).includes(mirror)) this.found.addSecrets(app, mirror);
  }

  /** A page that picks a record at random must not redirect other users' requests, so most pairs are one user's. */
  #isForEveryone(scope: string, { isId, firstShownBy }: Pair, { name }: Offer, place: Place): boolean {
    if (scope === ANYWHERE && firstShownBy === 'write' && place.within !== 'control') return true;
    if (isId) return false;
    const nameClass = valueClassOf(name);
    // The client may have a session by the time that it sends the value back.
    if (!this.#context.owners.hasSession && (nameClass || place.within === 'control')) return true;
    // One client hands these on to another, as a browser does an OAuth code.
    return scope === ANYWHERE && place.within !== 'control' && (nameClass === 'token' || place.within === 'header');
  }

  #shownBy(isNew: boolean): Pair['firstShownBy'] {
    const { writeStart, status } = this.#context;
    if (!isNew) return 'earlier';
    return writeStart === undefined || isError(status) ? 'page' : 'write';
  }

  #store(scopes: readonly string[], app: string, offered: OfferedPair, place: Place): Pair {
    const { pairs, owners, route } = this.#context;
    const pair = pairs.offer(owners, scopes, app, { route, ...offered });
    this.found.add(place, app, pair);
    this.#offers++;
    return pair;
  }

  /** Forms come late in a page, and must not lose their place to a long list before them. */
  #hasRoom({ within }: Place): boolean {
    return this.#offers < LIMITS.pairsPerExchange * (within === 'control' ? 2 : 1);
  }

  #shareAsItIs(scope: string, app: string, mirror: string): void {
    const { pairs, owners } = this.#context;
    if (Math.max(app.length, mirror.length) <= LIMITS.pairedCharacters)
      pairs.share(scope, app, newPair({ mirror, isId: false, firstShownBy: 'earlier' }), owners);
  }
}
