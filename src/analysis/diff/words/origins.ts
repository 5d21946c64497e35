import type { Span } from '../../../core/content/markup.ts';
import { memoized } from '../../../core/helpers/memo.ts';
import { fieldValue, type Request } from '../../../core/http/message.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';

/** How one side names itself. */
export interface Origin {
  readonly scheme: string;
  readonly hosts: readonly string[];
}

const SCHEME_BEFORE = /(?:(?:http|ws)s?:)?\/\/$/;
/** As in `Forwarded: for=192.0.2.1;proto=https`. */
const FORWARDED_PROTO = /proto="?(\w+)/i;

function spellingsOf(hosts: readonly (string | undefined)[]): readonly string[] {
  const written = hosts.flatMap((host) => host?.split(',', 1)[0]?.trim().toLowerCase() || []);
  // An app that is reached at 127.0.0.1 mostly calls itself localhost.
  const given = written.flatMap((host) => [host, host.replace(/^127\.0\.0\.1(?=:)/, 'localhost')]);
  // With no port, as in a cookie's domain. A name with no dot could be any word.
  const bare = given
    .map((host) => host.replace(/:\d+$/, ''))
    .filter((host) => host.includes('.') || host === 'localhost');
  return [...new Set([...given, ...bare])];
}

/** Takes a request's Host and its X-Forwarded-Host, a line each. */
const appHostsOf = memoized((lines: string): readonly string[] => {
  const [host = '', forwarded] = lines.split('\n');
  // A wrapped app may name the port that it listens on itself, which is the next one.
  const inner = host.replace(/(?<=:)\d+$/, (port) => String(Number(port) + 1));
  return spellingsOf([host, forwarded, inner]);
});

/** The app's origin, as the client's request shows it. */
export function appOriginOf(exchange: Exchange): Origin {
  const { request } = exchange;
  const hosts = appHostsOf(`${fieldValue(request, 'host') ?? ''}\n${fieldValue(request, 'x-forwarded-host') ?? ''}`);
  return { scheme: cameOverHttps(exchange) ? 'https' : 'http', hosts };
}

function cameOverHttps({ request, isSecure }: Exchange): boolean {
  const proto =
    fieldValue(request, 'x-forwarded-proto') ?? fieldValue(request, 'forwarded')?.match(FORWARDED_PROTO)?.[1];
  if (proto !== undefined) return /^https/i.test(proto);
  const host = fieldValue(request, 'host');
  const isSecurePage = (url: string | undefined): boolean =>
    url !== undefined && `${url}/`.startsWith(`https://${host}/`);
  if (isSecure || host?.endsWith(':443')) return true;
  return isSecurePage(fieldValue(request, 'origin')) || isSecurePage(fieldValue(request, 'referer'));
}

export function mirrorOriginOf(baseUrl: string, sent: Request): Origin {
  return originOfLines(`${baseUrl}\n${fieldValue(sent, 'host') ?? ''}`);
}

/** Takes a mirror's URL and the Host that it was sent, a line each. */
const originOfLines = memoized((lines: string): Origin => {
  const [baseUrl = '', sentHost] = lines.split('\n');
  const [, scheme = 'http', host] = /^(\w+):\/\/([^/]*)/.exec(baseUrl) ?? [];
  return { scheme, hosts: spellingsOf([sentHost, host]) };
});

/** Each name that any of these sides goes by. */
export function hostsOf(...origins: readonly Origin[]): string[] {
  const all = new Set<string>();
  for (const { hosts } of origins) for (const host of hosts) all.add(host);
  return [...all];
}

/** Where a text names one of these hosts, each with the scheme before it. */
export function findOrigins(text: string, hosts: readonly string[]): Span[] {
  const spans: Span[] = [];
  for (const host of hosts) {
    for (let at = text.indexOf(host); at >= 0; at = text.indexOf(host, at + host.length)) {
      const end = at + host.length;
      if (/[\w.-]/.test(text[at - 1] ?? '') || /^(?:[\w-]|[.:]\w)/.test(text.slice(end, end + 2))) continue;
      spans.push({ start: at - (SCHEME_BEFORE.exec(text.slice(Math.max(0, at - 8), at))?.[0].length ?? 0), end });
    }
  }
  return spans.sort((a, b) => a.start - b.start).filter((span, at) => span.start >= (spans[at - 1]?.end ?? 0));
}
