import type { Change } from '../../diff/changes.ts';
import type { Request } from '../../http/message.ts';
import { fieldValue } from '../../http/message.ts';
import type { Exchange } from '../../pipeline/exchange.ts';

/** How one side names itself. */
export interface Origin {
  readonly scheme: string;
  readonly hosts: readonly string[];
}

const WHOLE_ORIGIN = /^(?:((?:http|ws)s?):)?(?:\/\/)?(.*)$/;

function spellingsOf(hosts: readonly (string | undefined)[]): string[] {
  const given = hosts.flatMap((host) => host?.split(',', 1)[0]?.trim().toLowerCase() || []);
  // With no port, as in a cookie's domain. A name with no dot could be any word.
  const bare = given
    .map((host) => host.replace(/:\d+$/, ''))
    .filter((host) => host.includes('.') || host === 'localhost');
  return [...new Set([...given, ...bare])];
}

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
  return [...new Set(origins.flatMap(({ hosts }) => hosts))];
}

/** True when the mirror names itself where the old side does. A baseline may be set up to go by the app's name. */
export function isOwnOrigin(change: Change, { app, old, mirror }: Record<'app' | 'old' | 'mirror', Origin>): boolean {
  return change.type === 'origin' && (isEachOwnOrigin(change, old, mirror) || isEachOwnOrigin(change, app, mirror));
}

/** True when each side names itself: both under one scheme, or each under its own. */
function isEachOwnOrigin(change: Change, app: Origin, copy: Origin): boolean {
  const [[, ourScheme, ourHost = ''] = [], [, theirScheme, theirHost = ''] = []] = [
    WHOLE_ORIGIN.exec(change.app) ?? [],
    WHOLE_ORIGIN.exec(change.copy) ?? [],
  ];
  if (!app.hosts.includes(ourHost) || !copy.hosts.includes(theirHost)) return false;
  const isOwn = (scheme: string | undefined, origin: Origin): boolean =>
    scheme?.replace('ws', 'http') === origin.scheme;
  return ourScheme === theirScheme || (isOwn(ourScheme, app) && isOwn(theirScheme, copy));
}
