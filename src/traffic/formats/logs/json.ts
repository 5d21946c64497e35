// A JSON object on each line, as Caddy, Traefik, nginx and most logging libraries write.

import { isJsonObject, type Json, type JsonObject } from '../../../core/content/json-tree.ts';
import { toWireText } from '../../../core/http/message.ts';
import { isCloudFrontsOwn } from './cloudfront.ts';
import { isEnvoysOwn } from './envoy.ts';
import { known, type LoggedRequest, splitRequestLine, withQuery } from './logged-request.ts';
import { findTime, fromEpoch, type LogTime } from './times.ts';

/**
 * The usual names of each fact, the most telling first. Letter case and separators do not matter, and nesting counts
 * as a separator: `request.method` also stands for `RequestMethod` and for `{"request": {"method": …}}`.
 */
const NAMES = {
  method: `method request.method req.method http.method http.request.method verb httpRequest.requestMethod
    ClientRequestMethod ClientRequestHTTPMethodName cs-method`,
  target: `request.uri RequestPath req.originalUrl req.url url.original httpRequest.requestUrl ClientRequestURI http.target
    request.url http.url uri url path target url.path http.path http.request.path http.request.uri req.path url.full
    cs-uri-stem x-envoy-origin-path x-envoy-original-path ClientRequestPath`,
  query: 'args query_string query url.query request.query cs-uri-query ClientRequestQuery',
  requestLine: 'request request_line first_line',
  status: `status status_code response_code response.status response.status_code res.statusCode res.status DownstreamStatus
    http.status http.status_code http.response.status_code httpRequest.status EdgeResponseStatus sc-status response code`,
  time: `StartUTC start_time EdgeStartTimestamp msec ts timestamp time time_iso8601 time_local datetime date dt
    request_timestamp`,
  host: `http_host request.host authority req.headers.host req.host req.hostname url.domain ClientRequestHost x-host-header
    ClientRequestHTTPHost vhost host server_name`,
  referer: `http_referer http_referrer referer referrer request.headers.referer req.headers.referer request_Referer
    httpRequest.referer ClientRequestReferer`,
  userAgent: `http_user_agent user_agent agent user_agent.original request.headers.user-agent req.headers.user-agent
    request_User-Agent httpRequest.userAgent ClientRequestUserAgent`,
  scheme: 'scheme request.scheme url.scheme ClientRequestScheme',
} as const;

type Fact = keyof typeof NAMES;
type Facts = ReadonlyMap<string, string>;

const plainName = (name: string): string => name.toLowerCase().replace(/[^a-z\d]/g, '');
const PLAIN_NAMES: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries(NAMES).map(([fact, names]) => [fact, names.split(/\s+/).map(plainName)]),
);
const DEEPEST_NAME = 3;
/** An escaped backslash, a byte as nginx escapes it by default, or characters beyond ASCII. */
const ESCAPE = /\\\\|\\x([\da-f]{2})|((?:\\u(?!00[0-7])[\da-f]{4})+)/gi;

/** The object that a Latin-1 line holds, with its texts as Latin-1 too. A log collector may have put a prefix before it. */
export function parseJsonLine(line: string): JsonObject | undefined {
  if (!line.endsWith('}')) return undefined;
  const asBytes = (whole: string, byte: string | undefined, characters: string | undefined): string => {
    if (byte) return `\\u00${byte}`;
    return characters ? toWireText(JSON.parse(`"${characters}"`)) : whole;
  };
  const start = line.indexOf('{');
  // Behind a quote, it is a field of another format.
  if (start < 0 || line.lastIndexOf('"', start) >= 0) return undefined;
  try {
    return JSON.parse(line.slice(start).replace(ESCAPE, asBytes));
  } catch {
    return undefined;
  }
}

export function readJsonRecord(record: JsonObject): LoggedRequest {
  const facts = flatten(record);
  const requestLine = splitRequestLine(first(facts, 'requestLine'));
  const ownTarget = first(facts, 'target', (value) => /^(?:\/|https?:\/\/)/i.test(value));
  // Some logs call the target alone `request`.
  const loneTarget = first(facts, 'requestLine', (value) => value.startsWith('/'));
  const scheme = first(facts, 'scheme');
  return {
    method: (first(facts, 'method') ?? requestLine.method)?.toUpperCase(),
    target: requestLine.target ?? withQuery(ownTarget ?? loneTarget, first(facts, 'query')),
    status: isProxysOwn(facts) ? undefined : Number(first(facts, 'status', (value) => /^\d{3}$/.test(value))),
    time: timeOf(facts),
    host: first(facts, 'host'),
    referer: first(facts, 'referer'),
    userAgent: first(facts, 'userAgent'),
    isSecure: scheme ? scheme === 'https' : facts.has('requesttlsversion') || undefined,
  };
}

/** Caddy's error line comes beside the access line of the same request. */
export function repeatsARequest({ logger }: JsonObject): boolean {
  return typeof logger === 'string' && /^http\.(?!log\.access)/.test(logger);
}

/** True where Envoy, CloudFront, Cloudflare or Google's load balancer says that it has answered by itself. */
function isProxysOwn(facts: Facts): boolean {
  const googles = facts.get('jsonpayloadstatusdetails');
  return (
    isEnvoysOwn(facts.get('responseflags'), facts.get('responsecodedetails')) ||
    isCloudFrontsOwn(facts.get('xedgeresulttype')) ||
    (facts.get('originresponsestatus') === '0' && facts.get('cachecachestatus') !== 'hit') ||
    (googles !== undefined && !/^response_(?:sent_by_backend|from_cache)/.test(googles))
  );
}

function timeOf(facts: Facts): LogTime | undefined {
  // CloudFront keeps the day and the time of day apart.
  const texts = [...all(facts, 'time'), `${facts.get('date')} ${facts.get('time')}`];
  for (const text of texts) {
    const time = /^[\d.]+$/.test(text) ? fromEpoch(Number(text)) : findTime(text);
    if (time) return time;
  }
  return undefined;
}

function all(facts: Facts, fact: Fact): string[] {
  return PLAIN_NAMES.get(fact)?.flatMap((name) => facts.get(name) ?? []) ?? [];
}

function first(facts: Facts, fact: Fact, fits: (value: string) => boolean = () => true): string | undefined {
  for (const name of PLAIN_NAMES.get(fact) ?? []) {
    const value = facts.get(name);
    if (value !== undefined && fits(value)) return value;
  }
  return undefined;
}

/** Each text and number, by its plain name. */
function flatten(record: JsonObject, facts = new Map<string, string>(), prefix = '', depth = 1): Facts {
  for (const [key, given] of Object.entries(record)) {
    // Caddy gives each header as a list.
    const value: Json | undefined = Array.isArray(given) ? given[0] : given;
    const name = prefix + plainName(key);
    if (isJsonObject(value) && depth < DEEPEST_NAME) flatten(value, facts, name, depth + 1);
    else if (typeof value === 'number' || (typeof value === 'string' && known(value))) facts.set(name, String(value));
  }
  return facts;
}
