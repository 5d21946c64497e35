import fs from 'node:fs';
import { Socket } from 'node:net';
import { codeOf } from '../errors.ts';
import { LIMITS } from '../limits.ts';

type WriteCallback = (error?: Error | null) => void;

const SCRAP = Buffer.alloc(1);

/** For socket errors: 'close' follows each one, and is where they are dealt with. */
export function ignore(): void {}

export function reset(socket: Socket): void {
  try {
    // libuv cannot reset a socket whose shutdown is under way, and Node would then leak its handle.
    if (socket.connecting || (socket.writableEnded && !socket.writableFinished)) socket.destroy();
    else socket.resetAndDestroy();
  } catch {
    // Only plain TCP has a reset.
    socket.destroy();
  }
}

export function wasReset({ errored, readableEnded }: Socket): boolean {
  return errored !== null && (!readableEnded || codeOf(errored) === 'ECONNRESET');
}

/**
 * For a listener of 'end'. When a reset arrives together with the last bytes, Node reports a clean end. One more read
 * tells the two apart, and a socket that was reset then fails as it should have.
 */
export function isTrueEnd(socket: Socket): boolean {
  // Node has no public way to read past the end.
  const descriptor = (socket as { _handle?: { fd?: number } | null })._handle?.fd ?? -1;
  try {
    if (socket.readableEnded && descriptor >= 0) fs.readSync(descriptor, SCRAP, 0, SCRAP.length, null);
  } catch (error) {
    if (codeOf(error) === 'ECONNRESET') socket.destroy(error as Error);
  }
  return !wasReset(socket);
}

/**
 * A connection to a server. One that refuses an upload answers and closes, so our next write fails, and Node would
 * destroy the socket with that answer unread. Here the write fails only once all has been read.
 */
export class OutboundSocket extends Socket {
  override _write(bytes: Buffer, encoding: BufferEncoding, done: WriteCallback): void {
    super._write(bytes, encoding, (error) => afterWrite(this, error, done));
  }

  override _writev(pieces: { chunk: Buffer; encoding: BufferEncoding }[], done: WriteCallback): void {
    super._writev?.(pieces, (error) => afterWrite(this, error, done));
  }
}

/** The same for a socket that Node has made. That slows each use of it down, so it is not for the relay. */
export function asOutbound(socket: Socket): Socket {
  const { _write, _writev } = OutboundSocket.prototype;
  return Object.assign(socket, { _write, _writev });
}

function afterWrite(socket: Socket, error: Error | null | undefined, done: WriteCallback): void {
  if (!error || socket.readableEnded || socket.destroyed) return done(error);
  const timer = setTimeout(() => socket.destroy(error), LIMITS.resetFlushMs);
  socket.prependOnceListener('end', () => socket.destroy(error)).once('close', () => clearTimeout(timer));
}

/** Passes each socket's bytes and its end on to the other. For connections that are off the hot path. */
export function joinSockets(one: Socket, other: Socket): void {
  for (const [from, to] of [
    [one, other],
    [other, one],
  ] as const) {
    asOutbound(from).allowHalfOpen = true;
    from.on('error', ignore).on('close', () => to.destroySoon());
    if (from.destroyed) to.destroy();
    else from.pipe(to);
  }
}
