// What one request or one answer holds, as far as sessions need it.

import { Editor } from '../../core/content/editor.ts';
import { apparentKind, declaredKind } from '../../core/content/kind.ts';
import type { Value } from '../../core/content/value.ts';
import { isSafeMethod, type Request, type Response, toWireText } from '../../core/http/message.ts';
import { URL_HEADERS } from '../../core/http/query.ts';
import { pathOf } from '../../core/http/serialize.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Exchange } from '../../core/pipeline/exchange.ts';
import { DecodedResponse } from '../diff/responses/decoded-response.ts';
import { randomWordsOf } from './pairs/words.ts';
import { NamedBeside, otherScopesOf } from './records/other-scopes.ts';
import type { ScopedId } from './records/scopes.ts';
import {
  idOfKey,
  idOfValue,
  isIdName,
  resourcePathOf,
  scopedId,
  segmentScope,
  valueClassOf,
} from './records/scopes.ts';
import type { Credential } from './users/credentials.ts';
import {
  carriedCredentials,
  headerCredentials,
  isLoginPath,
  isUnguessable,
  SOME_SECRET,
  UNNAMED,
} from './users/credentials.ts';

export interface RequestReading {
  readonly carried: readonly Credential[];
  /** Long random values outside its cookies and headers, of which one may be a token. */
  readonly longValues: readonly string[];
  readonly pathIds: readonly ScopedId[];
  readonly otherIds: readonly ScopedId[];
  /** Its JSON keys, and its values in the other scopes that they may belong to. */
  readonly possibleIds: readonly ScopedId[];
  readonly namedBeside: ReturnType<NamedBeside['found']>;
  /** The digests of its random words: those under a token's name, and the others. */
  readonly tokenWords: readonly number[];
  readonly dataWords: readonly number[];
  readonly hasPassword: boolean;
}

export interface AnswerReading {
  readonly tokens: readonly Credential[];
  readonly ids: readonly ScopedId[];
  /** The digests of its random words. */
  readonly words: readonly number[];
}

/** The app's side of one exchange. */
export interface AppReading {
  readonly request: RequestReading;
  readonly answer: AnswerReading;
}

