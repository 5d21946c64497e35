import { codingNames } from '../../core/content/coding.ts';
import { type Cookie, cookieText } from '../../core/content/cookies.ts';
import { Editor } from '../../core/content/editor.ts';
import { apparentKind } from '../../core/content/kind.ts';
import { replaceEscaped } from '../../core/content/url.ts';
import type { Value } from '../../core/content/value.ts';
import { isFieldLine } from '../../core/http/head.ts';
import type { Field, Request } from '../../core/http/message.ts';
import {
  fromWireText,
  makeField,
  mediaType,
  nameOf,
  toWireText,
  withField,
  withoutFields,
} from '../../core/http/message.ts';
import { escapeTarget } from '../../core/http/query.ts';
import { pathOf } from '../../core/http/serialize.ts';
import type { Origin } from '../diff/words/origins.ts';
import { ASSETS, FIELD_NAMES, validatorScope } from './pairs/pairs.ts';
import type { Replacements } from './pairs/replacements.ts';
import type { CopyCookies } from './users/copy-cookies.ts';

/** What one request is translated with. */
export interface TranslatorSources {
  readonly replacements: Replacements;
  readonly cookies: CopyCookies;
  /** For a further clone. */
  readonly varied: ((value: Value) => string | undefined) | undefined;
  readonly app: Origin;
  /** The scheme and host under which the mirror will see itself. */
  readonly mirrorOrigin: string;
  /** The path under which the mirror will see a translated request. */
  mirrorPathOf(request: Request): string;
}

const VALIDATORS = /^if-(?:match|none-match|range|(?:un)?modified-since)$/;
const PLAIN_HEADERS =
  /^(?:host|cookie|accept|content-|user-agent|sec-|connection|referer|cache-control|upgrade|x-forwarded-(?:for|proto|port)|x-request-)/;
/** The name of a field that has a digit in it, in a query or a form, and in a multipart body. */
const NAME_IN_QUERY = /(?<=^|[?&])(?=[^=&?]*\d)[^=&?]{1,200}(?==)/g;
const NAME_OF_PART = /(?<=^content-disposition: *form-data; *name=")(?=[^"]*\d)[^"\r]{1,200}(?=")/gim;
const ABSOLUTE_PATH = /^(?:https?:)?\/\S*$/;
/** As in `node/7`. */
const RELATIVE_PATH = /^[a-z][\w.-]*(?:\/[\w.-]+)+$/i;
/** As in the value of `a` in `?a=1;id=7`. */
const MORE_PARAMETERS = /^[^;\s]*(?:;[\w.-]+=[^;]*)+$/;

