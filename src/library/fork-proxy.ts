import net, { type NetConnectOpts, type Server, type Socket } from 'node:net';
import { ignore } from '../net/sockets.ts';
import { adopt } from '../tee/dial.ts';
import { Relay } from '../tee/relay.ts';
import { Twins } from './hosts.ts';

export interface ForkedConnection extends Socket {
  /** Its connections to the targets, in their order. */
  readonly targets: readonly Socket[];
}

export type ForkServer = {
  on(event: 'connection', listener: (connection: ForkedConnection) => void): ForkServer;
} & Server;

/** A TCP server whose clients are answered by the first target. The other targets get copies. */
export function forkProxy(targets: readonly NetConnectOpts[]): ForkServer {
  if (!Array.isArray(targets) || targets.length === 0)
    throw new TypeError('forkProxy needs a list of at least one target');
  const twins = new Twins();
  return net.createServer({ allowHalfOpen: true, noDelay: true }, (connection) => {
    const sockets = targets.map((target: NetConnectOpts) => net.connect({ noDelay: true, ...target }));
    const [app, ...others] = sockets as [Socket, ...Socket[]];
    Object.assign(connection, { targets: sockets });
    const taps = others.map((socket) => twins.open(() => socket));
    new Relay(connection, { dial: adopt(app), buffers: twins.buffers, taps, onTapError: ignore });
  }) as ForkServer;
}
