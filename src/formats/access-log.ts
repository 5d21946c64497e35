import { hasUsableTarget, isFieldLine } from '../http/head.ts';
import type { Request, Response } from '../http/message.ts';
import { makeField, NO_BYTES } from '../http/message.ts';
import { escapeTarget } from '../http/query.ts';
import { LONGEST_TIMER_MS, SECOND } from '../limits.ts';
import type { Exchange } from '../pipeline/exchange.ts';

/** What one line of a log says of a request. */
export interface LogEntry {
  /** In milliseconds since 1970. */
  readonly time: number;
  readonly isWholeSecond: boolean;
  readonly request: Request;
  readonly status: number;
  readonly latencyMs: number | undefined;
  readonly isSecure: boolean;
}

const QUOTED = String.raw`"((?:[^"\\]|\\.)*)"`;
const COMMON = new RegExp(
  String.raw` \[(\d\d?)/([a-z]{3})/(\d{4}):(\d\d:\d\d:\d\d)(\.\d+)? ([+-]\d\d):?(\d\d)\] ${QUOTED} (\d{3})(?: \S+(?: ${QUOTED} ${QUOTED})?)?`,
  'i',
);
const ROUTER = /^\W*(?:\d+m)?(\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-][\d:]+)) .{0,60}?heroku[[/ ]router\b/;
const PLATFORM_LINE = /^\S{20,45} (?:app|heroku)\[[\w.-]+\]:/;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
// What nginx logs when the client left before any answer.
const CLIENT_LEFT = 499;

export function looksLikeAccessLog(start: string): boolean {
  return start.split('\n').some((line) => COMMON.test(line) || ROUTER.test(line) || PLATFORM_LINE.test(line));
}

/** Reads a line in the Common or Combined format, or of Heroku's router. `line` is Latin-1. */
export function parseLogLine(line: string): LogEntry | undefined {
  const routedAt = ROUTER.exec(line)?.[1];
  if (routedAt !== undefined) return parseRouterLine(line, Date.parse(routedAt));
  // An app's own access lines would repeat the router's.
  const found = PLATFORM_LINE.test(line) ? null : COMMON.exec(line);
  if (!found) return undefined;
  const [, day, month, year, clock, fraction, zoneHours, zoneMinutes, asked = '', status, referer, agent] = found;
  const [, method, target] = /^(\S+) (.+?)(?: HTTP\/[\d.]+)?$/s.exec(unescapeField(asked)) ?? [];
  const request = toRequest(method, target, {
    Referer: referer && unescapeField(referer),
    'User-Agent': agent && unescapeField(agent),
  });
  const time =
    Date.parse(`${day} ${month} ${year} ${clock} ${zoneHours}${zoneMinutes}`) + Number(fraction ?? 0) * SECOND;
  return request && time > 0
    ? { time, isWholeSecond: !fraction, request, status: Number(status), latencyMs: undefined, isSecure: false }
    : undefined;
}

function parseRouterLine(line: string, endedAt: number): LogEntry | undefined {
  const fields = new Map<string, string>();
  for (const [, name = '', quoted, bare] of line.matchAll(/ (\w+)=(?:"(.*?)"(?= \w+=|\s*$)|(\S*))/g))
    if (!fields.has(name)) fields.set(name, quoted ?? bare ?? '');
  const request = toRequest(fields.get('method'), fields.get('path'), { Host: fields.get('host') });
  const latencyMs = Math.min(Number.parseInt(fields.get('service') ?? '', 10), LONGEST_TIMER_MS) || undefined;
  const time = endedAt - (latencyMs ?? 0);
  const isSecure = fields.get('protocol') === 'https' || fields.get('tls') === 'true';
  return request && time > 0
    ? { time, isWholeSecond: false, request, status: Number(fields.get('status')), latencyMs, isSecure }
    : undefined;
}

function unescapeField(text: string): string {
  return text.replace(/\\(?:x([\da-f]{2})|(.))/gi, (_, hex: string | undefined, character: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[character] ?? character),
  );
}

function toRequest(
  method: string | undefined,
  target: string | undefined,
  headers: Record<string, string | undefined>,
): Request | undefined {
  if (!method || !target || !/^[A-Z-]+$/.test(method)) return undefined;
  const fields = Object.entries(headers).flatMap(([name, value]) =>
    value && value !== '-' && isFieldLine(`${name}:${value}`) ? makeField(name, value) : [],
  );
  const request: Request = {
    method,
    target: escapeTarget(target, /[^\x21-\x7e]/g),
    version: '1.1',
    fields,
    body: NO_BYTES,
  };
  return hasUsableTarget(request) ? request : undefined;
}

/** The logged status is all that is known of the app's answer. */
export function entryToExchange({ time, request, status, latencyMs, isSecure }: LogEntry, id: string): Exchange {
  const hasAnswer = status >= 100 && status < 600 && status !== CLIENT_LEFT && status !== 444;
  const responseHead: Response | undefined = hasAnswer
    ? { status, reason: '', version: '1.1', fields: [], body: NO_BYTES }
    : undefined;
  return { id, nanoseconds: BigInt(Math.round(time * 1000)) * 1000n, request, responseHead, latencyMs, isSecure };
}
