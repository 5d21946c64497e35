import net, { type NetConnectOpts, type Server, type Socket } from 'node:net';
import { ignore } from '../../core/net/sockets.ts';
import { Relay } from '../tee/relay.ts';
import { dialTo, ServerState } from './hosts.ts';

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
  const state = new ServerState();
  return net.createServer({ allowHalfOpen: true, noDelay: true }, (connection) => {
    const [app, ...others] = targets as [NetConnectOpts, ...NetConnectOpts[]];
    const copies = others.map((target) => net.connect({ noDelay: true, ...target }));
    const dial = dialTo(app, state.router, (socket) => Object.assign(connection, { targets: [socket, ...copies] }));
    const taps = copies.map((socket) => state.openTwin(() => socket));
    new Relay(connection, { dial, relays: state.relays, taps, onTapError: ignore });
  }) as ForkServer;
}
