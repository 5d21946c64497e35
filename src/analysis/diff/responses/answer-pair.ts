import { UnknownCodingError } from '../../../core/content/coding.ts';
import { type TimeLimit, TimeLimitError } from '../../../core/content/time-limit.ts';
import { fieldValue, isConditional, type Response } from '../../../core/http/message.ts';
import { isServerError, isSuccess, NOT_MODIFIED, SWITCHING_PROTOCOLS } from '../../../core/http/status.ts';
import { LIMITS, MB } from '../../../core/limits.ts';
import { LOSSES } from '../../../core/observe/counters.ts';
import type { Uncompared } from '../../../core/observe/uncompared.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import type { Answer } from '../../../core/pipeline/output.ts';
import type { AnsweredCopy } from './answered-copy.ts';
import { withCacheAllowedFor } from './cached-answer.ts';
import { DecodedResponse, decodeInTime, headOf } from './decoded-response.ts';
import { VALID } from './format.ts';
import { digestOfAnswer, digestOfApp } from './oversized.ts';

/** The two answers to one exchange, decoded as far as they can be. */
export interface AnswerPair {
  readonly old: DecodedResponse;
  /** Or what came in place of a whole answer. */
  readonly copy: DecodedResponse | string;
  /** Set when only the heads can be compared. `status_only` is for an old side that is known from a log. */
  readonly bodiless?: 'too_large' | 'undecodable' | 'status_only' | undefined;
  /** For `too_large`: each body's size and hash, where both are known and can be compared. */
  readonly digests?: readonly [old: string, copy: string] | undefined;
  /** In place of the bodies, where one cannot be read and the other is so unlike it that that is a difference. */
  readonly faults?: readonly [old: string, copy: string] | undefined;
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
  const head = exchange.response?.message;
  if (!head) return exchange.response ? 'too_large' : 'no_response';
  if (typeof result === 'string') return { old: headOf(head), copy: `No answer: ${LOSSES[result]}` };
  if (isOneSideCached(exchange, [head.status, result.response.status])) return 'not_modified';
  const lostItsUpgrade = head.status === SWITCHING_PROTOCOLS && fieldValue(sent, 'upgrade') === undefined;
  if (lostItsUpgrade && !isServerError(result.response.status)) return 'upgrade';
  if (isFromLog(exchange)) return { ...headsOf(head, result), bodiless: 'status_only' };
  if (exchange.response?.kind === 'whole' && result.body === 'cut') {
    const hasSameStatus = head.status === result.response.status;
    return hasSameStatus ? { old: headOf(head), copy: 'No answer: its body was cut short' } : headsOf(head, result);
  }
  return withBodies(exchange, head, result, withinTime);
}

function isFromLog({ response }: Exchange): boolean {
  return response?.kind === 'head';
}

/** True for a 304 beside a whole answer, where the request may have allowed both. A log does not show its headers. */
function isOneSideCached(exchange: Exchange, statuses: readonly number[]): boolean {
  const mayBeConditional = isConditional(exchange.request) || isFromLog(exchange);
  return mayBeConditional && statuses.includes(NOT_MODIFIED) && statuses.some(isSuccess);
}

function headsOf(old: Response, { response }: Answer): AnswerPair {
  return { old: headOf(old), copy: headOf(response) };
}

function withBodies(exchange: Exchange, head: Response, result: Answer, withinTime: TimeLimit): AnswerPair {
  const { response } = exchange;
  const old =
    response?.kind === 'too large'
      ? notKept(response.bytes ?? Number(fieldValue(head, 'content-length')))
      : read(head, withinTime);
  const copy = result.body === 'whole' ? read(result.response, withinTime) : notKept(result.bytes ?? 0);
  if (old instanceof DecodedResponse && copy instanceof DecodedResponse) return { old, copy };
  const oldFault = faultBeside(old, copy);
  const copyFault = faultBeside(copy, old);
  if (oldFault && copyFault) return { ...headsOf(head, result), faults: [oldFault, copyFault] };
  const bodiless = [old, copy].find((side): side is Unread => 'reason' in side)?.reason;
  const isOversized = old === OVERSIZED || copy === OVERSIZED;
  return {
    ...headsOf(head, result),
    bodiless,
    digests: isOversized ? digestsOf(exchange, result, withinTime) : undefined,
  };
}

function digestsOf(exchange: Exchange, result: Answer, withinTime: TimeLimit): AnswerPair['digests'] {
  const old = digestOfApp(exchange, withinTime);
  const copy = old && digestOfAnswer(result, withinTime);
  return old && copy && old.coding === copy.coding ? [old.text, copy.text] : undefined;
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
