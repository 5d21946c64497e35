import type { Span } from '../content/markup.ts';
import type { Request } from '../http/message.ts';
import { fieldValue } from '../http/message.ts';
import { memoized } from '../memo.ts';
import type { Exchange } from '../pipeline/exchange.ts';

/** How one side names itself. */
export interface Origin {
  readonly scheme: string;
  readonly hosts: readonly string[];
}

const SCHEME_BEFORE = /(?:(?:http|ws)s?:)?\/\/$/;

function spellingsOf(hosts: readonly (string | undefined)[]): readonly string[] {
  return spellingsOfLines(hosts.join('\n'));
}

const spellingsOfLines = memoized((lines: string): readonly string[] => {
  const written = lines.split('\n').flatMap((host) => host.split(',', 1)[0]?.trim().toLowerCase() || []);
  // An app that is reached at 127.0.0.1 mostly calls itself localhost.
  const given = written.flatMap((host) => [host, host.replace(/^127\.0\.0\.1(?=:)/, 'localhost')]);
  // With no port, as in a cookie's domain. A name with no dot could be any word.
  const bare = given
    .map((host) => host.replace(/:\d+$/, ''))
    .filter((host) => host.includes('.') || host === 'localhost');
  return [...new Set([...given, ...bare])];
});

/** The app's origin, as the client's request shows it. */
export function appOriginOf({ request, isSecure }: Exchange): Origin {
  const host = fieldValue(request, 'host');
  const forwarded =
    fieldValue(request, 'x-forwarded-proto') ?? /proto="?(\w+)/i.exec(fieldValue(request, 'forwarded') ?? '')?.[1];
  const cameFromHttps = ['origin', 'referer'].some((key) =>
    `${fieldValue(request, key)}/`.startsWith(`https://${host}/`),
  );
  const isHttps =
    forwarded === undefined ? isSecure || cameFromHttps || host?.endsWith(':443') : /^https/i.test(forwarded);
  // A wrapped app may name the port that it listens on itself, which is the next one.
  const inner = host?.replace(/(?<=:)\d+$/, (port) => String(Number(port) + 1));
  const hosts = spellingsOf([host, fieldValue(request, 'x-forwarded-host'), inner]);
  return { scheme: isHttps ? 'https' : 'http', hosts };
}

export function mirrorOriginOf(baseUrl: string, sent: Request): Origin {
  const [, scheme = 'http', host] = /^(\w+):\/\/([^/]*)/.exec(baseUrl) ?? [];
  return { scheme, hosts: spellingsOf([fieldValue(sent, 'host'), host]) };
}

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
