// A browser may save a 304 together with the body that its cache held. That is held as a 200 with a reason of its own,
// so that every format can carry it.

import { NO_BYTES, type Response, withoutFields } from './message.ts';
import { NOT_MODIFIED, OK } from './status.ts';

const REASON = 'OK (revalidated)';

export function asRevalidated(notModified: Response, cachedBody: Buffer): Response {
  return { ...notModified, status: OK, reason: REASON, body: cachedBody };
}

export function isRevalidated({ status, reason }: Response): boolean {
  return status === OK && reason === REASON;
}

/** The answer that the server really gave. */
export function asNotModified(revalidated: Response): Response {
  const head = withoutFields(revalidated, ['content-length', 'content-type']);
  return { ...head, status: NOT_MODIFIED, reason: 'Not Modified', body: NO_BYTES };
}