/** As in `/orders/7`, `id="order-7"`, `?order_id=7` or `name="order_id" value="7"`. */
const ID_IN_TEXT =
  /\/([a-z][a-z_-]{0,40})\/([a-z]{0,12}\d[a-z\d]{0,17})(?![\w-])|id="([a-z]{1,40})[-_](\d{1,18})\b|[?&;"]([a-z]{1,40})_id(?:=|" value=")([^\s"'&<>#]{1,64})/gi;
const HEADERS_WITH_VALUES = /^(?:location|etag|link|x-.*(?:token|cursor))$/;
const TOKEN_HEADERS = /^(?:authorization|if-match|x-.*token)$/;
const PASSWORD_NAME = /pass(?:w|\]?$)|pwd/i;
const MOST_TOKENS = 8;
const SHORTEST_TOKEN = 8;

/** A mirror, its baseline and their clones share one reading. */
const readings = new WeakMap<Exchange, { request: RequestReading; answer?: AnswerReading }>();

export function readApp(exchange: Exchange): { readonly request: RequestReading; answer(): AnswerReading } {
  const known = readings.get(exchange) ?? { request: readRequest(exchange.request) };
  readings.set(exchange, known);
  const answer = (): AnswerReading => {
    known.answer ??= readAnswer(exchange, exchange.response?.kind === 'whole');
    return known.answer;
  };
  return { request: known.request, answer };
}

export function readAnswer({ request, response }: Exchange, opensBody: boolean): AnswerReading {
  const head = response?.message;
  if (!head) return { tokens: [], ids: [], words: [] };
  const text = textOf(request, opensBody ? attempt(() => new DecodedResponse(head)) : undefined);
  return { words: wordsIn(head, text), ...valuesIn(request, head, text) };
}

/** Undefined for an answer that holds nothing to send back. */
export function textOf({ method }: Request, body: DecodedResponse | undefined): string | undefined {
  const kind = body && declaredKind(body.contentType);
  const isAsset = kind === 'media' || kind === 'style' || (kind === 'script' && isSafeMethod(method));
  return isAsset ? undefined : attempt(() => body?.text);
}

export function wordsIn({ fields }: Response, text: string | undefined): number[] {
  const texts = fields.filter(({ key }) => HEADERS_WITH_VALUES.test(key)).map(({ value }) => value);
  return [...texts, text ?? ''].flatMap(randomWordsOf);
}

function readRequest(request: Request): RequestReading {
  const path = resourcePathOf(request);
  const longValues: string[] = [];
  const pathIds: ScopedId[] = [];
  const otherIds: ScopedId[] = [];
  const possibleIds: ScopedId[] = [];
  const tokenWords: number[] = [];
  const dataWords: number[] = [];
  const beside = new NamedBeside();
  const isRead = isSafeMethod(request.method);
  let hasPassword = false;
  const editor = new Editor({
    replace(value): undefined {
      const { place, name, text } = value;
      const id = idOfValue(value, path);
      if (id) push(place === 'path' && path.includes(`${name}/${text}`) ? pathIds : otherIds, id);
      for (const scope of id ? otherScopesOf(value, id, path, isRead) : [])
        push(possibleIds, scopedId({ scope, as: 'id' }, text ?? ''));
      if (otherIds.length < LIMITS.pairsPerExchange) beside.add(value);
      hasPassword ||= place !== 'path' && PASSWORD_NAME.test(name);
      if (!text || !isUnguessable(text)) return;
      push(longValues, text, MOST_TOKENS);
      for (const word of randomWordsOf(text)) push(valueClassOf(name) ? tokenWords : dataWords, word);
    },
    replaceKey(key, owner): undefined {
      const id = idOfKey(key, owner, path);
      if (id) push(possibleIds, id);
    },
  });
  attempt(() => {
    editor.url(request.target);
    editor.body(request);
  });
  for (const { key, value } of request.fields) if (TOKEN_HEADERS.test(key)) tokenWords.push(...randomWordsOf(value));
  const namedBeside = beside.found();
  for (const { scope, text = '' } of namedBeside) push(possibleIds, scopedId({ scope, as: 'id' }, text));
  return {
    namedBeside,
    carried: carriedCredentials(request),
    longValues,
    pathIds,
    otherIds,
    possibleIds,
    tokenWords,
    dataWords,
    hasPassword,
  };
}

export function valuesIn(request: Request, head: Response, text: string | undefined): Omit<AnswerReading, 'words'> {
  const path = resourcePathOf(request);
  const isLogin = !isSafeMethod(request.method) && isLoginPath(pathOf(request));
  const tokens = headerCredentials(head);
  const ids: ScopedId[] = [];
  const editor = new Editor({
    replace(value): undefined {
      const mayBeId = value.place === 'path' || /(?:id|pk)s?$/i.test(value.name);
      const id = mayBeId ? idOfValue(value, path) : undefined;
      if (id) push(ids, id);
      const token = tokenIn(value, isLogin);
      if (token) push(tokens, token, MOST_TOKENS);
    },
  });
  attempt(() => {
    for (const { key, value } of head.fields) if (URL_HEADERS.includes(key)) editor.url(value);
  });
  attempt(() => {
    if (text === undefined) return;
    if (apparentKind(text) === 'json') editor.content(toWireText(text), 'application/json');
    else addIdsInText(ids, text);
  });
  return { tokens, ids };
}

/** In the answer to a login, a token needs no name. */
function tokenIn({ place, name, owner = '', text = '' }: Value, isLogin: boolean): Credential | undefined {
  if (text.length < SHORTEST_TOKEN || place === 'path') return undefined;
  const isNamed =
    valueClassOf(name) === 'token' ||
    (/^(?:id|value)$/.test(name) && valueClassOf(owner) === 'token') ||
    text.startsWith('eyJhbG');
  // A user's id is no secret, but the id that a login gives at the top of its answer may be the session's.
  const mayBeUnnamed = isLogin && (!isIdName(name) || (name === 'id' && owner === ''));
  if (!(isNamed || mayBeUnnamed) || !isUnguessable(text, isNamed)) return undefined;
  return { cookieName: undefined, value: text, strength: isNamed ? SOME_SECRET : UNNAMED };
}

function addIdsInText(ids: ScopedId[], text: string): void {
  ID_IN_TEXT.lastIndex = 0;
  for (
    let found = ID_IN_TEXT.exec(text);
    found && ids.length < LIMITS.pairsPerExchange;
    found = ID_IN_TEXT.exec(text)
  ) {
    // Each of the pattern's three forms has its own two groups.
    const scope = segmentScope(found[1] ?? found[3] ?? found[5] ?? '');
    if (scope) ids.push(scopedId({ scope, as: 'id' }, found[2] ?? found[4] ?? found[6] ?? ''));
  }
}

function push<Item>(list: Item[], item: Item, most: number = LIMITS.pairsPerExchange): void {
  if (list.length < most) list.push(item);
}

/** What cannot be read has no values to follow. */
function attempt<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    // The values before the fault have been noted.
    return undefined;
  }
}
