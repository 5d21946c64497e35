import type { Translator } from '../../analysis/sessions/translator.ts';
import { decodeBody, withPlainBody } from '../../core/content/coding.ts';
import { type Message, type Request, withField } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import { type Exchange, wholeResponse } from '../../core/pipeline/exchange.ts';
import { Redactor } from '../../core/rules/redaction.ts';
import { type RuleSettings, Rules } from '../../core/rules/rules.ts';
import { type Prepared, pack } from '../messages.ts';

/** Applies all of one output's rules, those that open bodies too. */
export class Preparer {
  readonly rules: Rules;
  readonly #settings: RuleSettings;
  readonly #redactor: Redactor;

  /** `settings` has its patterns compiled. */
  constructor(settings: RuleSettings) {
    this.rules = new Rules(settings);
    this.#settings = settings;
    this.#redactor = new Redactor(settings);
  }

  prepare(exchange: Exchange): Prepared {
    const { request } = exchange;
    const response = wholeResponse(exchange);
    // The filters of a cheap request have had their say, beside the relay.
    if (this.rules.isCostly(request) && !this.rules.accepts(request)) return 'skipped_rule';
    try {
      return {
        request: pack(this.rules.rewrite(this.#clean(request))),
        response: response && pack(this.#clean(response)),
      };
    } catch (error) {
      return error instanceof RangeError ? 'skipped_costly' : 'skipped_unredactable';
    }
  }

  /** The mirror's own values are no secret of the client's, so they are not redacted. */
  prepareTranslated(
    request: Request,
    { replaced, ownFields }: Pick<Translator, 'replaced' | 'ownFields'>,
  ): Request | Loss {
    const { redactHeaders, redactFields, prettify } = this.#settings;
    try {
      let cleaned = prettify ? decompressed(request) : request;
      if (redactHeaders.length + redactFields.length > 0)
        cleaned = new Redactor(this.#settings, new Set(replaced.keys())).redact(cleaned);
      for (const field of ownFields) if (redactHeaders.includes(field.key)) cleaned = withField(cleaned, field);
      return this.rules.rewrite(cleaned);
    } catch (error) {
      return error instanceof RangeError ? 'skipped_costly' : 'skipped_unredactable';
    }
  }

  #clean<M extends Message>(message: M): M {
    return this.#redactor.redact(this.#settings.prettify ? decompressed(message) : message);
  }
}

function decompressed<M extends Message>(message: M): M {
  try {
    return message.body.length === 0 ? message : withPlainBody(message, decodeBody(message, LIMITS.decodedBodyBytes));
  } catch {
    return message;
  }
}

/** A pattern crosses to this process as its source alone. */
export async function withCompiledPatterns(settings: RuleSettings): Promise<RuleSettings> {
  const { allowUrls, disallowUrls, basicAuthFilters, allowHeaders, disallowHeaders, rewriteUrls, rewriteHeaders } =
    settings;
  const lists = [allowUrls, disallowUrls, basicAuthFilters, allowHeaders, disallowHeaders, rewriteUrls, rewriteHeaders];
  if (lists.every((list) => list.length === 0)) return settings;
  const { Pattern } = await import('../../core/rules/pattern.ts');
  const compile = ({ source }: { source: string }): InstanceType<typeof Pattern> => new Pattern(source);
  const inRule = <Rule extends { pattern: { source: string } }>(rule: Rule): Rule => ({
    ...rule,
    pattern: compile(rule.pattern),
  });
  return {
    ...settings,
    allowUrls: allowUrls.map(compile),
    disallowUrls: disallowUrls.map(compile),
    basicAuthFilters: basicAuthFilters.map(compile),
    allowHeaders: allowHeaders.map(inRule),
    disallowHeaders: disallowHeaders.map(inRule),
    rewriteUrls: rewriteUrls.map(inRule),
    rewriteHeaders: rewriteHeaders.map(inRule),
  };
}
