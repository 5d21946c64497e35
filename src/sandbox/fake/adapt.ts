import { codingNames, decodeBody, withPlainBody } from '../../core/content/coding.ts';
import type { Request, Response } from '../../core/http/message.ts';
import { fieldTokens, fieldValue, isConditional, makeField, nameOf } from '../../core/http/message.ts';
import { asNotModified, isRevalidated } from '../../core/http/revalidated.ts';
import { LIMITS, SECOND } from '../../core/limits.ts';
import type { Turn } from '../../traffic/formats/conversations.ts';

/** The date in `; Expires=Wed, 21 Oct 2026 07:28:00 GMT`. */
const EXPIRES = /(?<=;\s*expires\s*=\s*)[^;\s][^;]*/i;
const LAST_DATE_MS: number = Date.parse('9999-12-31T23:59:59Z');

/** A recorded answer, made fit for the client that asks now. */
export function adaptAnswer(turn: Turn, request: Request): Response {
  const { request: recorded, time } = turn;
  let answer = turn.response as Response;
  if (isRevalidated(answer))
    answer = hasSameCondition(recorded, request) ? asNotModified(answer) : { ...answer, reason: 'OK' };
  answer = withOriginEchoed(answer, fieldValue(recorded, 'origin'), fieldValue(request, 'origin'));
  answer = withCookiesRenewed(answer, Date.parse(fieldValue(answer, 'date') ?? '') || time);
  return inAcceptedCoding(answer, request);
}

function hasSameCondition(recorded: Request, asked: Request): boolean {
  const conditionOf = (request: Request): string | undefined =>
    fieldValue(request, 'if-none-match') ?? fieldValue(request, 'if-modified-since');
  return isConditional(asked) && conditionOf(recorded) === conditionOf(asked);
}

function withOriginEchoed(answer: Response, recorded: string | undefined, asked: string | undefined): Response {
  if (recorded === undefined || asked === undefined) return answer;
  return withValues(answer, 'access-control-allow-origin', (value) => (value === recorded ? asked : value));
}

/** A cookie lasts as long as it did. One that the answer deleted, by a date in the past, stays deleted. */
function withCookiesRenewed(answer: Response, recordedAt: number | undefined): Response {
  if (recordedAt === undefined) return answer;
  const ageMs = Date.now() - recordedAt;
  if (ageMs < SECOND) return answer;
  const renewed = (date: string): string => {
    const expiry = Date.parse(date);
    return expiry > recordedAt ? new Date(Math.min(expiry + ageMs, LAST_DATE_MS)).toUTCString() : date;
  };
  return withValues(answer, 'set-cookie', (value) => value.replace(EXPIRES, renewed));
}

function withValues(answer: Response, key: string, edit: (value: string) => string): Response {
  const fields = answer.fields.map((field) => {
    const value = field.key === key ? edit(field.value) : field.value;
    return value === field.value ? field : makeField(nameOf(field), value);
  });
  return { ...answer, fields };
}

function inAcceptedCoding(answer: Response, request: Request): Response {
  // A request with no such header accepts any coding (RFC 9110, 12.5.3).
  if (fieldValue(request, 'accept-encoding') === undefined) return answer;
  if (codingNames(answer).every((coding) => accepts(request, coding))) return answer;
  try {
    return withPlainBody(answer, decodeBody(answer, LIMITS.wholeRecordingBytes));
  } catch {
    return answer;
  }
}

function accepts(request: Request, coding: string): boolean {
  const offers = fieldTokens(request, 'accept-encoding').map((token) => token.split(/\s*;\s*/));
  const offer = offers.find(([name]) => name === coding.replace(/^x-/, '')) ?? offers.find(([name]) => name === '*');
  return offer !== undefined && !/^q=0(?:\.0*)?$/.test(offer[1] ?? '');
}
