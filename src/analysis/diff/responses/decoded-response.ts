import { createHash } from 'node:crypto';
import { decodeText } from '../../../core/content/charset.ts';
import { codingNames, decodeBody, isSlowToDecode, withPlainBody } from '../../../core/content/coding.ts';
import { type Json, parseJson } from '../../../core/content/json-tree.ts';
import { apparentKind, declaredKind } from '../../../core/content/kind.ts';
import type { Markup } from '../../../core/content/markup.ts';
import { parseMarkup } from '../../../core/content/markup-parser.ts';
import { regularContents } from '../../../core/content/regular-html.ts';
import type { TimeLimit } from '../../../core/content/time-limit.ts';
import { sum } from '../../../core/helpers/numbers.ts';
import { fieldValue, NO_BYTES, type Response } from '../../../core/http/message.ts';
import { KB, LIMITS, MB } from '../../../core/limits.ts';

export type JsonContent =
  { readonly kind: 'json'; readonly value: Json } | { readonly kind: 'json-lines'; readonly value: Json[] };

/** A body's structure. */
export type Content =
  JsonContent | { readonly kind: 'markup'; readonly markup: Markup } | { readonly kind: 'text' | 'binary' };

/** What has been read of one body so far. */
interface Reading {
  readonly bytes: Buffer;
  readonly contentType: string;
  readonly text: string | undefined;
  content?: Content;
}

const RECENT_BODIES = 12;
const RECENT_BYTES = 1.5 * MB;
const SHORTEST_RECENT = KB;
/** A larger page's tree is not kept. */
const LONGEST_KEPT_TREE = 64 * KB;

const recent: Reading[] = [];

/** A response with its body decoded. The body is read further only on need, and only once. */
export class DecodedResponse {
  readonly response: Response;
  readonly contentType: string;
  readonly bytes: Buffer;
  #reading: Reading | undefined;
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
    this.#reading ??= readOnce(this.bytes, this.contentType);
    return this.#reading.text;
  }

  /** Throws a RangeError when the body has too many parts. */
  get content(): Content {
    const { text } = this;
    const reading = this.#reading as Reading;
    this.#content ??= reading.content ?? parse(text, this.contentType);
    if (this.#content.kind === 'markup' && this.bytes.length <= LONGEST_KEPT_TREE) reading.content = this.#content;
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
function readOnce(bytes: Buffer, contentType: string): Reading {
  const isWorthKeeping = bytes.length >= SHORTEST_RECENT && bytes.length <= RECENT_BYTES / 3;
  const known = isWorthKeeping && recent.find((each) => each.contentType === contentType && each.bytes.equals(bytes));
  if (known) return known;
  const reading = { bytes, contentType, text: decodeText(bytes, contentType) };
  if (!isWorthKeeping) return reading;
  recent.unshift(reading);
  while (recent.length > RECENT_BODIES || sum(recent.map((each) => each.bytes.length)) > RECENT_BYTES) recent.pop();
  return reading;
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
