// What one request or one answer holds, as far as sessions need it.

import { Editor } from '../content/editor.ts';
import { apparentKind, declaredKind } from '../content/kind.ts';
import type { Value } from '../content/value.ts';
import type { DecodedResponse } from '../diff/decoded-response.ts';
import type { Request, Response } from '../http/message.ts';
import { isSafeMethod, toWireText } from '../http/message.ts';
import { URL_HEADERS } from '../http/query.ts';
import { pathOf } from '../http/serialize.ts';
import { LIMITS } from '../limits.ts';
import { randomWordsOf } from './pairs/common-values.ts';
import type { ScopedId } from './pairs/scopes.ts';
import { classOf, idOfKey, idOfValue, isIdName, resourcePathOf, scopedId, segmentScope } from './pairs/scopes.ts';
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
  /** Its JSON keys, of which some may be ids. */
  readonly keyIds: readonly ScopedId[];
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

/** As in `/orders/7`, `id="order-7"`, `?order_id=7` or `name="order_id" value="7"`. */
const ID_IN_TEXT =
  /\/([a-z][a-z_-]{0,40})\/([a-z]{0,12}\d[a-z\d]{0,17})(?![\w-])|id="([a-z]{1,40})[-_](\d{1,18})\b|[?&;"]([a-z]{1,40})_id(?:=|" value=")([^\s"'&<>#]{1,64})/gi;
const HEADERS_WITH_VALUES = /^(?:location|etag|link|x-.*(?:token|cursor))$/;
const PASSWORD_NAME = /pass(?:w|\]?$)|pwd/i;
const MOST_TOKENS = 8;
const SHORTEST_TOKEN = 8;

export function readRequest(request: Request): RequestReading {
  const path = resourcePathOf(request);
  const longValues: string[] = [];
  const pathIds: ScopedId[] = [];
  const otherIds: ScopedId[] = [];
  const keyIds: ScopedId[] = [];
  const tokenWords: number[] = [];
  const dataWords: number[] = [];
  let hasPassword = false;
  const editor = new Editor({
    replace(value): undefined {
      const { place, name, text } = value;
      const id = idOfValue(value, path);
      if (id) push(place === 'path' && path.includes(`${name}/${text}`) ? pathIds : otherIds, id);
      hasPassword ||= place !== 'path' && PASSWORD_NAME.test(name);
      if (!text || !isUnguessable(text)) return;
      push(longValues, text, MOST_TOKENS);
      for (const word of randomWordsOf(text)) push(classOf(name) ? tokenWords : dataWords, word);
    },
    replaceKey(key, owner): undefined {
      const id = idOfKey(key, owner, path);
      if (id) push(keyIds, id);
    },
  });
  attempt(() => {
    editor.url(request.target);
    editor.body(request);
  });
  for (const { key, value } of request.fields)
    if (key === 'authorization' || key === 'if-match') tokenWords.push(...randomWordsOf(value));
  return {
    carried: carriedCredentials(request),
    longValues,
    pathIds,
    otherIds,
    keyIds,
    tokenWords,
    dataWords,
    hasPassword,
  };
}

/** `body` is undefined where only the head is known. */
export function readAnswer(request: Request, head: Response, body: DecodedResponse | undefined): AnswerReading {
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
  const words: number[] = [];
  for (const { key, value } of head.fields) if (HEADERS_WITH_VALUES.test(key)) words.push(...randomWordsOf(value));
  attempt(() => {
    for (const { key, value } of head.fields) if (URL_HEADERS.includes(key)) editor.url(value);
  });
  attempt(() => {
    const text = body && !isAsset(request, body) ? body.text : undefined;
    if (text === undefined) return;
    words.push(...randomWordsOf(text));
    if (apparentKind(text) === 'json') editor.content(toWireText(text), 'application/json');
    else addIdsInText(ids, text);
  });
  return { tokens, ids, words };
}

function isAsset({ method }: Request, { contentType }: DecodedResponse): boolean {
  const kind = declaredKind(contentType);
  return kind === 'media' || kind === 'style' || (kind === 'script' && isSafeMethod(method));
}

/** In the answer to a login, a token needs no name. */
function tokenIn({ place, name, owner = '', text = '' }: Value, isLogin: boolean): Credential | undefined {
  if (text.length < SHORTEST_TOKEN || place === 'path') return undefined;
  const isNamed =
    classOf(name) === 'token' ||
    (/^(?:id|value)$/.test(name) && classOf(owner) === 'token') ||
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
function attempt(read: () => void): void {
  try {
    read();
  } catch {
    // The values before the fault have been noted.
  }
}