/** Makes a request say to the mirror what the client would have said to it. Every byte with no pair stays. */
export class Translator {
  /** The headers that now hold nothing of the client's. */
  readonly ownFields: Field[] = [];
  readonly #sources: TranslatorSources;
  readonly #replacements: Replacements;
  readonly #request: Request;
  readonly #editor: Editor = new Editor({
    replace: (value) => this.#replace(value),
    replaceKey: (key, owner) => this.#replacements.ofKey(key, owner),
  });

  constructor(request: Request, sources: TranslatorSources) {
    this.#request = request;
    this.#sources = sources;
    this.#replacements = sources.replacements;
  }

  /** The mirror's values that were put in, and the app's that they replaced. */
  get replaced(): ReadonlyMap<string, string> {
    return this.#replacements.replaced;
  }

  translate(): Request {
    const fields = this.#request.fields.map((field) => this.#field(field));
    return this.#withBody(this.#withCookies({ ...this.#request, target: this.#target(), fields }));
  }

  #target(): string {
    const { target, body } = this.#request;
    const asset = body.length === 0 && target.includes('.') ? this.#replacements.inScope(ASSETS, target) : undefined;
    if (asset) return escapeTarget(toWireText(asset));
    return this.#editor.url(target).replace(/\?.*/, (query) => this.#withNames(query));
  }

  /** A cookie's path may hold an id, so the target is translated first. */
  #withCookies(request: Request): Request {
    const { cookies, mirrorPathOf } = this.#sources;
    const chosen = cookies.sentTo(mirrorPathOf(request), Date.now());
    const all = chosen.map((cookie) => (cookies.sent.includes(cookie) ? this.#clientsCookie(cookie) : cookie));
    if (all.length === cookies.sent.length && all.every((cookie, at) => cookie === cookies.sent[at])) return request;
    const own = chosen.filter((cookie) => !cookies.sent.includes(cookie));
    if (own.length > 0) this.ownFields.push(cookieField(own));
    return all.length > 0 ? withField(request, cookieField(all)) : withoutFields(request, ['cookie']);
  }

  /** A script may keep a token in a cookie of its own. */
  #clientsCookie(cookie: Cookie): Cookie {
    const value = this.#replacements.inText(cookie.value);
    return value === undefined || /[^!-~]|;/.test(value) ? cookie : { name: cookie.name, value };
  }

  #withBody(request: Request): Request {
    let edited = request;
    try {
      edited = this.#editor.body(request);
    } catch (error) {
      // A body that cannot be read goes as it is.
      if (error instanceof RangeError) return request;
    }
    if (!/form/.test(mediaType(edited)) || codingNames(edited).length > 0) return edited;
    const wire = edited.body.toString('latin1');
    const renamed = mediaType(edited).startsWith('multipart/') ? this.#withPartNames(wire) : this.#withNames(wire);
    return renamed === wire ? edited : { ...edited, body: Buffer.from(renamed, 'latin1') };
  }

  #field(field: Field): Field {
    const { key, value } = field;
    const { app, mirrorOrigin } = this.#sources;
    let text: string | undefined;
    if (key === 'origin' || key === 'referer') text = this.#editor.url(this.#withOrigin(value) ?? value);
    else if (key === 'x-forwarded-host')
      text = app.hosts.includes(value.toLowerCase()) ? mirrorOrigin.replace(/.*\//, '') : undefined;
    else if (VALIDATORS.test(key)) text = this.#validator(value);
    else if (!PLAIN_HEADERS.test(key)) text = this.#otherHeader(field);
    // What the mirror said stays text: it cannot end a header.
    return text === undefined || text === value || !isFieldLine(`a:${text}`) ? field : makeField(nameOf(field), text);
  }

  #validator(value: string): string | undefined {
    // Both are looked up, so that each learns that its value was sent back.
    const ofPath = this.#replacements.inScope(validatorScope(pathOf(this.#request)), value);
    const ofWords = this.#replacements.inText(value);
    return ofPath ?? ofWords;
  }

  #otherHeader(field: Field): string | undefined {
    const [, scheme = '', token = ''] = /^((?:[A-Za-z]+ +)?)(.*)$/s.exec(field.value) ?? [];
    const mirror = this.#replace({ place: 'parameter', name: field.key, text: fromWireText(token) });
    if (mirror === undefined) return undefined;
    const text = scheme + toWireText(mirror);
    if (this.replaced.has(mirror) && isFieldLine(`a:${text}`)) this.ownFields.push(makeField(nameOf(field), text));
    return text;
  }

  #replace(value: Value): string | undefined {
    const { text, place } = value;
    if (!text) return undefined;
    const mirror = this.#sources.varied?.(value) ?? this.#replacements.ofValue(value, text);
    if (mirror !== undefined) return mirror;
    const inner = place === 'parameter' ? this.#inParameter(value, text) : undefined;
    if (inner !== undefined && inner !== text) return inner;
    // The editor goes into a URL or JSON by itself.
    return ABSOLUTE_PATH.test(text) || apparentKind(text)
      ? undefined
      : this.#replacements.inText(text, place === 'path');
  }

  #inParameter({ name }: Value, text: string): string | undefined {
    const url = this.#withOrigin(text) ?? (RELATIVE_PATH.test(text) ? text : undefined);
    if (url !== undefined) return fromWireText(this.#editor.url(toWireText(url)));
    if (!MORE_PARAMETERS.test(text)) return undefined;
    return text.replace(/(?:^|;([\w.-]+)=)([^;]*)/g, (whole, own: string | undefined, part: string) => {
      const mirror = this.#replace({ place: 'parameter', name: own ?? name, text: part });
      return whole.slice(0, whole.length - part.length) + (mirror ?? part);
    });
  }

  /** A field's name may hold an id, as `quantity[7]` does, and some frameworks use a token for one. */
  #name(name: string): string | undefined {
    return this.#replacements.inScope(FIELD_NAMES, name) ?? this.#replacements.inText(name);
  }

  #withNames(query: string): string {
    return query.replace(NAME_IN_QUERY, (raw) => replaceEscaped(raw, true, (name) => this.#name(name)));
  }

  #withPartNames(body: string): string {
    return body.replace(NAME_OF_PART, (raw) => {
      const mirror = this.#name(fromWireText(raw));
      return mirror === undefined || /["\r\n]/.test(mirror) ? raw : toWireText(mirror);
    });
  }

  #withOrigin(url: string): string | undefined {
    const { app, mirrorOrigin } = this.#sources;
    const [origin = '', host = ''] = /^https?:\/\/([^/?#\s]+)(?=\S*$)/i.exec(url) ?? [];
    const isApps = app.hosts.includes(host.toLowerCase()) && !mirrorOrigin.endsWith(`//${host}`);
    return isApps ? mirrorOrigin + url.slice(origin.length) : undefined;
  }
}

function cookieField(cookies: readonly Cookie[]): Field {
  return makeField('Cookie', cookies.map(cookieText).join('; '));
}
