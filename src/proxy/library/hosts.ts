import net, {
  type IpcNetConnectOpts,
  type NetConnectOpts,
  type Socket,
  type SocketConstructorOpts,
  type TcpNetConnectOpts,
} from 'node:net';
import { messageOf } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { withoutWildcard } from '../../core/net/own-address.ts';
import { hostPort } from '../../core/net/parse-address.ts';
import { ignore, OutboundSocket } from '../../core/net/sockets.ts';
import { MemoryBudget } from '../../core/pipeline/memory-budget.ts';
import { adopt, Dialer } from '../tee/dial.ts';
import type { Caller, Dial, Relay } from '../tee/relay.ts';
import { RelaySet } from '../tee/relay-set.ts';
import { Router } from '../tee/routes.ts';
import { Twin } from '../tee/twin.ts';

/** Behaves like `net.connect`: the socket is what it returns, or else its callback's `this`. */
export type Connector = (onConnect: (this: Socket) => void) => unknown;

/** A port, `'host:port'`, the options of `net.connect`, or a function. */
export type Host = number | string | NetConnectOpts | Connector;

/** Throws a TypeError for a host that cannot be one. */
export function toConnector(host: Host): Connector {
  if (typeof host === 'function') return host;
  const options = optionsOf(host);
  return () => net.connect({ noDelay: true, ...options });
}

function optionsOf(host: Exclude<Host, Connector>): NetConnectOpts {
  try {
    return typeof host === 'object' ? host : hostPort(String(host));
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

/** How a connection reaches the host that answers it. `onSocket` sees each socket that is tried. */
export function dialTo(host: Host, router: Router, onSocket: (socket: Socket) => void = ignore): Dial {
  if (typeof host === 'function') return (caller) => obtain(host, (socket) => adopt(socket)(caller));
  const options = optionsOf(host);
  const { path, host: name, port } = options as IpcNetConnectOpts & TcpNetConnectOpts;
  const endpoint = path ? { path } : withoutWildcard({ host: name || 'localhost', port });
  const makeSocket = (caller: Caller): OutboundSocket => {
    const socket = new OutboundSocket({ noDelay: true, ...options, allowHalfOpen: true } as SocketConstructorOpts);
    onSocket(socket.on('data', (bytes: Buffer) => caller.received(bytes)));
    return socket;
  };
  return new Dialer({ target: { endpoints: [endpoint], restartMs: 0 }, router, makeSocket, connectOptions: options })
    .dial;
}

/** What the connections of one library server share. */
export class ServerState {
  readonly relays: RelaySet<Relay> = new RelaySet();
  readonly router: Router = new Router();
  readonly #budget = new MemoryBudget(LIMITS.libraryTwinsBytes);

  openTwin(connector: Connector): Twin {
    const twin = new Twin({ budget: this.#budget, buffers: this.relays.buffers, onEnd: ignore });
    try {
      obtain(connector, (socket) => twin.attach(socket.on('data', (bytes: Buffer) => twin.heard(bytes.length))));
    } catch (error) {
      twin.end('failed_unreachable', error);
    }
    return twin;
  }
}
