import { hasUsableTarget, isFieldLine } from '../../../core/http/head.ts';
import { makeField, NO_BYTES, type Request, type Response } from '../../../core/http/message.ts';
import { escapeTarget } from '../../../core/http/query.ts';
import { LONGEST_TIMER_MS } from '../../../core/limits.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import type { LogTime } from './times.ts';

/** What one line of a log says of a request. Texts are Latin-1. */
export interface LoggedRequest {
  readonly method: string | undefined;
  readonly target: string | undefined;
  /** Undefined where the app gave no answer. */
  readonly status: number | undefined;
  readonly time: LogTime | undefined;
  readonly host?: string | undefined;
  readonly referer?: string | undefined;
  readonly userAgent?: string | undefined;
  readonly latencyMs?: number | undefined;
  readonly isSecure?: boolean | undefined;
}

/** Reads one line, which is Latin-1. Undefined when the line is of another format. */
export type LogFormat = (line: string) => LoggedRequest | undefined;

/** A request that can be sent. */
export interface UsableRequest extends LoggedRequest {
  readonly method: string;
  readonly target: string;
}

/** A field in double quotes, as in `"a \"b\""`. */
export const QUOTED: string = String.raw`"((?:[^"\\]|\\.)*)"`;

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
/** The scheme, the host and the rest of `https://ann@shop.test/a?b`. */
const ABSOLUTE_TARGET = /^(https?):\/\/(?:[^/?@]*@)?([^/?]+)(.*)$/is;
/**
 * The statuses that no mirror could be held to. A 206 hangs on a `Range` that no log holds. nginx logs 444 and 499 where there was no
 * answer, any proxy makes up 502 and 504, and Cloudflare 520 to 530.
 */
const NO_ANSWER = /^(?:206|444|499|50[24]|52\d|530)$/;

/** nginx and Apache write a byte as `\xNN`. */
export function unescapeField(text: string | undefined): string | undefined {
  return text?.replace(/\\(?:x([\da-f]{2})|(.))/gi, (_, hex: string | undefined, character: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[character] ?? character),
  );
}

/** Reads `GET /a HTTP/1.1`. */
export function splitRequestLine(line: string | undefined): Pick<LoggedRequest, 'method' | 'target'> {
  const [, method, target] = /^(\S+) (.+?)(?: HTTP\/[\d.]+)?$/s.exec(line ?? '') ?? [];
  return { method, target };
}

/** For logs that give the query a field of its own. */
export function withQuery(path: string | undefined, query: string | undefined): string | undefined {
  return path && known(query) && !path.includes('?') ? `${path}?${query?.replace(/^\?/, '')}` : path;
}

/** Logs write `-` for what they do not have. */
export function known(value: string | undefined): string | undefined {
  return value === '' || value === '-' ? undefined : value;
}

/** Undefined for what was no request, such as a TLS greeting on a plain port. */
export function asUsable(logged: LoggedRequest): UsableRequest | undefined {
  const { method, status, time, referer, userAgent, latencyMs } = logged;
  if (!method || !logged.target || !/^[A-Z][A-Z-]*$/.test(method)) return undefined;
  const [, scheme, authority, path] = ABSOLUTE_TARGET.exec(logged.target) ?? [];
  const target = escapeTarget(path?.replace(/^\/?/, '/') ?? logged.target, /[^\x21-\x7e]/g);
  if (!hasUsableTarget({ method, target, version: '1.1', fields: [], body: NO_BYTES })) return undefined;
  const host = known(logged.host) ?? authority;
  const isSecure = logged.isSecure ?? (scheme ? scheme.toLowerCase() === 'https' : host?.endsWith(':443'));
  const ownPort = isSecure ? /:443$/ : /:80$/;
  return { method, target, status, time, host: host?.replace(ownPort, ''), referer, userAgent, latencyMs, isSecure };
}

/** The logged status is all that is known of the app's answer. */
export function toExchange(logged: UsableRequest, id: string, timeMs: number): Exchange {
  const { method, target, status = 0, host, referer, userAgent, latencyMs, isSecure = false } = logged;
  const fields = Object.entries({ Host: host, Referer: referer, 'User-Agent': userAgent }).flatMap(([name, value]) =>
    known(value) && isFieldLine(`${name}:${value}`) ? makeField(name, value as string) : [],
  );
  const request: Request = { method, target, version: '1.1', fields, body: NO_BYTES };
  const hasAnswer = Number.isInteger(status) && status >= 100 && status < 600 && !NO_ANSWER.test(String(status));
  const message: Response = { status, reason: '', version: '1.1', fields: [], body: NO_BYTES };
  return {
    id,
    nanoseconds: BigInt(Math.round(timeMs * 1000)) * 1000n,
    request,
    response: hasAnswer ? { kind: 'head', message } : undefined,
    latencyMs: latencyMs && latencyMs > 0 ? Math.min(latencyMs, LONGEST_TIMER_MS) : undefined,
    isSecure,
  };
}
