// What the mirror has missed, and which later differences follow from that.

import { redirectsElsewhere } from '../diff/redirects.ts';
import type { Response } from '../http/message.ts';
import { fieldValue, isSafeMethod } from '../http/message.ts';
import { pathOf } from '../http/serialize.ts';
import { FORBIDDEN, isError, isRedirection, NOT_MODIFIED, OK, UNAUTHORIZED } from '../http/status.ts';
import { detached } from '../text.ts';
import type { Ids } from './pairs/ids.ts';
import type { Visit } from './requests.ts';
import { isLoginPath } from './users/credentials.ts';

const LOST_PATHS = 8;

/** For an exchange that the mirror did not get, or refused. */
export function noteMissed({ exchange, session, given, identity, pathIds, newIds }: Visit, ids: Ids): void {
  const { request } = exchange;
  const status = (exchange.response ?? exchange.responseHead)?.status ?? 0;
  const path = pathOf(request);
  // A cookie that the app merely renews leaves the mirror's as good as it was.
  const gaveNew = given.some((strand) => strand.strength > 0 && !identity.strands.includes(strand));
  if (gaveNew) session.isBroken = true;
  if (isSafeMethod(request.method) || isError(status)) return;
  if (isLoginPath(path)) session.isBroken = true;
  for (const key of newIds) ids.noteLost(key, 'created');
  for (const key of pathIds.slice(-1)) ids.noteLost(key, 'changed');
  session.lostPaths = [...new Set([...(session.lostPaths ?? []), detached(path)])].slice(-LOST_PATHS);
}

/** `/orders/7` is under `/orders`. Nothing counts as under the root. */
export function isUnder(inner: string, outer: string): boolean {
  return outer !== '/' && `${inner}/`.startsWith(outer.endsWith('/') ? outer : `${outer}/`);
}

/** True when the mirror may differ only because it lacks an earlier write. */
export function followsMissedWrite(
  { exchange: { request }, session, pathIds, sentIds, shownIds }: Visit,
  ids: Ids,
): boolean {
  const path = pathOf(request);
  // The same write again is judged afresh, or a mirror that refuses them all would be found only once.
  const overlaps = (lost: string): boolean => (lost === path ? isSafeMethod(request.method) : isUnder(lost, path));
  return (
    session.lostPaths?.some(overlaps) ||
    [...pathIds, ...sentIds].some((key) => ids.howLost(key) !== undefined) ||
    shownIds.some((key) => ids.howLost(key) === 'created')
  );
}

/** A write that gives a credential: a new one, or any at a path for logging in. */
export function isLogin({ exchange: { request }, given, identity }: Visit): boolean {
  if (isSafeMethod(request.method) || given.length === 0) return false;
  return (
    isLoginPath(pathOf(request)) ||
    given.some(({ strength, cookie }) => strength > 1 && cookie !== undefined && !identity.cookieNames.includes(cookie))
  );
}

/** True when the mirror turns a request away only because its session could not be followed. */
export function lacksSession(visit: Visit, app: Response, mirror: Response): boolean {
  // A login needs no earlier session, unless for its form's token, so its refusal is a finding.
  const isLoginRefused =
    isLogin(visit) && mirror.status === UNAUTHORIZED && !/refresh|renew/i.test(pathOf(visit.exchange.request));
  return visit.session.isBroken && isTurnedAway(app, mirror) && !isLoginRefused;
}

/** A 401, a 403, or a redirect that the app did not give. */
function isTurnedAway(app: Response, mirror: Response): boolean {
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
