import { messageOf, usageError } from '../errors.ts';
import { bareHost, type HttpAddress, toHttpAddress } from '../http/address.ts';
import { LIMITS } from '../limits.ts';
import type { Limit } from '../pipeline/limit.ts';
import type { ListenAddress } from '../tee/listen.ts';
import { HIGHEST_PORT } from './environment.ts';
import { text, wholeNumber } from './values.ts';

export interface HostPort {
  readonly host: string;
  readonly port: number;
}

export const port: (value: string) => number = wholeNumber(0, HIGHEST_PORT);

export function httpAddress(value: string): HttpAddress {
  const written = text(value.trim());
  const withScheme = written.includes('://') ? written : `http://${written.replace(/^:?(?=\d+$)/, 'localhost:')}`;
  // The URL parser forgives too much: it reads `http:/a` as a host named http, and drops line breaks.
  const isSound = /^https?:\/\/[^/\s]\S*$/i.test(withScheme) && !/^http:\/\/https?:?\//i.test(withScheme);
  const url = isSound && URL.canParse(withScheme) ? new URL(withScheme) : undefined;
  if (!url || url.port === '0' || !/^[\w.:[\]-]+$/.test(url.hostname)) {
    throw new Error('write an http:// or https:// URL, with special characters in a password percent-encoded');
  }
  if (url.search || url.hash) throw new Error('the URL cannot have a query. To add a parameter, use --http-set-param');
  return toHttpAddress(url);
}

/** `HOST:PORT`, `:PORT` or `PORT`. */
export function listenAddress(value: string): ListenAddress {
  const [, host, digits] = /^(?:(\[[^\]]+\]|[\w.-]*):)?(\d+)$/.exec(value.trim().replace(/^tcp:\/\//i, '')) ?? [];
  if (digits === undefined || Number(digits) > HIGHEST_PORT || (host && !URL.canParse(`tcp://${host}`))) {
    throw new Error(`write HOST:PORT or PORT, with a port of at most ${HIGHEST_PORT}`);
  }
  return { host: host ? bareHost(new URL(`tcp://${host}`)) : undefined, port: Number(digits) };
}

export function hostPort(value: string): HostPort {
  const { host = 'localhost', port } = listenAddress(value);
  if (port === 0) throw new Error('write a port above zero');
  return { host, port };
}

/** Takes a closing `|10` or `|25%` off an address. */
export function splitLimit(value: string): { address: string; limit: Limit | undefined } {
  const bar = value.lastIndexOf('|');
  if (bar < 0) return { address: value, limit: undefined };
  const [address, written] = [value.slice(0, bar).trim(), value.slice(bar + 1).trim()];
  if (/^\d+$/.test(written) && Number(written) > 0) return { address, limit: { perSecond: Number(written) } };
  const percent = Number(/^(\d+(?:\.\d+)?) ?%$/.exec(written)?.[1]);
  if (percent <= LIMITS.sharePercent) return { address, limit: { percent } };
  throw new Error(`write the limit as |10 (a second, 1 or more) or |25% (a share, at most ${LIMITS.sharePercent}%)`);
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
