import { codingNames } from '../content/coding.ts';
import type { Cookie } from '../content/cookies.ts';
import { Editor } from '../content/editor.ts';
import { apparentKind } from '../content/kind.ts';
import type { Value } from '../content/value.ts';
import type { Origin } from '../diff/origins.ts';
import { isFieldLine } from '../http/head.ts';
import type { Field, Request } from '../http/message.ts';
import { fromWireText, makeField, mediaType, nameOf, toWireText, withField, withoutFields } from '../http/message.ts';
import { escapeTarget } from '../http/query.ts';
import { pathOf } from '../http/serialize.ts';
import { LIMITS } from '../limits.ts';
import type { Ids } from './pairs/ids.ts';
import { ANYWHERE, EVERYONE, type Pairs } from './pairs/pairs.ts';
import { classOf, segmentScope } from './pairs/scopes.ts';
import { idOfValue } from './reading.ts';
import type { CopyCookies } from './users/copy-cookies.ts';
import { isUnguessable } from './users/credentials.ts';

/** What one request is translated with. */
export interface Vocabulary {
  readonly pairs: Pairs;
  readonly ids: Ids;
  /** The sessions whose pairs apply, and then everyone. */
  readonly owners: readonly string[];
  readonly cookies: CopyCookies;
  readonly app: Origin;
  /** The scheme and host under which the mirror will see itself. */
  readonly mirrorOrigin: string;
}

const LONG_WORDS: readonly RegExp[] = [/[\w+/=.~|-]{16,}/g, /[\w-]{16,}/g, /[A-Za-z\d]{16,}/g];
const LONG_NAME = /(?<=^|[?&]|[; ]name=")[\w$%]{16,200}(?=[="])/g;
const VALIDATORS = /^if-(?:match|none-match|range|(?:un)?modified-since)$/;
const PLAIN_HEADERS =
  /^(?:host|cookie|accept|content-|user-agent|sec-|connection|referer|cache-control|upgrade|x-forwarded-(?:for|proto|port)|x-request-)/;
const SHORTEST_ANYWHERE = 8;

export function validatorScope(path: string): string {
  return `validator ${path}`;
}

/** Makes a request say to the mirror what the client would have said to it. Every byte with no pair stays. */
export class Translator {
  /** The mirror's values that were put in, and the app's that they replaced. */
  readonly replaced = new Map<string, string>();
  /** The headers that now hold nothing of the client's. */
  readonly ownFields: Field[] = [];
  readonly #vocabulary: Vocabulary;
  readonly #request: Request;
  readonly #path: string;
  readonly #editor: Editor = new Editor({ replace: (value) => this.#replace(value) });

  constructor(request: Request, vocabulary: Vocabulary) {
    this.#request = request;
    this.#path = pathOf(request);
    this.#vocabulary = vocabulary;
  }

