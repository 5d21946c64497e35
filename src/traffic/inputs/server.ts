import type { Server, Socket } from 'node:net';
import { LIMITS } from '../../core/limits.ts';
import type { ListenAddress } from '../../core/net/listen.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';

/** Bounds a server's connections, and returns the function that closes it with all of them. */
export function closable(server: Server): () => void {
  const sockets = new Set<Socket>();
  server.maxConnections = LIMITS.inputConnections;
  server.on('connection', (socket) =>
    sockets.add(socket.on('error', ignore).on('close', () => sockets.delete(socket))),
  );
  return () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
}

export function logListening(log: Log, input: string, bound: string, asked: ListenAddress): void {
  const message =
    asked.host === undefined
      ? 'on loopback only; name an address, such as 0.0.0.0, to let other machines in'
      : undefined;
  log.event('listening', { input, address: bound, message });
}
