import type { Response } from '../http/message.ts';
import { fieldValue } from '../http/message.ts';
import { isRedirection } from '../http/status.ts';

/** True for a redirect that the app did not give. Each side has its own host, ids and query. */
export function redirectsElsewhere(answer: Response, app: Response): boolean {
  const [own, apps] = [answer, app].map((response) =>
    isRedirection(response.status)
      ? fieldValue(response, 'location')
          ?.replace(/^(?:https?:)?\/\/[^/]*|[?#].*/g, '')
          .replace(/[^/]+/g, (segment) => (/\d|^[\w-]{16,}$/.test(segment) ? '' : segment))
      : undefined,
  );
  // A log does not say where its redirects led.
  const isUnknown = apps === undefined && answer.status === app.status;
  return own !== undefined && own !== apps && !isUnknown;
}
