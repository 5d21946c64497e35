import { SECOND } from '../limits.ts';
import type { HostPort } from '../net/address.ts';
import { formatAddress, isLoopback } from '../net/listen.ts';
import { type Endpoint, probe } from '../net/probe.ts';
import type { Log } from '../observe/log.ts';
import { pause } from '../time.ts';
import { listeningAddresses } from './listening-sockets.ts';

/** A server that we have started, and that should come to accept. */
export interface AwaitedServer {
  /** Its name in the log, such as "the app". */
  readonly name: string;
  readonly endpoints: readonly Endpoint[];
  readonly pids: () => Promise<readonly number[]>;
  /** For a server in a network of its own, whose endpoints cannot be tried from ours. */
  readonly accepts?: (() => Promise<boolean>) | undefined;
  /** The port that we will stand on, if any. */
  readonly ownPort?: number;
}

const FIRST_POLL_MS = 5;
const LATE_POLL_MS = 100;
const LATE_MS = 3 * SECOND;
const LOOK_AROUND_MS = 2 * SECOND;
const PASS_THE_PORT =
  "If it ignores the variable PORT, pass the port in its command, such as --port '$PORT', with the single quotes";

export function loopbackEndpoints(port: number): Endpoint[] {
  return ['127.0.0.1', '::1'].map((host) => ({ host, port }));
}

export async function findListening(endpoints: readonly Endpoint[]): Promise<Endpoint | undefined> {
  for (const endpoint of endpoints) if ((await probe(endpoint)) === 'open') return endpoint;
  return undefined;
}

export async function areClosed(endpoints: readonly Endpoint[]): Promise<boolean> {
  return (await Promise.all(endpoints.map(probe))).every((state) => state === 'closed');
}

export function describeEndpoint(endpoint: Endpoint): string {
  return 'path' in endpoint ? `socket ${endpoint.path}` : `port ${endpoint.port}`;
}

/** Resolves to where the server accepts, or to undefined when `signal` aborts first. The log says why it is late. */
export async function waitForServer(
  server: AwaitedServer,
  signal: AbortSignal,
  log: Log,
): Promise<Endpoint | undefined> {
  const lateAt = performance.now() + LATE_MS;
  let nextLookAt = lateAt;
  while (!signal.aborted) {
    const found = await findServer(server);
    if (found) return found;
    if (performance.now() > nextLookAt) {
      await explainLateness(server, log);
      nextLookAt = performance.now() + LOOK_AROUND_MS;
    }
    await pause(performance.now() > lateAt ? LATE_POLL_MS : FIRST_POLL_MS, signal);
  }
  return undefined;
}

async function findServer({ endpoints, accepts }: AwaitedServer): Promise<Endpoint | undefined> {
  if (!accepts) return findListening(endpoints);
  return (await accepts()) ? endpoints[0] : undefined;
}

async function explainLateness(server: AwaitedServer, log: Log): Promise<void> {
  const { name, endpoints } = server;
  const expected = endpoints[0] as Endpoint;
  const remedy = 'path' in expected ? 'It must listen there' : PASS_THE_PORT;
  const taken = await listeningAddresses(await server.pids());
  // It may have come to listen while we looked.
  if (await findServer(server)) return;
  for (const address of taken) {
    const message = describeWrongAddress(server, address, remedy);
    log.once(`${name} on ${address.port}`, 'wrong-port', { port: address.port, message });
  }
  if (taken.length > 0) return;
  const message = `${name} does not accept on ${describeEndpoint(expected)} yet. ${remedy}`;
  log.once(`waiting for ${name}`, 'waiting', { message });
}

function describeWrongAddress({ name, endpoints, ownPort }: AwaitedServer, taken: HostPort, remedy: string): string {
  const expected = endpoints[0] as Endpoint;
  if ('port' in expected && expected.port === taken.port) {
    return `${name} listens on ${formatAddress(taken.host, taken.port)} only. It must listen on 127.0.0.1, on ::1 or on every address`;
  }
  const elsewhere = `${name} listens on port ${taken.port}, and not on ${describeEndpoint(expected)}`;
  const effect =
    taken.port === ownPort ? 'Clients reach it directly, and nothing is copied' : 'Until it does, nothing is copied';
  return `${elsewhere}. ${effect}. ${remedy}`;
}

/** Says whether these processes keep this port from other machines. False where the system does not tell. */
export async function listensOnLoopbackOnly(pids: readonly number[], port: number): Promise<boolean> {
  const addresses = (await listeningAddresses(pids)).filter((address) => address.port === port);
  return addresses.length > 0 && addresses.every(({ host }) => isLoopback(host));
}
