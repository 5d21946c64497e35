import { fieldValue, type Response } from '../../../core/http/message.ts';
import { isRedirection } from '../../../core/http/status.ts';

const ORIGIN_OR_QUERY = /^(?:https?:)?\/\/[^/]*|[?#].*/g;
/** A segment such as `7`, or a long token. */
const ID = /\d|^[\w-]{16,}$/;

/** The path that an answer redirects to, without its ids. */
function destinationOf(response: Response): string | undefined {
  const location = isRedirection(response.status) ? fieldValue(response, 'location') : undefined;
  return location?.replace(ORIGIN_OR_QUERY, '').replace(/[^/]+/g, (segment) => (ID.test(segment) ? '' : segment));
}

/** True for a redirect that the app did not give. Each side has its own host, ids and query. */
export function redirectsElsewhere(answer: Response, app: Response): boolean {
  const own = destinationOf(answer);
  const apps = destinationOf(app);
  // A log does not say where its redirects led.
  const isUnknown = apps === undefined && answer.status === app.status;
  return own !== undefined && own !== apps && !isUnknown;
}
