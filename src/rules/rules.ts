import type { Request, Response } from '../http/message.ts';
import { buildFilters, type FilterSettings } from './filters.ts';
import { isOneOf, redactFields, redactRequestHead } from './redact-head.ts';
import { buildRewrites, type RewriteSettings } from './rewrites.ts';

export interface RedactionSettings {
  /** In lower case. */
  readonly redactHeaders: readonly string[];
  readonly redactFields: readonly string[];
}

export type RuleSettings = FilterSettings & RewriteSettings & RedactionSettings;

/** What one output does to heads. Bodies are cleaned later, on another thread. */
export interface Rules {
  accepts(request: Request): boolean;
  rewrite(request: Request): Request;
  redactResponse(response: Response): Response;
}

export function buildRules(settings: RuleSettings): Rules {
  const filters = buildFilters(settings);
  const rewrites = buildRewrites(settings);
  const redacts = settings.redactHeaders.length + settings.redactFields.length > 0;
  const [isSecretHeader, isSecretField] = [isOneOf(settings.redactHeaders), isOneOf(settings.redactFields)];
  // First, so that no rewrite can move a secret out of sight, and a header that the user sets is kept.
  if (redacts) rewrites.unshift((request) => redactRequestHead(request, isSecretHeader, isSecretField));
  return {
    accepts: (request) => filters.every((filter) => filter(request)),
    rewrite: (request) => rewrites.reduce((changed, rewrite) => rewrite(changed), request),
    redactResponse: (response) => (redacts ? redactFields(response, isSecretHeader, isSecretField) : response),
  };
}
