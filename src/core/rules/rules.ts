import { type Field, fieldValue, type Message, type Request, type Response } from '../http/message.ts';
import { URL_HEADERS } from '../http/query.ts';
import { LIMITS } from '../limits.ts';
import { buildFilters, type Filter, type FilterSettings } from './filters.ts';
import { isOneOf, type NameTest, redactHeaders } from './names.ts';
import { buildRewrite, type Rewrite, type RewriteSettings } from './rewrites.ts';

export interface RuleSettings extends FilterSettings, RewriteSettings {
  readonly redactHeaders: readonly string[];
  readonly redactFields: readonly string[];
  readonly prettify: boolean;
}

/** What one output does to heads. It opens no body, so it may run beside the relay. */
export class Rules {
  readonly #filters: readonly Filter[];
  readonly #rewrite: Rewrite;
  readonly #isSecretHeader: NameTest | undefined;
  /** The headers that a user's pattern reads, and whether one reads the target. */
  readonly #patterned: ReadonlySet<string>;
  readonly #readsTarget: boolean;
  readonly #settings: RuleSettings;

  constructor(settings: RuleSettings) {
    const { allowHeaders, disallowHeaders, rewriteHeaders, basicAuthFilters } = settings;
    this.#settings = settings;
    this.#filters = buildFilters(settings);
    this.#rewrite = buildRewrite(settings);
    this.#isSecretHeader = settings.redactHeaders.length > 0 ? isOneOf(settings.redactHeaders) : undefined;
    const keys = [...allowHeaders, ...disallowHeaders, ...rewriteHeaders].map(({ key }) => key);
    this.#patterned = new Set(basicAuthFilters.length > 0 ? [...keys, 'authorization'] : keys);
    const { allowUrls, disallowUrls, rewriteUrls, setParams, paramLimiters } = settings;
    this.#readsTarget = [allowUrls, disallowUrls, rewriteUrls, setParams, paramLimiters].some(
      (list) => list.length > 0,
    );
  }

  /** True when the rules have so much text to read that they must run in the copy process. */
  isCostly({ target, fields }: Request): boolean {
    let characters = this.#readsTarget ? target.length : 0;
    if (this.#patterned.size > 0)
      for (const { key, line } of fields) if (this.#patterned.has(key)) characters += line.length;
    return characters > LIMITS.patternCharacters;
  }

  /** True when there may be a field to redact, or a body to decompress. */
  mustOpen(message: Request | Response): boolean {
    const { redactFields, prettify } = this.#settings;
    if (redactFields.length === 0) return prettify && fieldValue(message, 'content-encoding') !== undefined;
    const hasParameters =
      ('target' in message && message.target.includes('=')) || message.fields.some(isUrlWithParameters);
    return hasParameters || message.body.length > 0;
  }

  accepts(request: Request): boolean {
    for (const filter of this.#filters) if (!filter(request)) return false;
    return true;
  }

  redactHeaders<M extends Message>(message: M): M {
    return this.#isSecretHeader ? redactHeaders(message, this.#isSecretHeader) : message;
  }

  /** Comes after redaction, so that no rewrite can move a secret out of sight, and a header that the user sets is kept. */
  rewrite(request: Request): Request {
    return this.#rewrite(request);
  }
}

function isUrlWithParameters({ key, value }: Field): boolean {
  return URL_HEADERS.includes(key) && value.includes('=');
}