  translate(): Request {
    const { target, fields, body } = this.#request;
    const { pairs, cookies } = this.#vocabulary;
    const asset = body.length === 0 && target.includes('.') ? pairs.use([EVERYONE], 'asset', target) : undefined;
    let request: Request = {
      ...this.#request,
      target: asset ? escapeTarget(toWireText(asset)) : this.#inNames(this.#editor.url(target)),
      fields: fields.map((field) => this.#field(field)),
    };
    if (cookies.isChanged) {
      const line = (list: readonly Cookie[]): Field =>
        makeField('Cookie', list.map(({ name, value }) => `${name}=${value}`).join('; '));
      const own = cookies.cookies.filter((cookie) => 'expires' in cookie);
      request =
        cookies.cookies.length > 0 ? withField(request, line(cookies.cookies)) : withoutFields(request, ['cookie']);
      if (own.length > 0) this.ownFields.push(line(own));
    }
    try {
      request = this.#editor.body(request);
    } catch (error) {
      // A body that cannot be read goes as it is.
      if (error instanceof RangeError) return request;
    }
    const isForm = /form/.test(mediaType(request)) && codingNames(request).length === 0;
    return isForm
      ? { ...request, body: Buffer.from(this.#inNames(request.body.toString('latin1')), 'latin1') }
      : request;
  }

  #field(field: Field): Field {
    const { key, value } = field;
    const { pairs, owners, app, mirrorOrigin } = this.#vocabulary;
    let text: string | undefined;
    if (key === 'origin' || key === 'referer') text = this.#editor.url(this.#withOrigin(value) ?? value);
    else if (key === 'x-forwarded-host')
      text = app.hosts.includes(value.toLowerCase()) ? mirrorOrigin.replace(/.*\//, '') : undefined;
    else if (VALIDATORS.test(key)) text = pairs.use(owners, validatorScope(this.#path), value) ?? this.#long(value);
    else if (!PLAIN_HEADERS.test(key)) {
      const [, scheme = '', token = ''] = /^((?:[A-Za-z]+ +)?)(.*)$/s.exec(value) ?? [];
      const mirror = this.#replace({ place: 'parameter', name: key, text: fromWireText(token) });
      text = mirror === undefined ? undefined : scheme + toWireText(mirror);
      if (text !== undefined && isFieldLine(`a:${text}`) && this.replaced.has(mirror as string))
        this.ownFields.push(makeField(nameOf(field), text));
    }
    // What the mirror said stays text: it cannot end a header.
    return text === undefined || text === value || !isFieldLine(`a:${text}`) ? field : makeField(nameOf(field), text);
  }

  #replace(value: Value): string | undefined {
    const { text, place } = value;
    if (!text) return undefined;
    const mirror = this.#whole(value, text);
    if (mirror !== undefined) {
      this.replaced.set(mirror, text);
      return mirror;
    }
    const moved = place === 'parameter' ? this.#withOrigin(text) : undefined;
    if (moved !== undefined) return fromWireText(this.#editor.url(toWireText(moved)));
    // The editor goes into a URL or JSON by itself.
    return /^(?:https?:)?\/\S*$/.test(text) || apparentKind(text) ? undefined : this.#long(text);
  }

  #whole(value: Value, text: string): string | undefined {
    const { pairs, ids, owners, cookies } = this.#vocabulary;
    const { place, name, owner } = value;
    const nameClass = place === 'path' ? undefined : classOf(name);
    const scopes = [
      ...(place === 'path' ? [] : [`field ${name}`]),
      ...(nameClass ? [nameClass] : []),
      ...(text.length >= SHORTEST_ANYWHERE ? [ANYWHERE] : []),
    ];
    // Each is looked up, so that each learns that its value was sent back.
    const offered = scopes.map((scope) => pairs.use(owners, scope, text)).find((mirror) => mirror !== undefined);
    const known = cookies.decoded.get(text) ?? offered;
    if (known !== undefined) return known;
    const created = isUnguessable(text) ? ids.allMirrorsOf(text)[0] : undefined;
    const [scope, id = ''] = idOfValue(value, this.#path) ?? [];
    if (scope === undefined || created !== undefined) return created;
    // An element's id, such as `post-7`, names its own scope.
    const [, word = '', digits = ''] = /^([a-z]+[-_])(\d+)$/i.exec(id) ?? [];
    const wordScope = segmentScope(word);
    const inWord = wordScope && (ids.mirrorOf(wordScope, digits) ?? pairs.use(owners, `id ${wordScope}`, digits));
    if (inWord) return word + inWord + text.slice(id.length);
    const number = /^\d+(?=-)/.exec(id)?.[0];
    for (const part of number ? [id, number] : [id]) {
      // A call's arguments name no resource, but an id that only one record has is clear.
      const all = /^(?:variables|input|params)$/.test(owner ?? '') && name === 'id' ? ids.allMirrorsOf(part) : [];
      const mirror =
        ids.mirrorOf(scope, part) ?? pairs.use(owners, `id ${scope}`, part) ?? (all.length === 1 ? all[0] : undefined);
      if (mirror !== undefined) return mirror + text.slice(part.length);
    }
    return undefined;
  }

  /** Replaces the long random words in a text. */
  #long(text: string): string | undefined {
    const { pairs, ids, owners } = this.#vocabulary;
    const replaceAt = (part: string, level: number): string => {
      const pattern = LONG_WORDS[level];
      const mirrorOf = (word: string): string | undefined =>
        level > 0 && word === part ? undefined : (pairs.use(owners, ANYWHERE, word) ?? ids.allMirrorsOf(word)[0]);
      return pattern ? part.replace(pattern, (word) => mirrorOf(word) ?? replaceAt(word, level + 1)) : part;
    };
    const replaced = text.length <= LIMITS.headBytes ? replaceAt(text, 0) : text;
    return replaced === text ? undefined : replaced;
  }

  /** Some frameworks use a token as the name of a field. */
  #inNames(wire: string): string {
    return wire.replace(LONG_NAME, (name) => {
      const mirror = /\d/.test(name) ? this.#long(name) : undefined;
      return mirror !== undefined && /^[\w$%]+$/.test(mirror) ? mirror : name;
    });
  }

  #withOrigin(url: string): string | undefined {
    const { app, mirrorOrigin } = this.#vocabulary;
    const [origin = '', host = ''] = /^https?:\/\/([^/?#\s]+)(?=\S*$)/i.exec(url) ?? [];
    const isApps = app.hosts.includes(host.toLowerCase()) && !mirrorOrigin.endsWith(`//${host}`);
    return isApps ? mirrorOrigin + url.slice(origin.length) : undefined;
  }
}
