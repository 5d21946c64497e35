import dns from 'node:dns/promises';
import os from 'node:os';
import { within } from '../helpers/time.ts';
import { SECOND } from '../limits.ts';
import { type HostPort, unmapped } from './address.ts';
import { isEveryAddress, isLoopback, type ListenAddress } from './listen.ts';
import { ignore } from './sockets.ts';

/** The addresses of this machine's interfaces, without loopback. */
export function networkAddresses(): string[] {
  try {
    const addresses = Object.values(os.networkInterfaces()).flatMap((own) => own ?? []);
    return addresses.map(({ address }) => address).filter((address) => !isLoopback(address));
  } catch {
    // Some sandboxes do not tell.
    return [];
  }
}

function isThisMachine(host: string): boolean {
  const name = unmapped(host.toLowerCase().replace(/\.$/, ''));
  if (isLoopback(name) || isEveryAddress(name) || /\.localhost$|^::ffff:7f/.test(name) || name === os.hostname())
    return true;
  return networkAddresses().includes(name);
}

/** Says whether a connection to `peer` could reach `server`. A server with no host listens on every interface. */
export function isSameServer(peer: HostPort, server: ListenAddress): boolean {
  if (peer.port !== server.port) return false;
  if (peer.host === server.host) return true;
  const { host = '::' } = server;
  if (isEveryAddress(host)) return isThisMachine(peer.host);
  const isVague = (name: string): boolean => name === 'localhost' || isEveryAddress(name);
  return (isVague(host) && (isLoopback(peer.host) || isVague(peer.host))) || (isVague(peer.host) && isLoopback(host));
}

/** The same, for a peer whose name may stand for this machine. A name is looked up only when the ports are the same. */
export async function resolvesToServer(peer: HostPort, server: ListenAddress): Promise<boolean> {
  if (peer.port !== server.port) return false;
  if (isSameServer(peer, server)) return true;
  return (await addressesOf(peer.host)).some((host) => isSameServer({ ...peer, host }, server));
}

/** A name that stands for loopback alone becomes its addresses, since a visitor must not be taken for local there. */
export async function spelledOut(server: HostPort): Promise<HostPort[]> {
  const hosts = await addressesOf(server.host);
  const isOnLoopback = hosts.length > 0 && hosts.every(isLoopback);
  return isOnLoopback ? hosts.map((host) => ({ ...server, host })) : [withoutWildcard(server)];
}

/** To connect to `0.0.0.0` or `::` is to connect to loopback. */
export function withoutWildcard(server: HostPort): HostPort {
  return isEveryAddress(server.host) ? { ...server, host: 'localhost' } : server;
}

/** Empty when the name does not resolve at once. */
async function addressesOf(host: string): Promise<string[]> {
  let hosts: string[] = [];
  const lookUp = async (): Promise<void> => {
    hosts = (await dns.lookup(host, { all: true })).map(({ address }) => address);
  };
  await within(SECOND, lookUp().catch(ignore));
  return hosts;
}
