import { mediaType, withField } from '../../../core/http/message.ts';
import { asNotModified, isRevalidated } from '../../../core/http/revalidated.ts';
import { isSuccess, NOT_MODIFIED } from '../../../core/http/status.ts';
import { asWhole, wholeResponse } from '../../../core/pipeline/exchange.ts';
import type { AnsweredCopy } from './answered-copy.ts';

/** Makes the two sides comparable where the app's answer was a 304, and its body is known from a browser's cache. */
export function withCacheAllowedFor(answered: AnsweredCopy): AnsweredCopy {
  const { exchange, result } = answered;
  const cached = wholeResponse(exchange);
  if (!cached || !isRevalidated(cached) || typeof result === 'string') return answered;
  const { status, fields } = result.response;
  const type = fields.find(({ key }) => key === 'content-type');
  if (status === NOT_MODIFIED) {
    // Whether the app's 304 had a type is not known any more.
    const response = type ? withField(asNotModified(cached), type) : asNotModified(cached);
    return { ...answered, exchange: { ...exchange, response: asWhole(response) } };
  }
  if (!isSuccess(status)) return answered;

  // A 304 repeats only some of the headers, and the type may lack its parameters.
  const known = new Set(['content-encoding', 'content-type', ...cached.fields.map(({ key }) => key)]);
  const isTypeAlike = ['', mediaType(result.response)].includes(mediaType(cached));
  return {
    ...answered,
    exchange: { ...exchange, response: asWhole(type && isTypeAlike ? withField(cached, type) : cached) },
    result: { ...result, response: { ...result.response, fields: fields.filter(({ key }) => known.has(key)) } },
  };
}
