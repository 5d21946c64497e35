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

/** Passes each socket's bytes and its end on to the other. For connections that are off the hot path. */
export function joinSockets(one: Socket, other: Socket): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const) {
    from.allowHalfOpen = true;
    from.on('error', ignore).on('close', () => to.destroySoon());
    if (from.destroyed) to.destroy();
    else from.pipe(to);
  }
}
