import { digestOf } from '../../core/http/body-digest.ts';
import { NO_BYTES, weightOf } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import { type Exchange, wholeResponse } from '../../core/pipeline/exchange.ts';
import type { Answer } from '../../core/pipeline/output.ts';

export function resultWeight(result: Answer | Loss): number {
  return typeof result === 'string' ? 0 : weightOf(result.response);
}

/** Without its body, if that is over `mostBytes`. Its size still tells something. */
export function resultWithin(result: Answer | Loss, mostBytes: number): Answer | Loss {
  if (typeof result === 'string' || result.response.body.length <= mostBytes) return result;
  const { response } = result;
  const digest = result.body === 'whole' ? digestIfOversized(response.body) : undefined;
  return { ...result, response: { ...response, body: NO_BYTES }, body: 'unkept', bytes: response.body.length, digest };
}

/** The same for the app's answer. */
export function exchangeWithin(exchange: Exchange, mostBytes: number): Exchange {
  const whole = wholeResponse(exchange);
  if (!whole || whole.body.length <= mostBytes) return exchange;
  const { body } = whole;
  const message = { ...whole, body: NO_BYTES };
  return { ...exchange, response: { kind: 'too large', message, bytes: body.length, digest: digestIfOversized(body) } };
}

/** A smaller body is left out only in a rush, when there is no time for this either. */
function digestIfOversized(body: Buffer): string | undefined {
  return body.length > LIMITS.comparedBodyBytes ? digestOf(body) : undefined;
}
