import { createHash } from 'node:crypto';
import { decodeText } from '../content/charset.ts';
import { codingNames, decodeBody, isSlowToDecode, withPlainBody } from '../content/coding.ts';
import type { Json } from '../content/json-tree.ts';
import { parseJson } from '../content/json-tree.ts';
import { apparentKind, declaredKind } from '../content/kind.ts';
import type { Markup } from '../content/markup.ts';
import { parseMarkup } from '../content/markup-parser.ts';
import { regularContents } from '../content/regular-html.ts';
import type { TimeLimit } from '../content/time-limit.ts';
import type { Response } from '../http/message.ts';
import { fieldValue, NO_BYTES } from '../http/message.ts';
import { KB, LIMITS } from '../limits.ts';

export type JsonContent =
  { readonly kind: 'json'; readonly value: Json } | { readonly kind: 'json-lines'; readonly value: Json[] };

/** A body's structure. */
export type Content =
  JsonContent | { readonly kind: 'markup'; readonly markup: Markup } | { readonly kind: 'text' | 'binary' };

const RECENT_PAGES = 12;
const LONGEST_RECENT_PAGE = 64 * KB;

const recentPages: { readonly text: string; readonly contentType: string; readonly content: Content }[] = [];

/** A response with its body decoded. The body is read further only on need, and only once. */
export class DecodedResponse {
  readonly response: Response;
  readonly contentType: string;
  readonly bytes: Buffer;
  #text: string | undefined | null = null;
  #content: Content | undefined;

  /** Throws a RangeError when the body is over the limit, and another error when it cannot be decoded. */
  constructor(response: Response) {
    this.response = response;
    this.contentType = fieldValue(response, 'content-type') ?? '';
    this.bytes = decodeBody(response, LIMITS.comparedBodyBytes);
    if (this.bytes.length > LIMITS.comparedBodyBytes) throw new RangeError('the body is too large');
  }

  /** Undefined for a binary body. */
  get text(): string | undefined {
    if (this.#text === null) this.#text = decodeText(this.bytes, this.contentType);
    return this.#text;
  }

  /** Throws a RangeError when the body has too many parts. */
  get content(): Content {
    this.#content ??= parseOnce(this.text, this.contentType);
    return this.#content;
  }

  /** XHTML too. */
  get isXml(): boolean {
    return isXmlType(this.contentType);
  }

  /** What a time limit should judge by. */
  get plain(): Response {
    return codingNames(this.response).length === 0 ? this.response : withPlainBody(this.response, this.bytes);
  }

  /** A binary body is shown by its size and hash. */
  describe(): string {
    return `${this.bytes.length} bytes, SHA-256 ${createHash('sha256').update(this.bytes).digest('hex')}`;
  }
}

export function decodeInTime(response: Response, withinTime: TimeLimit): DecodedResponse {
  return withinTime(isSlowToDecode(response) ? [response] : [], () => new DecodedResponse(response));
}

export function headOf(response: Response): DecodedResponse {
  return new DecodedResponse({ ...response, body: NO_BYTES });
}

/** Following sessions, the verdict and learning each read the same page, one soon after the other. */
function parseOnce(text: string | undefined, contentType: string): Content {
  const known = recentPages.find((page) => page.text === text && page.contentType === contentType);
  if (known) return known.content;
  const content = parse(text, contentType);
  if (content.kind === 'markup' && content.markup.source.length <= LONGEST_RECENT_PAGE) {
    recentPages.unshift({ text: content.markup.source, contentType, content });
    recentPages.splice(RECENT_PAGES);
  }
  return content;
}

function parse(text: string | undefined, contentType: string): Content {
  if (text === undefined) return { kind: 'binary' };
  const declared = declaredKind(contentType);
  const apparent = apparentKind(text);
  if (declared === 'json' || declared === 'json-lines' || apparent === 'json') {
    const value = declared === 'json-lines' ? undefined : parseJson(text);
    if (value !== undefined) return { kind: 'json', value };
    const lines = parseLines(text);
    if (lines) return { kind: 'json-lines', value: lines };
  }
  const kind = declared ?? (contentType === '' ? apparent : undefined);
  if (kind !== 'html' && kind !== 'xml') return { kind: 'text' };
  const isXml = kind === 'xml' || isXmlType(contentType);
  return { kind: 'markup', markup: parseMarkup(text, isXml, isXml ? [] : regularContents(text)) };
}

function isXmlType(contentType: string): boolean {
  return /^[^;]*[/+]xml\s*(?:;|$)/i.test(contentType);
}

function parseLines(text: string): Json[] | undefined {
  const values: Json[] = [];
  for (const line of text.trimEnd().split(/\n\s*/)) {
    const value = parseJson(line);
    if (value === undefined) return undefined;
    values.push(value);
  }
  return values;
}
