// Heroku's router, behind whatever prefix `heroku logs`, a drain or an add-on has put before it:
// 2026-01-05T12:00:00.2+00:00 heroku[router]: at=info method=GET path="/b" host=shop.test dyno=web.1 status=200 service=18ms

import type { LoggedRequest } from './logged-request.ts';
import { findTime, startOf } from './times.ts';

const FIRST_FIELD = /(?<![\w.])(?:sock=\w+ )?at=(?:info|warning|error) /;
/** A path in quotes may hold quotes itself, so it ends only where the next field begins. */
const FIELD = /(?:^| )(\w+)=(?:"(.*?)"(?= \w+=|"?\s*$)|(\S*))/g;
const ROUTER_NAME = /heroku\W+router\b/i;
/** As in `app[web.1]:`, `app/web.1` and `app web.1 -`, or on Fir `app[web-5d9c7b8f6d-x2x7k]:`. */
const DYNO_NAME = /\bapp[[/ ][\w-]+(?:\.[\w-]+|-[a-z\d]{5,10}-[a-z\d]{5})[\]:\s]/;
/** As in `2026-01-05T12:00:00.2+00:00 heroku[web.1]:`. */
const PLATFORM_NAME = /^\S{20,45} (?:app|heroku)\[[\w.-]+\]:/;
const PREFIX_CHARACTERS = 300;

export function readRouterLine(line: string): LoggedRequest | undefined {
  const start = line.includes(' path=') ? line.search(FIRST_FIELD) : -1;
  if (start < 0) return undefined;
  const prefix = line.slice(0, start);
  const fields = new Map<string, string>();
  for (const [, name = '', quoted, bare] of line.slice(start).matchAll(FIELD))
    if (!fields.has(name)) fields.set(name, quoted ?? bare ?? '');
  // Apps write such fields too, but do not say how long the connecting took.
  const isRouter = ROUTER_NAME.test(prefix) || (fields.has('dyno') && fields.has('connect') && !isDynoLine(prefix));
  if (!isRouter) return undefined;
  const latencyMs = Number.parseInt(fields.get('service') ?? '', 10) || undefined;
  return {
    method: fields.get('method'),
    target: fields.get('path'),
    // A code such as H12 says that the router has answered by itself.
    status: fields.has('code') ? undefined : Number(fields.get('status')),
    time: startOf(findTime(prefix), latencyMs),
    host: fields.get('host'),
    latencyMs,
    isSecure: fields.get('protocol') === 'https' || fields.get('tls') === 'true',
  };
}

/** True for what an app has printed, which may repeat the router's line in another format. */
export function isDynoLine(line: string): boolean {
  return DYNO_NAME.test(line.slice(0, PREFIX_CHARACTERS).split('"', 1)[0] as string);
}

/** True for any line of `heroku logs`. */
export function isPlatformLine(line: string): boolean {
  return PLATFORM_NAME.test(line);
}
