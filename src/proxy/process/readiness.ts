import { pause } from '../../core/helpers/time.ts';
import { SECOND } from '../../core/limits.ts';
import type { HostPort } from '../../core/net/address.ts';
import { formatAddress, isEveryAddress, type ListenAddress, LOOPBACK_HOSTS } from '../../core/net/listen.ts';
import { type Endpoint, probe } from '../../core/net/probe.ts';
import type { Log } from '../../core/observe/log.ts';
import { listeningAddresses } from './listening-sockets.ts';
import type { AppAddress } from './locate-app.ts';

/** A server that we have started, and that should come to accept. */
export interface AwaitedServer<Found> {
  /** Its name in the log, such as "the app". */
  readonly name: string;
  readonly address: AppAddress;
  /** Gives something once it accepts. */
  readonly find: () => Promise<Found | false | undefined>;
  readonly pids: () => Promise<readonly number[]>;
  /** For the app: the port that we will stand on. */
  readonly ownPort?: number;
}

const FIRST_POLL_MS = 5;
const LATE_POLL_MS = 100;
const LATE_MS = 3 * SECOND;
const LOOK_AROUND_MS = 2 * SECOND;
const PASS_THE_PORT =
  "If it ignores the variable PORT, pass the port in its command, such as --port '$PORT', with the single quotes";

function loopbackEndpoints(port: number): Endpoint[] {
  return LOOPBACK_HOSTS.map((host) => ({ host, port }));
}

/** Says whether something accepts there. Loopback stands for every address. */
export async function isPortTaken({ host, port }: ListenAddress): Promise<boolean> {
  const endpoints = host === undefined || isEveryAddress(host) ? loopbackEndpoints(port) : [{ host, port }];
  for (const endpoint of endpoints) if ((await probe(endpoint)) === 'open') return true;
  return false;
}

export function describeAddress(address: AppAddress): string {
  if ('host' in address) return formatAddress(address.host, address.port);
  return 'path' in address ? `socket ${address.path}` : `port ${address.port}`;
}

/** Resolves to what `find` gave, or to undefined when `signal` aborts first. The log says why the server is late. */
export async function waitForServer<Found>(
  server: AwaitedServer<Found>,
  signal: AbortSignal,
  log: Log,
): Promise<Found | undefined> {
  const lateAt = performance.now() + LATE_MS;
  let nextLookAt = lateAt;
  while (!signal.aborted) {
    const found = await server.find();
    if (found) return found;
    if (performance.now() > nextLookAt) {
      await explainLateness(server, log);
      nextLookAt = performance.now() + LOOK_AROUND_MS;
    }
    await pause(performance.now() > lateAt ? LATE_POLL_MS : FIRST_POLL_MS, signal);
  }
  return undefined;
}

async function explainLateness(server: AwaitedServer<unknown>, log: Log): Promise<void> {
  const { name, address } = server;
  const taken = await listeningAddresses(await server.pids());
  // It may have come to listen while we looked.
  if (await server.find()) return;
  for (const own of taken)
    log.once(`${name} on ${own.port}`, 'wrong-port', { port: own.port, message: describeWrongAddress(server, own) });
  if (taken.length > 0) return;
  log.once(`waiting for ${name}`, 'waiting', { message: `${name} does not accept on ${describeAddress(address)} yet` });
}

function describeWrongAddress({ name, address, ownPort }: AwaitedServer<unknown>, taken: HostPort): string {
  if ('port' in address && address.port === taken.port) {
    return `${name} listens on ${formatAddress(taken.host, taken.port)} only. It must listen on 127.0.0.1, on ::1 or on every address`;
  }
  const elsewhere = `${name} listens on port ${taken.port}, and not on ${describeAddress(address)}`;
  const isOurs = taken.port === ownPort;
  const effect = isOurs ? 'Clients reach it directly, and nothing is copied' : 'Until it does, nothing is copied';
  if ('path' in address) return `${elsewhere}. ${effect}. It must listen there`;
  const orName = ownPort === undefined || isOurs ? '' : `, or add --app-port ${taken.port}`;
  return `${elsewhere}. ${effect}. ${PASS_THE_PORT}${orName}`;
}
