import net from 'node:net';
import { codeOf } from '../errors.ts';

export type Endpoint = { readonly host: string; readonly port: number } | { readonly path: string };

/** Connecting to a closed port in the kernel's own range can join a socket to itself. */
export function isOwnEcho(socket: net.Socket): boolean {
  const { localPort } = socket;
  return localPort !== undefined && localPort === socket.remotePort && socket.localAddress === socket.remoteAddress;
}

/** `unknown`: no answer came, as from a listener with a full backlog, or we had no descriptor to ask with. */
export type PortState = 'open' | 'closed' | 'unknown';

const INCONCLUSIVE: readonly (string | undefined)[] = ['EAGAIN', 'EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM'];

// Several short waits, since on a starved machine one timer can fire before the answer was even looked at.
const WAITS = 5;
const WAIT_MS = 50;

export function probe(endpoint: Endpoint): Promise<PortState> {
  return new Promise((resolve) => {
    let waits = 0;
    const socket = net.connect(endpoint);
    const timer = setInterval(() => ++waits >= WAITS && conclude('unknown'), WAIT_MS);
    const conclude = (state: PortState): void => {
      clearInterval(timer);
      socket.destroy();
      resolve(state);
    };
    socket.on('connect', () => conclude(isOwnEcho(socket) ? 'closed' : 'open'));
    socket.on('error', (error) => conclude(INCONCLUSIVE.includes(codeOf(error)) ? 'unknown' : 'closed'));
  });
}
