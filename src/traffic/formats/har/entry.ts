import type { JsonObject } from '../../../core/content/json-tree.ts';
import { isToken } from '../../../core/http/head.ts';
import { isRedirection } from '../../../core/http/status.ts';
import { LONGEST_TIMER_MS } from '../../../core/limits.ts';
import { type Exchange, toNanoseconds } from '../../../core/pipeline/exchange.ts';
import type { Flaw } from './flaws.ts';
import { readRequestHead, withSavedBody } from './request.ts';
import { readRequestBody } from './request-body.ts';
import { readResponse } from './response.ts';
import type { Origin } from './side-files.ts';
import { numberAt, objectAt, textAt } from './values.ts';

/** An entry that never reached an HTTP server, by the name that it is counted under. */
export type LeftOut = 'not_http' | 'cached';

export interface HarEntry {
  readonly host: string;
  readonly exchange: Exchange;
  /** Set when the request is not as the client sent it. */
  readonly requestFlaw: Flaw | undefined;
  readonly answerFlaw: Flaw | undefined;
}

const OTHER_SCHEME = /^(?!https?:)[a-z][a-z+-]*:/i;
/** Safari's `_fetchType`, where it is not `Network Load`. */
const LOCAL_FETCH = /Cache|Service Worker/;

/** Throws when the entry is damaged. */
export function readEntry(entry: JsonObject, id: string, origin: Origin): HarEntry | LeftOut {
  const asked = objectAt(entry.request);
  const answered = objectAt(entry.response);
  const method = textAt(asked.method)?.toUpperCase() ?? '';
  const href = textAt(asked.url) ?? '';
  const time = Date.parse(textAt(entry.startedDateTime) ?? '');
  if (OTHER_SCHEME.test(href) || method === 'CONNECT') return 'not_http';
  if (!isToken(method) || !URL.canParse(href)) throw new Error('its request has no usable method and URL');
  if (!(time >= 0)) throw new Error('it has no usable startedDateTime');
  if (entry._fromCache || answered._fetchedViaServiceWorker || LOCAL_FETCH.test(textAt(entry._fetchType) ?? ''))
    return 'cached';

  const { host, protocol } = new URL(href);
  const head = readRequestHead(asked, origin.isOurs ? (asked.method as string) : method, href);
  const body = readRequestBody(head, asked, isRedirection(numberAt(answered.status) ?? 0), origin.sideFiles);
  const { flaw: answerFlaw, ...answer } = readResponse(answered, head, origin);
  const latencyMs = numberAt(entry.time);
  const exchange: Exchange = {
    id,
    nanoseconds: BigInt(time) * toNanoseconds(1),
    request: withSavedBody(head, body),
    latencyMs: latencyMs && Math.min(latencyMs, LONGEST_TIMER_MS),
    isSecure: protocol === 'https:',
    ...answer,
  };
  return { host, exchange, requestFlaw: body.flaw, answerFlaw };
}
