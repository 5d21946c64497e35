// Whether the mirror has turned a request away, and whether that is our doing.

import { fieldValue, type Response } from '../../../core/http/message.ts';
import { pathOf } from '../../../core/http/serialize.ts';
import { FORBIDDEN, isError, isRedirection, NOT_MODIFIED, OK, UNAUTHORIZED } from '../../../core/http/status.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import { redirectsElsewhere } from '../../diff/responses/redirects.ts';
import type { SessionRequest } from '../requests.ts';
import { isLoginPath } from '../users/credentials.ts';

/** True when the mirror turns a request away only because its session could not be followed. */
export function lacksSession({ exchange, session, isLogin }: SessionRequest, app: Response, mirror: Response): boolean {
  // A login needs no earlier session, unless for its form's token, so its refusal is a finding.
  const isLoginRefused = isLogin && mirror.status === UNAUTHORIZED && !/refresh|renew/i.test(pathOf(exchange.request));
  const isBroken = session.isBroken || (isLogin && session.asGuest?.isBroken === true);
  return isBroken && isTurnedAway(app, mirror) && !isLoginRefused;
}

/** A 401, a 403, or a redirect that the app did not give. */
export function isTurnedAway(app: Response, mirror: Response): boolean {
  if (mirror.status === UNAUTHORIZED || mirror.status === FORBIDDEN) return app.status !== mirror.status;
  return redirectsElsewhere(mirror, app);
}

/** A 401, a 403, or a redirect to a page for logging in. */
export function asksForLogin(response: Response): boolean {
  const location = isRedirection(response.status) ? fieldValue(response, 'location') : undefined;
  const isToLogin = location !== undefined && isLoginPath(location.replace(/[?#].*/, ''));
  return response.status === UNAUTHORIZED || response.status === FORBIDDEN || isToLogin;
}

export function isRefused(app: Response, mirror: Response): boolean {
  // A form that is shown again, where the app redirected, has been refused too.
  const isShownAgain = isRedirection(app.status) && app.status !== NOT_MODIFIED && mirror.status === OK;
  return !isError(app.status) && (isError(mirror.status) || isShownAgain || isTurnedAway(app, mirror));
}

export function wasAccepted({ response }: Exchange, mirror: Response | undefined): boolean {
  const app = response?.message;
  return app !== undefined && mirror !== undefined && !isError(app.status) && !isRefused(app, mirror);
}
