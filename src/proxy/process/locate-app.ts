import { isIPv4 } from 'node:net';
import { canListen, LOOPBACK_HOSTS } from '../../core/net/listen.ts';
import { networkAddresses } from '../../core/net/own-address.ts';
import { type Endpoint, probe } from '../../core/net/probe.ts';
import { hostsListeningOn } from './listening-sockets.ts';
import { hasProcFolder } from './process-table.ts';

/** Where the app was told to listen. A bare port is on this machine, at any of its addresses. */
export type AppAddress = { readonly port: number } | Endpoint;

export interface AppLocation {
  /** Where it listens now. Empty when it does not. */
  readonly endpoints: readonly Endpoint[];
  /** The system has told us. Otherwise we had to connect, which the app can see. */
  readonly isListed: boolean;
}

export const NOWHERE: AppLocation = { endpoints: [], isListed: false };

/** Undefined when that cannot be told just now. */
export async function locateApp(address: AppAddress): Promise<AppLocation | undefined> {
  if ('path' in address || 'host' in address) return locateEndpoint(address);
  const { port } = address;
  const listed = await listedLocation(port);
  if (listed) return listed;

  // Some sandboxes have a /proc that lists no sockets.
  const states = await Promise.all(LOOPBACK_HOSTS.map((host) => probe({ host, port })));
  const loopback = LOOPBACK_HOSTS.filter((_, at) => states[at] === 'open');
  if (loopback.length === 0 && states.includes('unknown')) return undefined;
  if (loopback.length === 0 && hasProcFolder()) return NOWHERE;
  // It may have come to listen just after the list was read.
  return (await listedLocation(port)) ?? probedLocation(port, loopback);
}

/**
 * The quickest way to see that the app has left, and one that it cannot notice. We hold its port for an instant then,
 * so this is only for an app that will not be back.
 */
export async function areFree(endpoints: readonly Endpoint[]): Promise<boolean> {
  for (const endpoint of endpoints) if ('path' in endpoint || !(await canListen(endpoint))) return false;
  return true;
}

async function locateEndpoint(endpoint: Endpoint): Promise<AppLocation | undefined> {
  const state = await probe(endpoint);
  return state === 'unknown' ? undefined : { endpoints: state === 'open' ? [endpoint] : [], isListed: false };
}

async function listedLocation(port: number): Promise<AppLocation | undefined> {
  const hosts = await hostsListeningOn(port);
  return hosts.length > 0 ? { endpoints: hosts.map((host) => ({ host, port })), isListed: true } : undefined;
}

/** An app that accepts on loopback and on another address is taken to listen on all of them. */
async function probedLocation(port: number, loopback: readonly string[]): Promise<AppLocation> {
  const addresses = networkAddresses();
  const states = await Promise.all(addresses.map((host) => probe({ host, port })));
  const others = addresses.filter((_, at) => states[at] === 'open');
  const isEverywhere = loopback.length > 0 && others.length > 0;
  const hosts = isEverywhere ? loopback.map((host) => (isIPv4(host) ? '0.0.0.0' : '::')) : [...loopback, ...others];
  return { endpoints: hosts.map((host) => ({ host, port })), isListed: false };
}
