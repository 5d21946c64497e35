import { NO_BYTES, weightOf } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';

export function resultWeight(result: Answer | Loss): number {
  return typeof result === 'string' ? 0 : weightOf(result.response);
}

/** Without its body, if that is over `mostBytes`. Its size still tells something. */
export function resultWithin(result: Answer | Loss, mostBytes: number): Answer | Loss {
  if (typeof result === 'string' || result.response.body.length <= mostBytes) return result;
  const { response } = result;
  return { ...result, response: { ...response, body: NO_BYTES }, body: 'unkept', bytes: response.body.length };
}

/** The same for the app's answer. */
export function exchangeWithin(exchange: Exchange, mostBytes: number): Exchange {
  const { response } = exchange;
  if (!response || response.body.length <= mostBytes) return exchange;
  const responseHead = { ...response, body: NO_BYTES };
  return {
    ...exchange,
    response: undefined,
    responseHead,
    isResponseTooLarge: true,
    responseBytes: response.body.length,
  };
}
