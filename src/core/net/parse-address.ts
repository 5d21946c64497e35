import { isIP } from 'node:net';
import { messageOf, usageError } from '../errors.ts';
import { bareHost, HIGHEST_PORT, type HostPort, type HttpAddress, toHttpAddress } from './address.ts';
import type { ListenAddress } from './listen.ts';

const PRIVATE_NAME = /\.(?:localhost|local|localdomain|internal|test|lan|home|arpa|svc|consul|docker)\.?$/i;

export function httpAddress(value: string): HttpAddress {
  const written = value.trim();
  if (written === '') throw new Error('it is empty');
  const withScheme = written.includes('://') ? written : addScheme(written.replace(/^:?(?=\d+$)/, 'localhost:'));
  // The URL parser forgives too much: it reads `http:/a` as a host named http, and drops line breaks.
  const isSound =
    /^https?:\/\/[^/\s]\S*$/i.test(withScheme) &&
    !/^https?:\/\/https?:?\//i.test(withScheme) &&
    !hasStrayPassword(withScheme);
  const url = isSound && URL.canParse(withScheme) ? new URL(withScheme) : undefined;
  if (!url || url.port === '0' || !/^[\w.:[\]-]+$/.test(url.hostname)) {
    throw new Error('write an http:// or https:// URL, with special characters in a password percent-encoded');
  }
  if (url.search || url.hash) throw new Error('the URL cannot have a query. To add a parameter, use --http-set-param');
  return toHttpAddress(url);
}

/** What may cross the internet goes by HTTPS. */
function addScheme(address: string): string {
  const [, host = '', port] = /^(?:[^/]*@)?([^/]*?)(?::(\d+))?(?:\/|$)/.exec(address) ?? [];
  const isPublic = /\.[a-z][\w-]*\.?$/i.test(host) && !PRIVATE_NAME.test(host);
  return `${port === '443' || (port === undefined && isPublic) ? 'https' : 'http'}://${address}`;
}

/** A slash, `?` or `#` in a password ends the host too early, so the user's name would be taken for the host. */
function hasStrayPassword(url: string): boolean {
  return /^\w+:\/\/[^/?#]*:[^/?#]*[/?#][^@]*(?<!\/)@/.test(url);
}

/** `HOST:PORT`, `:PORT` or `PORT`. */
export function listenAddress(value: string): ListenAddress {
  const [, host, digits] = /^(?:(\[[^\]]+\]|[\w.-]*):)?(\d+)$/.exec(value.trim().replace(/^tcp:\/\//i, '')) ?? [];
  if (digits === undefined || Number(digits) > HIGHEST_PORT || (host && !URL.canParse(`tcp://${host}`))) {
    throw new Error(`write HOST:PORT or PORT, with a port of at most ${HIGHEST_PORT}`);
  }
  return { host: host ? bareHost(new URL(`tcp://${host}`)) : undefined, port: Number(digits) };
}

/** An IP address or a name, with no port. */
export function listenHost(value: string): string {
  const host = value.trim().replace(/^\[(.*)\]$/, '$1');
  if (isIP(host) === 0 && !/^[\w.-]+$/.test(host)) throw new Error('write an address with no port, such as 127.0.0.1');
  return host;
}

export function hostPort(value: string): HostPort {
  const { host = 'localhost', port } = listenAddress(value);
  if (port === 0) throw new Error('write a port above zero');
  return { host, port };
}

/** Hides what stands where a URL keeps its credentials, however malformed the rest is. */
export function maskCredentials(value: string): string {
  return value.replace(/^((?:\w+:\/\/)?).*@/s, '$1***@').replace(/\?.*/s, '?***');
}

/** Parses a word that stands without a flag. */
export function parseOperand<Value>(text: string, parse: (text: string) => Value): Value {
  try {
    return parse(text);
  } catch (error) {
    throw usageError(`${JSON.stringify(maskCredentials(text))}: ${messageOf(error)}.`);
  }
}
