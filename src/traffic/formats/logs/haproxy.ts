// HAProxy's `option httplog` and `option httpslog`. Captured headers may stand in braces before the request:
// 192.0.2.1:40100 [05/Jan/2026:12:00:00.655] web~ shop/one 0/0/1/6/7 200 649 - - ---- 1/1/0/0/0 0/0 "GET /a HTTP/1.1"

import { type LoggedRequest, splitRequestLine } from './logged-request.ts';
import { findTime } from './times.ts';

/** Its groups: the time, the front end, the server's time, the status, and the request. */
const LINE = /:\d+ \[(\d[^[\]]{15,40})\] (\S+) \S+\/\S+ (?:-?\d+\/){3}(-?\d+)\/\+?\d+ (-?\d+) [^"]*"([^"]*)"/;

export function readHaproxyLine(line: string): LoggedRequest | undefined {
  const [found, time = '', frontEnd = '', serverMs, status, asked] = LINE.exec(line) ?? [];
  if (!found) return undefined;
  return {
    ...splitRequestLine(asked),
    // With no time from a server, HAProxy has answered by itself.
    status: Number(serverMs) < 0 ? undefined : Number(status),
    time: findTime(time),
    latencyMs: Number(serverMs),
    isSecure: frontEnd.endsWith('~') || undefined,
  };
}
