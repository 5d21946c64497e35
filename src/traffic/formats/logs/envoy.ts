// Envoy's default format. Istio's has more fields after the flags:
// [2026-01-05T12:00:00.310Z] "GET /a HTTP/2" 200 - 0 612 26 25 "192.0.2.1" "AGENT" "ID" "shop.test" "192.0.2.2:80"

import { type LoggedRequest, QUOTED, splitRequestLine } from './logged-request.ts';
import { findTime } from './times.ts';

// Envoy escapes nothing, so the request ends at its protocol.
const START = /\[(\d{4}-[^[\]]{15,40})\] "(\S+ \S+ HTTP\/[\d.]+)" (\d{1,3}) (?=(\S*)(?: ([a-z]\S*))?)/;
const DETAILS = new RegExp(String.raw`^.{0,300}? \d+ \d+ (\d+) \S+ ${QUOTED} ${QUOTED} ${QUOTED} ${QUOTED}`);

/** A flag such as `UH` says that Envoy has answered by itself. `DI` is only a delay, and `via_upstream` is the app's answer. */
export function isEnvoysOwn(flags: string | undefined, details: string | undefined): boolean {
  return details ? !details.startsWith('via_upstream') : /^(?!DI$)[A-Z]{2}[A-Z,]*$/.test(flags ?? '');
}

export function readEnvoyLine(line: string): LoggedRequest | undefined {
  const found = START.exec(line);
  if (!found) return undefined;
  const [start, time = '', asked, status, flags, details] = found;
  const [, duration, _forwardedFor, userAgent, _id, host] = DETAILS.exec(line.slice(found.index + start.length)) ?? [];
  const { method, target } = splitRequestLine(asked);
  const own = isEnvoysOwn(flags, details) ? undefined : Number(status);
  return { method, target, status: own, time: findTime(time), host, userAgent, latencyMs: Number(duration) };
}
