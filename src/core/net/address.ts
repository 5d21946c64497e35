/** An HTTP server to send requests to. */
export interface HttpAddress {
  readonly secure: boolean;
  readonly host: string;
  readonly port: number;
  /** The value for the Host header. */
  readonly authority: string;
  /** Goes before each request's path. Empty, or without a closing slash. */
  readonly prefix: string;
  /** The value for the Authorization header. */
  readonly authorization: string | undefined;
}

export function toHttpAddress(url: URL): HttpAddress {
  const secure = url.protocol === 'https:';
  const credentials = url.username || url.password ? unescapeAll(`${url.username}:${url.password}`) : undefined;
  return {
    secure,
    host: bareHost(url),
    port: Number(url.port) || (secure ? 443 : 80),
    authority: url.host,
    prefix: url.pathname.replace(/\/+$/, ''),
    authorization: credentials && `Basic ${credentials.toString('base64')}`,
  };
}

/** The host without the brackets of an IPv6 address. */
export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

/** A socket that listens on IPv6 too gives an IPv4 peer as `::ffff:1.2.3.4`. */
export function unmapped(ip: string): string {
  return ip.replace(/^::ffff:(?=\d+\.)/, '');
}

/** Without credentials, so it is fit for a log. */
export function originOf({ secure, authority }: HttpAddress): string {
  return `${secure ? 'https' : 'http'}://${authority}`;
}

export function prefixed({ prefix }: HttpAddress, target: string): string {
  return target === '*' ? target : prefix + target;
}

function unescapeAll(text: string): Buffer {
  const bytes = text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1');
}

export const HIGHEST_PORT = 65535;

export interface HostPort {
  readonly host: string;
  readonly port: number;
}

/** The server and database, with no secret. Two URLs that differ only in spelling give the same label. */
export function redisLabel(href: string): string {
  const { hostname, port, pathname } = new URL(href);
  return `${hostname.toLowerCase()}:${port || 6379}/${Number(pathname.slice(1))}`;
}

export function redisPeer(href: string): HostPort {
  const url = new URL(href);
  return { host: bareHost(url), port: Number(url.port) || 6379 };
}

/** `wanted` may leave the port out, or name the scheme's own. Letter case does not matter. */
export function isWantedHost(host: string, wanted: string): boolean {
  const [own, other] = [host, wanted].map((each) => each.toLowerCase()) as [string, string];
  return own === other || own.replace(/:\d+$/, '') === other || own === other.replace(/:(?:80|443)$/, '');
}

/** Says whether a `Host` header names this address. One with no port has come by HTTP or by HTTPS, and does not say which. */
export function isHostOf({ host, port }: HostPort, header = ''): boolean {
  const lower = header.toLowerCase();
  if (!lower.includes(host)) return false;
  const [, name, written] = /^\[?(.*?)\.?\]?(?::(\d+))?$/.exec(lower) ?? [];
  return name === host && (written === undefined ? port === 80 || port === 443 : Number(written) === port);
}
