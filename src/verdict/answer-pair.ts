import type { TimeLimit } from '../content/time-limit.ts';
import { type DecodedResponse, decodeInTime, headOf } from '../diff/decoded-response.ts';
import { fieldValue, isConditional } from '../http/message.ts';
import { isServerError, isSuccess, NOT_MODIFIED, SWITCHING_PROTOCOLS } from '../http/status.ts';
import { LOSSES } from '../observe/counters.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import type { Trial } from './settings.ts';

/** The two answers to one exchange, decoded as far as they can be. */
export interface AnswerPair {
  readonly app: DecodedResponse;
  /** Or what came in place of a whole answer. */
  readonly copy: DecodedResponse | string;
  /** Set when only the heads can be compared. `status_only` is for an app that is known from a log. */
  readonly bodiless?: 'too_large' | 'undecodable' | 'status_only' | undefined;
}

/** A 5xx, or no answer. */
export function hasFailed(answer: DecodedResponse | string): boolean {
  return typeof answer === 'string' || isServerError(answer.response.status);
}

/** Gives the pair, or the reason that there is nothing to compare. */
export function pairOf({ exchange, sent, result }: Trial, withinTime: TimeLimit): AnswerPair | Uncompared {
  const { request, response, responseHead, isResponseTooLarge } = exchange;
  const head = response ?? responseHead;
  if (!head) return isResponseTooLarge ? 'too_large' : 'no_response';
  if (typeof result === 'string') return { app: headOf(head), copy: `No answer: ${LOSSES[result]}` };

  const statuses = [head.status, result.response.status];
  // A log does not show a request's headers.
  const mayBeConditional = isConditional(request) || (!response && !isResponseTooLarge);
  if (mayBeConditional && statuses.includes(NOT_MODIFIED) && statuses.some(isSuccess)) return 'not_modified';
  const lostItsUpgrade = head.status === SWITCHING_PROTOCOLS && fieldValue(sent, 'upgrade') === undefined;
  if (lostItsUpgrade && !isServerError(result.response.status)) return 'upgrade';

  const heads = (): AnswerPair => ({ app: headOf(head), copy: headOf(result.response) });
  if (!response) return { ...heads(), bodiless: isResponseTooLarge ? 'too_large' : 'status_only' };
  if (result.body === 'unkept') return { ...heads(), bodiless: 'too_large' };
  if (result.body === 'cut')
    return statuses[0] === statuses[1] ? { app: headOf(head), copy: 'No answer: its body was cut short' } : heads();
  try {
    return { app: decodeInTime(response, withinTime), copy: decodeInTime(result.response, withinTime) };
  } catch (error) {
    return { ...heads(), bodiless: error instanceof RangeError ? 'too_large' : 'undecodable' };
  }
}
