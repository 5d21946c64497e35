import {
  COPY_ID,
  COPY_MARK,
  fieldValue,
  makeField,
  NO_BYTES,
  type Request,
  type Response,
  withField,
  withoutFields,
} from '../../../core/http/message.ts';
import { type HttpAddress, originOf, toHttpAddress } from '../../../core/net/address.ts';

export interface Hop {
  readonly address: HttpAddress;
  readonly request: Request;
}

const REDIRECTS: readonly number[] = [301, 302, 303, 307, 308];
const BODY_HEADERS: readonly string[] = ['content-length', 'content-type', 'content-encoding', 'transfer-encoding'];
// Any header could be a credential, so another host gets only those that cannot be.
const HARMLESS_HEADERS: readonly string[] = [
  ...BODY_HEADERS,
  COPY_MARK.key,
  COPY_ID.toLowerCase(),
  'accept',
  'accept-encoding',
  'accept-language',
  'user-agent',
];

/** Where a response sends us next, if anywhere. */
export function nextHop({ address, request }: Hop, response: Response): Hop | undefined {
  const location = REDIRECTS.includes(response.status) ? fieldValue(response, 'location') : undefined;
  const base = originOf(address) + request.target;
  if (location === undefined || !URL.canParse(location, base)) return undefined;
  const url = new URL(location, base);
  if (url.protocol !== 'http:' && url.protocol !== 'https:') return undefined;

  let next: Request = { ...request, target: url.pathname + url.search };
  if (response.status < 307 && request.method !== 'HEAD') {
    next = { ...withoutFields(next, BODY_HEADERS), method: 'GET', body: NO_BYTES };
  }
  if (url.origin === originOf(address)) return { address, request: next };
  next = { ...next, fields: next.fields.filter(({ key }) => HARMLESS_HEADERS.includes(key)) };
  return { address: toHttpAddress(url), request: withField(next, makeField('Host', url.host)) };
}
