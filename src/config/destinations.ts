import type { HostPort } from '../net/address.ts';
import { type HttpAddress, originOf, redisLabel } from '../net/address.ts';
import { formatAddress } from '../net/listen.ts';
import { hostPort, httpAddress } from '../net/parse-address.ts';
import type { Limit } from '../rules/limit.ts';
import { splitLimit, text } from './values.ts';

type Place =
  | { readonly kind: 'http' | 'baseline'; readonly address: HttpAddress }
  | { readonly kind: 'tcp' | 'raw'; readonly address: HostPort }
  | { readonly kind: 'file'; readonly template: string }
  | { readonly kind: 'redis'; readonly url: string }
  | { readonly kind: 'stdout' | 'null' };

export type Destination = Place & {
  /** Says where it is, with no secret. */
  readonly label: string;
  readonly limit: Limit | undefined;
};

function listOf(toPlace: (address: string) => Place & { label: string }): (value: string) => Destination[] {
  return (value) =>
    text(value.trim().replace(/,$/, ''))
      .split(',')
      .map(splitLimit)
      .map(({ address, limit }) => ({ ...toPlace(address), limit }));
}

export function httpDestinations(kind: 'http' | 'baseline'): (value: string) => Destination[] {
  return listOf((written) => {
    const address = httpAddress(written);
    return { kind, address, label: originOf(address) + address.prefix };
  });
}

export function socketDestinations(kind: 'tcp' | 'raw'): (value: string) => Destination[] {
  return listOf((written) => {
    const address = hostPort(written);
    return { kind, address, label: formatAddress(address.host, address.port) };
  });
}

export function fileDestination(value: string): Destination[] {
  const { address, limit } = splitLimit(value);
  if (/^s3:\/\//i.test(address)) throw new Error('S3 is not supported. Write to a file, and upload it');
  if (address.endsWith('/')) throw new Error('name a file in that folder, such as requests.gor');
  return [{ kind: 'file', template: text(address), label: address, limit }];
}

export function redisUrl(value: string): string {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || !/^rediss?:$/.test(url.protocol) || !url.hostname || !/^(?:\/\d*)?$/.test(url.pathname)) {
    throw new Error('write redis://HOST:PORT or rediss://:PASSWORD@HOST:PORT, with /N for another database');
  }
  return url.href;
}

export function redisDestination(value: string): Destination[] {
  const { address, limit } = splitLimit(value);
  const url = redisUrl(address);
  return [{ kind: 'redis', url, label: redisLabel(url), limit }];
}
