import type { Message, Request } from '../http/message.ts';
import { fieldValues, fromWireText, makeField, nameOf, toWireText } from '../http/message.ts';
import { URL_HEADERS } from '../http/query.ts';
import { LIMITS } from '../limits.ts';
import { editAsText } from './charset.ts';
import { decodeBody, withBody } from './coding.ts';
import { replaceInJson } from './json.ts';
import { apparentKind, type ContentKind, declaredKind } from './kind.ts';
import { replaceInMarkup } from './markup-values.ts';
import { editParts, type Part } from './multipart.ts';
import { replaceInParameters, replaceInUrl } from './url.ts';
import { type KeyReplacer, type Replacer, UnreadableError } from './value.ts';

export interface EditorOptions {
  readonly replace: Replacer;
  readonly replaceKey?: KeyReplacer;
  /** Gets what could not be read: a whole body, or a value that starts as JSON or XML and is none. It may throw. */
  readonly onUnread?: (text: string) => void;
  /** In HTML, show only the controls of forms. */
  readonly isForControlsOnly?: boolean;
}

/** As in `name=value`. */
const FORM_LIKE = /^[\w%[\].-]+=[!-~]*$/;
/** As in `/orders/7`, `https://shop.test/` or `edit?id=7`. */
export const URL_LIKE = /^(?:https?:\/\/|\/|[\w./-]*[?#][\w%[\].-]+=)\S*$/i;

/** Reads a message's values with their places, and replaces them in place, also those inside other values. */
export class Editor {
  readonly #options: EditorOptions;
  #depth = 0;

  constructor(options: EditorOptions) {
    this.#options = options;
  }

  /** `url` is Latin-1, as heads are. */
  url(url: string): string {
    return replaceInUrl(url, this.#visit);
  }

  /** Edits a request's target, and the headers that hold a URL. */
  head<M extends Message | Request>(message: M): M {
    const fields = message.fields.map((field) => {
      const value = URL_HEADERS.includes(field.key) ? this.url(field.value) : field.value;
      return value === field.value ? field : makeField(nameOf(field), value);
    });
    return { ...message, fields, ...('target' in message && { target: this.url(message.target) }) };
  }

  /** Returns the message itself when nothing changes. Throws when the body cannot be decoded, or is not of its type. */
  body<M extends Message>(message: M): M {
    if (message.body.length === 0) return message;
    // Servers disagree on which of several types counts, so each one does.
    const types = [...new Set(fieldValues(message, 'content-type'))];
    if (types.length > LIMITS.contentTypes) throw new UnreadableError('too many content types');
    const before = decodeBody(message, LIMITS.decodedBodyBytes).toString('latin1');
    const after = (types.length > 0 ? types : ['']).reduce((wire, type) => this.content(wire, type), before);
    return after === before ? message : withBody(message, Buffer.from(after, 'latin1'));
  }

  /** `wire` is a decoded body, as Latin-1. */
  content(wire: string, contentType: string): string {
    const kind = declaredKind(contentType);
    if (kind === 'multipart') return this.#deeper(() => editParts(wire, contentType, (part) => this.#part(part)));
    if (kind === 'json' || kind === 'json-lines')
      return editAsText(wire, (text) => replaceInJson(text, this.#visit, this.#options.replaceKey));
    if ((kind === 'form' || kind === 'xml') && wire.includes('\0'))
      throw new UnreadableError('not in an ASCII-based encoding');
    if (kind === 'html' || kind === 'xml') return editAsText(wire, (text) => this.#markup(text, kind));

    return this.#undeclared(wire, kind);
  }

  /** Clients send JSON under any type, and forms under none. */
  #undeclared(wire: string, kind: ContentKind | undefined): string {
    let isRead = false;
    const edited = editAsText(wire, (text) => {
      const result = wire.includes('\0') ? undefined : this.#ifStructured(text);
      isRead = result !== undefined;
      return result ?? text;
    });
    if (isRead || kind === 'media') return edited;
    const isForm = kind === 'form' || (kind === undefined && FORM_LIKE.test(wire));
    if (!isForm || apparentKind(wire)) this.#options.onUnread?.(wire);
    return isForm ? replaceInParameters(wire, this.#visit) : wire;
  }

  readonly #visit: Replacer = (value) => {
    const { text } = value;
    const replacement = this.#options.replace(value);
    if (replacement !== undefined || !text || value.place === 'path') return replacement;
    const inner = this.#inner(text);
    return inner === text ? undefined : inner;
  };

  #inner(text: string): string {
    if (URL_LIKE.test(text)) return this.#deeper(() => fromWireText(this.url(toWireText(text))));
    if (!apparentKind(text)) return text;
    const edited = this.#deeper(() => this.#ifStructured(text));
    if (edited === undefined) this.#options.onUnread?.(text);
    return edited ?? text;
  }

  #part({ names, contentType, fileName, content }: Part): string {
    // Java's and .NET's clients give each field a type.
    const isField = fileName === undefined && (contentType === undefined || /^text\/plain\b/i.test(contentType));
    let edited = content;
    for (const name of names) {
      const replace = (text: string): string =>
        (isField
          ? this.#visit({ place: 'parameter', name, text })
          : this.#options.replace({ place: 'parameter', name, text: undefined })) ?? text;
      edited = isField ? editAsText(edited, replace) : replace(edited);
    }
    return edited === content && (!isField || names.length === 0) ? this.content(content, contentType ?? '') : edited;
  }

  /** Undefined when the text is neither JSON nor markup. */
  #ifStructured(text: string): string | undefined {
    const kind = apparentKind(text);
    if (kind !== 'json') return kind && this.#markup(text, kind);
    try {
      // A first pass, so that no value is shown from what then proves to be something else.
      replaceInJson(text, () => undefined);
    } catch (error) {
      if (error instanceof UnreadableError) return undefined;
      throw error;
    }
    return replaceInJson(text, this.#visit, this.#options.replaceKey);
  }

  #markup(text: string, kind: 'html' | 'xml'): string {
    const { isForControlsOnly, replace } = this.#options;
    const controls: Replacer = (value) => (value.place === 'control' ? replace(value) : undefined);
    return replaceInMarkup(text, kind === 'xml', kind === 'html' && isForControlsOnly ? controls : this.#visit);
  }

  #deeper<Result>(edit: () => Result): Result {
    try {
      if (++this.#depth > LIMITS.nestedValues) throw new RangeError('values nested too deep');
      return edit();
    } finally {
      this.#depth--;
    }
  }
}
