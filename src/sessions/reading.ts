import { Editor } from '../content/editor.ts';
import { apparentKind, declaredKind } from '../content/kind.ts';
import type { Value } from '../content/value.ts';
import { DecodedResponse } from '../diff/decoded-response.ts';
import { fnv1a } from '../fnv.ts';
import { fieldValue, isSafeMethod, toWireText } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { LIMITS } from '../limits.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import { classOf, fieldContext, isIdShaped, segmentScope } from './pairs/scopes.ts';
import type { Credential } from './users/credentials.ts';
import { carriedCredentials, headerCredentials, isLoginPath, isUnguessable } from './users/credentials.ts';

/** What one exchange shows on the app's side, as far as sessions need it. */
export interface AppReading {
  readonly carried: readonly Credential[];
  /** Long random values elsewhere in the request, of which one may be a token. */
  readonly sentValues: readonly string[];
  readonly givenTokens: readonly Credential[];
  /** As `[scope, id]`. */
  readonly pathIds: readonly ScopedId[];
  readonly sentIds: readonly ScopedId[];
  readonly shownIds: readonly ScopedId[];
  /** Digests of the random-looking words in the request, and in the answer. */
  readonly sentWords: readonly number[];
  readonly shownWords: readonly number[];
}

export type ScopedId = readonly [scope: string, id: string];

const RANDOM_WORD = /[A-Za-z\d]{8,}/g;
const ID_IN_TEXT = /\/([a-z][a-z_-]{0,40})\/(\d{1,18})(?![\w-])|id="([a-z]{1,40})[-_](\d{1,18})\b/gi;
const MOST_TOKENS = 8;

function push<Item>(list: Item[], item: Item, most: number = LIMITS.pairsPerExchange): void {
  if (list.length < most) list.push(item);
}

function addWords(words: number[], text: string): void {
  for (const word of text.match(RANDOM_WORD) ?? []) if (/\d|.[A-Z].*[A-Z]/.test(word)) push(words, fnv1a(word));
}

export function idOfValue({ place, name, owner = '', text }: Value, path: string): ScopedId | undefined {
  const id = place === 'path' ? text?.replace(/\.[a-z]{2,5}$/i, '') : text;
  if (id === undefined || !isIdShaped(id)) return undefined;
  const scope = place === 'path' ? segmentScope(name) : fieldContext(name, owner, path)?.scope;
  return scope ? [scope, id] : undefined;
}

export function readApp({ request, response, responseHead }: Exchange): AppReading {
  const [path, carried] = [pathOf(request), carriedCredentials(request)];
  const [sentValues, givenTokens]: [string[], Credential[]] = [[], []];
  const [pathIds, sentIds, shownIds]: [ScopedId[], ScopedId[], ScopedId[]] = [[], [], []];
  const [sentWords, shownWords]: [number[], number[]] = [[], []];

  const asked = new Editor({
    replace(value): undefined {
      const id = idOfValue(value, path);
      if (id) push(value.place === 'path' && path.includes(`/${value.name}/`) ? pathIds : sentIds, id);
      if (!value.text || !isUnguessable(value.text)) return;
      push(sentValues, value.text, MOST_TOKENS);
      addWords(sentWords, value.text);
    },
  });
  attempt(() => {
    asked.url(request.target);
    asked.body(request);
  });
  for (const { key, value } of request.fields)
    if (key === 'authorization' || key === 'if-match') addWords(sentWords, value);

  const head = response ?? responseHead;
  const isLogin = !isSafeMethod(request.method) && isLoginPath(path);
  const shown = new Editor({
    replace(value): undefined {
      const { name, owner = '', text = '', place } = value;
      const id = place === 'path' || /(?:id|pk)s?$/i.test(name) ? idOfValue(value, path) : undefined;
      if (id) push(shownIds, id);
      if (text.length < 8 || place === 'path') return;
      const isNamed =
        classOf(name) === 'token' ||
        (/^(?:id|value)$/.test(name) && classOf(owner) === 'token') ||
        text.startsWith('eyJhbG');
      if ((isNamed || isLogin) && isUnguessable(text, isNamed))
        push(givenTokens, { cookie: undefined, value: text, strength: isNamed ? 1 : 0 }, MOST_TOKENS);
    },
  });
  if (head) {
    givenTokens.push(...headerCredentials(head));
    for (const { key, value } of head.fields)
      if (/^(?:location|etag|link|x-.*(?:token|cursor))$/.test(key)) addWords(shownWords, value);
    attempt(() => shown.head(head));
  }
  attempt(() => {
    const type = response && declaredKind(fieldValue(response, 'content-type') ?? '');
    const isAsset = type === 'media' || type === 'style' || (type === 'script' && isSafeMethod(request.method));
    const text = response && !isAsset ? new DecodedResponse(response).text : undefined;
    if (text === undefined) return;
    const isJson = apparentKind(text) === 'json';
    // What a user's page gives is for that user, whose next request waits for it anyway.
    if (isJson || carried.length === 0 || !isSafeMethod(request.method)) addWords(shownWords, text);
    if (isJson) return void shown.content(toWireText(text), 'application/json');
    const scopes = new Map<string, string | undefined>();
    for (const [, segment, id, word, elementId] of text.matchAll(ID_IN_TEXT)) {
      const name = segment ?? word ?? '';
      if (!scopes.has(name)) scopes.set(name, segmentScope(name));
      const scope = scopes.get(name);
      if (scope) push(shownIds, [scope, id ?? elementId ?? '']);
    }
  });
  return {
    carried,
    sentValues,
    givenTokens,
    pathIds,
    sentIds,
    shownIds,
    sentWords,
    shownWords,
  };
}

/** What cannot be read has no values to follow. */
function attempt(read: () => void): void {
  try {
    read();
  } catch {
    // The values before the fault have been noted.
  }
}
