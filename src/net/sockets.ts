import type { Socket } from 'node:net';

/** For socket errors: 'close' follows each one, and is where they are dealt with. */
export function ignore(): void {}

export function reset(socket: Socket): void {
  try {
    // libuv cannot reset a socket whose shutdown is under way, and Node would then leak its handle.
    if (socket.connecting || socket.writableEnded) socket.destroy();
    else socket.resetAndDestroy();
  } catch {
    // Only plain TCP has a reset.
    socket.destroy();
  }
}

export function wasReset(socket: Socket): boolean {
  return socket.errored !== null && !socket.readableEnded;
}
