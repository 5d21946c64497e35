import type { JsonObject } from '../../../core/content/json-tree.ts';
import { isFieldLine, responseHasBody } from '../../../core/http/head.ts';
import type { Field, Request, Response } from '../../../core/http/message.ts';
import {
  fieldValue,
  isConditional,
  makeField,
  NO_BYTES,
  nameOf,
  withField,
  withoutFields,
} from '../../../core/http/message.ts';
import { asRevalidated } from '../../../core/http/revalidated.ts';
import { NOT_MODIFIED, OK } from '../../../core/http/status.ts';
import { asWhole, type Exchange } from '../../../core/pipeline/exchange.ts';
import type { Flaw } from './flaws.ts';
import { isCut, readResponseBody } from './response-body.ts';
import type { Origin } from './side-files.ts';
import { fieldsAt, numberAt, objectAt, pairsAt, textAt } from './values.ts';

export interface SavedAnswer extends Pick<Exchange, 'response'> {
  readonly flaw?: Flaw | undefined;
}

// The file holds bodies decoded and unframed, whatever these say.
const OF_THE_WIRE: readonly string[] = ['content-length', 'transfer-encoding', 'content-encoding'];
/** Where the next cookie starts, as in `a=1; Path=/, b=2`. The comma of a date has no name and `=` after it. */
const NEXT_COOKIE = /, (?=[\w!#$%&'*+.^`|~[\]-]+=)/;

export function readResponse(answered: JsonObject, request: Request, origin: Origin): SavedAnswer {
  const { isOurs } = origin;
  const { method } = request;
  const status = numberAt(answered.status) ?? 0;
  if (!Number.isInteger(status) || status < 100 || status > 999) return {};
  const reason = (textAt(answered.statusText) ?? '').replace(/[^ -~]/g, '');
  const fields = isOurs ? fieldsAt(answered.headers) : withCookiesApart(fieldsAt(answered.headers), answered);
  const sent: Response = { status, reason, version: '1.1', fields, body: NO_BYTES };
  // Playwright gives a 304 the status of what is cached, but knows that no body came.
  const isMasked = status === OK && answered.bodySize === 0 && isConditional(request) && !isOurs;
  const mayBeCached = status === NOT_MODIFIED && method === 'GET';
  if (!responseHasBody(sent, method) && !mayBeCached) return { response: asWhole(sent) };

  const content = objectAt(answered.content);
  const body = readResponseBody(content, sent, origin);
  const isWhole = body !== undefined && (isOurs || !isCut(body, content, sent));
  const head = body?.isEncoded ? sent : withoutFields(sent, OF_THE_WIRE);
  if ((mayBeCached || isMasked) && isWhole && body.bytes.length > 0)
    return { response: asWhole(asRevalidated(withType(head, content), body.bytes)) };
  if (mayBeCached) return { response: asWhole(sent) };
  if (isWhole) return { response: asWhole({ ...head, body: body.bytes }) };
  if (body?.bytes.length) return { response: { kind: 'too large', message: head }, flaw: 'answer body cut' };
  const response = { kind: 'head', message: head } as const;
  // Browsers keep no body of a redirect, and nobody misses it.
  if (fieldValue(head, 'location') !== undefined) return { response };
  return { response, flaw: content._file ? 'answer file missing' : 'answer body missing' };
}

/** A 304 need not repeat the type of what is cached. */
function withType(head: Response, content: JsonObject): Response {
  const type = makeField('Content-Type', textAt(content.mimeType) ?? '');
  const isNeeded = fieldValue(head, 'content-type') === undefined && /^[ -~]+\/[ -~]+$/.test(type.value);
  return isNeeded && isFieldLine(type.line) ? withField(head, type) : head;
}

/** Safari joins all Set-Cookie lines into one. */
function withCookiesApart(fields: readonly Field[], answered: JsonObject): readonly Field[] {
  const lines = fields.filter(({ key }) => key === 'set-cookie');
  const hasCommaInValue = pairsAt(answered.cookies).some(({ value }) => NEXT_COOKIE.test(String(value)));
  if (lines.length !== 1 || hasCommaInValue) return fields;
  return fields.flatMap((field) =>
    lines.includes(field) ? field.value.split(NEXT_COOKIE).map((line) => makeField(nameOf(field), line)) : field,
  );
}
