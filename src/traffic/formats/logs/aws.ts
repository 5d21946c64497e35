// AWS's load balancers. The classic one leaves the first field out:
// h2 2026-01-05T12:00:00.35Z app/shop/01 192.0.2.1:6261 192.0.2.2:80 0.001 0.008 0.000 200 200 498 1485 "GET https://shop.test:443/a HTTP/2.0" "AGENT"

import { SECOND } from '../../../core/limits.ts';
import { type LoggedRequest, QUOTED, splitRequestLine, unescapeField } from './logged-request.ts';
import { findTime } from './times.ts';

const LINE = new RegExp(
  String.raw`^(?:\S+ )?(\d{4}-\S+) \S+ \S+ \S+ [-\d.]+ ([-\d.]+) [-\d.]+ [-\d]+ ([-\d]+) \d+ \d+ ${QUOTED}(?: ${QUOTED})?`,
);

export function readLoadBalancerLine(line: string): LoggedRequest | undefined {
  // The status is the app's, since the load balancer's own redirects and errors are nothing that a mirror could give.
  const [found, time = '', appSeconds, appStatus, asked, userAgent] = LINE.exec(line) ?? [];
  if (!found) return undefined;
  const { method, target } = splitRequestLine(unescapeField(asked));
  return {
    method,
    target,
    status: Number(appStatus),
    time: findTime(time),
    userAgent: unescapeField(userAgent),
    latencyMs: Number(appSeconds) * SECOND,
  };
}
