import { isIPv6 } from 'node:net';
import { unmapped } from '../../core/net/address.ts';

export interface Address {
  readonly ip: string;
  readonly port: number;
  readonly zone?: string;
}

export interface Network {
  readonly ip: string;
  readonly mask: string;
}

/** All that one side of a connection sent until the other began to answer. */
export interface Transmission {
  /** Undefined in the empty transmissions that fakerpc leaves between connections. */
  readonly src: Address | undefined;
  readonly dst: Address | undefined;
  readonly raw: Buffer;
  /** In milliseconds since 1970, where the format has it. */
  readonly time?: number;
  /** Set on a request that is known to have gone over HTTPS. */
  readonly isSecure?: boolean;
}

/** A recording, in fakerpc's shape. */
export interface TrafficLog {
  readonly networks: readonly Network[];
  readonly filter: string;
  readonly transmissions: readonly Transmission[];
}

/** Such as `127.0.0.1/255.0.0.0`. */
export function formatNetworks({ networks }: TrafficLog): string[] {
  return networks.map(({ ip, mask }) => `${ip}/${mask}`);
}

export function formatEndpoint(address: Address | undefined): string {
  if (!address) return '<nil>';
  const host = address.zone ? `${address.ip}%${address.zone}` : address.ip;
  return `${isIPv6(address.ip) ? `[${host}]` : host}:${address.port}`;
}

export function toAddress(host: string | undefined, port: number | undefined): Address {
  const [ip = '', zone] = unmapped(host ?? '').split('%');
  return { ip, port: port ?? 0, ...(zone && { zone }) };
}

/** A log of what passed through a server on this machine. */
export function localRecording(transmissions: readonly Transmission[]): TrafficLog {
  const server = transmissions[0]?.dst;
  if (!server) return { networks: [], filter: '', transmissions };
  const mask = isIPv6(server.ip) ? Array(8).fill('ffff').join(':') : '255.255.255.255';
  return {
    networks: [{ ip: server.ip, mask }],
    filter: `(ip or ipv6) and ( host ${server.ip} and port ${server.port} )`,
    transmissions,
  };
}
