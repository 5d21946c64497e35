// Copies go into a command's network through a Unix socket that the keeper listens on. It connects to the command, and
// only then sends one byte. So a command that is down refuses a copy, just as it would outside.

import net, { type Server, type Socket } from 'node:net';
import type { Connect } from '../../core/net/connect.ts';
import { isOwnEcho } from '../../core/net/probe.ts';
import { ignore, joinSockets } from '../../core/net/sockets.ts';

const CONNECTED = '+';

export function bridgeConnector(path: string): Connect {
  return (onReady, onread) => {
    let isReady = false;
    const first = (): boolean => {
      isReady = true;
      onReady();
      return true;
    };
    const socket = net.connect({
      path,
      onread: onread && { ...onread, callback: (size, buffer) => (isReady ? onread.callback(size, buffer) : first()) },
    });
    if (!onread) socket.once('data', first);
    return socket.on('end', () => {
      if (!isReady) socket.emit('error', new Error('the command does not listen on its PORT'));
    });
  };
}

export function acceptsThrough(connect: Connect): Promise<boolean> {
  return new Promise((resolve) => {
    const conclude = (accepts: boolean): void => {
      socket.destroy();
      resolve(accepts);
    };
    const socket = connect(() => conclude(true)).on('error', () => conclude(false));
  });
}

export function serveBridge(bridge: Server, port: number): void {
  bridge.on('error', ignore).on('connection', async (outer: Socket) => {
    outer.on('error', ignore);
    const inner = (await connectTo('127.0.0.1', port)) ?? (await connectTo('::1', port));
    if (!inner) return void outer.destroy();
    outer.write(CONNECTED);
    joinSockets(outer, inner);
  });
}

function connectTo(host: string, port: number): Promise<Socket | undefined> {
  return new Promise((resolve) => {
    const socket = net.connect({ host, port, noDelay: true }, () => {
      if (isOwnEcho(socket)) socket.destroy();
      resolve(socket.destroyed ? undefined : socket);
    });
    socket.on('error', () => resolve(undefined));
  });
}
