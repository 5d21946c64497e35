import { UnknownCodingError } from '../content/coding.ts';
import type { TimeLimit } from '../content/time-limit.ts';
import { TimeLimitError } from '../content/time-limit.ts';
import type { Response } from '../http/message.ts';
import { fieldValue, isConditional } from '../http/message.ts';
import { isServerError, isSuccess, NOT_MODIFIED, SWITCHING_PROTOCOLS } from '../http/status.ts';
import { LIMITS, MB } from '../limits.ts';
import { LOSSES } from '../observe/counters.ts';
import type { Uncompared } from '../observe/uncompared.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { Answer } from '../pipeline/output.ts';
import type { AnsweredCopy } from './answered-copy.ts';
import { withCacheAllowedFor } from './cached-answer.ts';
import { DecodedResponse, decodeInTime, headOf } from './decoded-response.ts';
import { VALID } from './format.ts';

/** The two answers to one exchange, decoded as far as they can be. */
export interface AnswerPair {
  readonly app: DecodedResponse;
  /** Or what came in place of a whole answer. */
  readonly copy: DecodedResponse | string;
  /** Set when only the heads can be compared. `status_only` is for an app that is known from a log. */
  readonly bodiless?: 'too_large' | 'undecodable' | 'status_only' | undefined;
  /** In place of the bodies, where one cannot be read and the other is so unlike it that that is a difference. */
  readonly faults?: readonly [app: string, copy: string] | undefined;
}

/** A body that cannot be read. `fault` is set where that is the body's own doing. */
interface Unread {
  readonly reason: 'too_large' | 'undecodable';
  readonly fault?: string | undefined;
}

const OVERSIZED: Unread = { reason: 'too_large', fault: `a body of over ${LIMITS.comparedBodyBytes / MB} MB` };

/** A 5xx, or no answer. */
export function hasFailed(answer: DecodedResponse | string): boolean {
  return typeof answer === 'string' || isServerError(answer.response.status);
}

/** Gives the pair, or the reason that there is nothing to compare. */
export function pairOf(answered: AnsweredCopy, withinTime: TimeLimit): AnswerPair | Uncompared {
  const { exchange, sent, result } = withCacheAllowedFor(answered);
  const head = exchange.response ?? exchange.responseHead;
  if (!head) return exchange.isResponseTooLarge ? 'too_large' : 'no_response';
  if (typeof result === 'string') return { app: headOf(head), copy: `No answer: ${LOSSES[result]}` };
  if (isOneSideCached(exchange, [head.status, result.response.status])) return 'not_modified';
  const lostItsUpgrade = head.status === SWITCHING_PROTOCOLS && fieldValue(sent, 'upgrade') === undefined;
  if (lostItsUpgrade && !isServerError(result.response.status)) return 'upgrade';
  if (isFromLog(exchange)) return { ...headsOf(head, result), bodiless: 'status_only' };
  if (exchange.response && result.body === 'cut') {
    const hasSameStatus = head.status === result.response.status;
    return hasSameStatus ? { app: headOf(head), copy: 'No answer: its body was cut short' } : headsOf(head, result);
  }
  return withBodies(exchange, head, result, withinTime);
}

function isFromLog({ response, isResponseTooLarge }: Exchange): boolean {
  return !response && !isResponseTooLarge;
}

/** True for a 304 beside a whole answer, where the request may have allowed both. A log does not show its headers. */
function isOneSideCached(exchange: Exchange, statuses: readonly number[]): boolean {
  const mayBeConditional = isConditional(exchange.request) || isFromLog(exchange);
  return mayBeConditional && statuses.includes(NOT_MODIFIED) && statuses.some(isSuccess);
}

function headsOf(app: Response, { response }: Answer): AnswerPair {
  return { app: headOf(app), copy: headOf(response) };
}

function withBodies(
  { response, responseBytes }: Exchange,
  head: Response,
  result: Answer,
  withinTime: TimeLimit,
): AnswerPair {
  const app = response
    ? read(response, withinTime)
    : notKept(responseBytes ?? Number(fieldValue(head, 'content-length')));
  const copy = result.body === 'whole' ? read(result.response, withinTime) : notKept(result.bytes ?? 0);
  if (app instanceof DecodedResponse && copy instanceof DecodedResponse) return { app, copy };
  const appFault = faultBeside(app, copy);
  const copyFault = faultBeside(copy, app);
  if (appFault && copyFault) return { ...headsOf(head, result), faults: [appFault, copyFault] };
  return { ...headsOf(head, result), bodiless: [app, copy].find((side): side is Unread => 'reason' in side)?.reason };
}

function read(response: Response, withinTime: TimeLimit): DecodedResponse | Unread {
  try {
    return decodeInTime(response, withinTime);
  } catch (error) {
    if (error instanceof TimeLimitError) return { reason: 'too_large' };
    if (error instanceof RangeError) return OVERSIZED;
    const fault = error instanceof UnknownCodingError ? undefined : 'a body that does not fit its Content-Encoding';
    return { reason: 'undecodable', fault };
  }
}

/** A smaller body may have been left out for lack of room. */
function notKept(bytes: number): Unread {
  return bytes > LIMITS.comparedBodyBytes ? OVERSIZED : { reason: 'too_large' };
}

/** How to show one side's body, where exactly one of the two is at fault. Otherwise undefined. */
function faultBeside(own: DecodedResponse | Unread, other: DecodedResponse | Unread): string | undefined {
  if (!(own instanceof DecodedResponse)) return other instanceof DecodedResponse ? own.fault : undefined;
  if (other !== OVERSIZED) return VALID;
  return own.bytes.length < LIMITS.comparedBodyBytes / 2 ? `a body of ${own.bytes.length} bytes` : undefined;
}
