import getPort from 'get-port';
import { SECOND } from '../limits.ts';
import { HIGHEST_PORT } from '../net/address.ts';
import type { Endpoint } from '../net/probe.ts';
import { probe } from '../net/probe.ts';
import type { Log } from '../observe/log.ts';
import { pause } from '../time.ts';

const FIRST_POLL_MS = 5;
const LATE_POLL_MS = 100;
const LATE_MS = 3 * SECOND;

export function chooseAppPort(publicPort: number): Promise<number> {
  return getPort({ port: publicPort < HIGHEST_PORT ? publicPort + 1 : undefined, exclude: [publicPort] });
}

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

/** Resolves to where the app accepts, or to undefined when `signal` aborts first. */
export async function waitForApp(
  endpoints: readonly Endpoint[],
  signal: AbortSignal,
  log: Log,
  who = 'the app',
): Promise<Endpoint | undefined> {
  const startedAt = performance.now();
  while (!signal.aborted) {
    const found = await findListening(endpoints);
    if (found) return found;
    const isLate = performance.now() - startedAt > LATE_MS;
    if (isLate) {
      const message = `${who} does not accept on ${describeEndpoint(endpoints[0] as Endpoint)} yet. It must listen there, on loopback or on every interface`;
      log.once('waiting', 'waiting', { message });
    }
    await pause(isLate ? LATE_POLL_MS : FIRST_POLL_MS, signal);
  }
  return undefined;
}
