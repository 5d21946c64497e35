// Two sides that fail alike do not agree on anything: they have only missed what the app did.

import { isJsonObject, type Json } from '../../core/content/json-tree.ts';
import type { TimeLimit } from '../../core/content/time-limit.ts';
import { isSafeMethod } from '../../core/http/message.ts';
import { isError, isRedirection, isServerError, OK, SWITCHING_PROTOCOLS } from '../../core/http/status.ts';
import { type Exchange, wholeResponse } from '../../core/pipeline/exchange.ts';
import { type DecodedResponse, decodeInTime } from '../diff/responses/decoded-response.ts';
import { redirectsElsewhere } from '../diff/responses/redirects.ts';

/** It is far quicker than parsing. */
const MAY_HOLD_FAILURE =
  /(?:errors?|fault)"|"(?:ok|success)":\s*false|"(?:status|code)":\s*(?:"(?:error|fail)|[45]\d\d\b)|Fault\b|<fault>/i;
const XML_FAULT = /<(?:\w+:)?Body\b[^>]*>\s*<(?:\w+:)?Fault\b|<methodResponse>\s*<fault>/;
/** As far down as the items of `{"results": [{…}]}` or `{"data": {"createOrder": {…}}}` stand. */
const BATCH_DEPTH = 2;

/** False when the baseline has turned down what the app served. */
export function reproduces(baseline: DecodedResponse, exchange: Exchange, withinTime: TimeLimit): boolean {
  const { status } = baseline.response;
  const app = exchange.response?.message;
  const isWrite = !isSafeMethod(exchange.request.method);
  if (!app || app.status === SWITCHING_PROTOCOLS) return !isServerError(status);
  if (isError(status)) return status === app.status;
  if (isError(app.status)) return true;
  const isFormShownAgain = isWrite && isRedirection(app.status) && status === OK;
  if (isFormShownAgain || redirectsElsewhere(baseline.response, app)) return false;

  const whole = wholeResponse(exchange);
  try {
    // A read may list other things' failures, such as those of jobs.
    const failuresOf = (answer: DecodedResponse): number =>
      withinTime([answer.plain], () => failuresIn(answer, isWrite));
    const own = whole && /json|xml/i.test(baseline.contentType) ? failuresOf(baseline) : 0;
    return !whole || own === 0 || own <= failuresOf(decodeInTime(whole, withinTime));
  } catch {
    return true;
  }
}

/** How many errors an answer with a status of 2xx reports, as those of GraphQL, JSON-RPC, SOAP and batch APIs do. */
function failuresIn(answer: DecodedResponse, mayBeBatch: boolean): number {
  const text = answer.text ?? '';
  if (!MAY_HOLD_FAILURE.test(text)) return 0;
  const { content } = answer;
  if (content.kind !== 'json') return Number(XML_FAULT.test(text));
  return countFailures(content.value, mayBeBatch ? BATCH_DEPTH : 0);
}

function countFailures(value: Json, depth: number): number {
  if (typeof value !== 'object' || value === null) return 0;
  if (isJsonObject(value) && isFailure(value)) return 1;
  return depth === 0 ? 0 : Object.values(value).reduce((sum: number, item) => sum + countFailures(item, depth - 1), 0);
}

function isFailure({
  error,
  errors,
  userErrors,
  fault,
  ok,
  success,
  status,
  code,
}: Readonly<Record<string, Json>>): boolean {
  const isFilled = (value: Json | undefined): boolean =>
    typeof value === 'object' && value !== null ? Object.keys(value).length > 0 : Boolean(value);
  const saysFailed = (value: Json | undefined): boolean => /^(?:error|fail\w*|[45]\d\d)$/i.test(String(value));
  return (
    [error, errors, userErrors, fault].some(isFilled) ||
    ok === false ||
    success === false ||
    [status, code].some(saysFailed)
  );
}
