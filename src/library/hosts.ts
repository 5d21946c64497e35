import net, { type NetConnectOpts, type Socket } from 'node:net';
import { messageOf } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { hostPort } from '../net/parse-address.ts';
import { SharedBuffers } from '../net/shared-buffers.ts';
import { ignore } from '../net/sockets.ts';
import { MemoryBudget } from '../pipeline/memory-budget.ts';
import { adopt } from '../tee/dial.ts';
import type { Dial } from '../tee/relay.ts';
import { Twin } from '../tee/twin.ts';

/** Behaves like `net.connect`: the socket is what it returns, or else its callback's `this`. */
export type Connector = (onConnect: (this: Socket) => void) => unknown;

/** A port, `'host:port'`, the options of `net.connect`, or a function. */
export type Host = number | string | NetConnectOpts | Connector;

/** Throws a TypeError for a host that cannot be one. */
export function toConnector(host: Host): Connector {
  if (typeof host === 'function') return host;
  try {
    const options = typeof host === 'object' ? host : hostPort(String(host));
    return () => net.connect({ noDelay: true, ...options });
  } catch (error) {
    throw new TypeError(`${JSON.stringify(host)} is not a host: ${messageOf(error)}`);
  }
}

function obtain(connector: Connector, use: (socket: Socket) => void): void {
  let isTaken = false;
  const take = (socket: unknown): void => {
    if (isTaken || typeof (socket as Socket | undefined)?.pipe !== 'function') return;
    isTaken = true;
    use(socket as Socket);
  };
  take(
    connector(function onConnect(this: Socket): void {
      take(this);
    }),
  );
}

export function dialWith(connector: Connector): Dial {
  return (caller) => obtain(connector, (socket) => adopt(socket)(caller));
}

/** What the connections of one library server share. */
export class Twins {
  readonly buffers: SharedBuffers = new SharedBuffers();
  readonly #budget = new MemoryBudget(LIMITS.libraryTwinsBytes);

  open(connector: Connector): Twin {
    const twin = new Twin({ budget: this.#budget, buffers: this.buffers, onEnd: ignore });
    try {
      obtain(connector, (socket) => twin.attach(socket.on('data', (bytes: Buffer) => twin.heard(bytes.length))));
    } catch (error) {
      twin.end('failed_unreachable', error);
    }
    return twin;
  }
}
