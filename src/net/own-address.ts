import dns from 'node:dns/promises';
import os from 'node:os';
import { SECOND } from '../limits.ts';
import { within } from '../time.ts';
import type { HostPort } from './address.ts';
import { unmapped } from './address.ts';
import type { ListenAddress } from './listen.ts';
import { isEveryAddress, isLoopback } from './listen.ts';
import { ignore } from './sockets.ts';

function isThisMachine(host: string): boolean {
  const name = unmapped(host.toLowerCase().replace(/\.$/, ''));
  if (isLoopback(name) || isEveryAddress(name) || /\.localhost$|^::ffff:7f/.test(name) || name === os.hostname())
    return true;
  try {
    return Object.values(os.networkInterfaces()).some((addresses) =>
      addresses?.some(({ address }) => address === name),
    );
  } catch {
    // Some sandboxes do not tell.
    return false;
  }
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
  let hosts: string[] = [];
  const lookUp = async (): Promise<void> => {
    hosts = (await dns.lookup(peer.host, { all: true })).map(({ address }) => address);
  };
  await within(SECOND, lookUp().catch(ignore));
  return hosts.some((host) => isSameServer({ ...peer, host }, server));
}
