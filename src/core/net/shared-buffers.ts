import type { OnReadOpts } from 'node:net';
import type { Writable } from 'node:stream';
import { KB } from '../limits.ts';

const READ_BYTES = 128 * KB;
// Below this, Node hands out slices of its own pool, which is as cheap as reuse.
const POOLED_BYTES = 4 * KB;

/** Lets many sockets read and write without allocating for each piece. */
export class SharedBuffers {
  readonly #incoming: Buffer = Buffer.allocUnsafeSlow(READ_BYTES);
  #outgoing: Buffer | undefined;

  /** The `onread` option of a socket. Whatever outlives the call to `receive` must be copied. */
  reader(receive: (bytes: Buffer) => void): OnReadOpts {
    const buffer = this.#incoming;
    return {
      buffer,
      callback: (length: number): boolean => {
        receive(buffer.subarray(0, length));
        return true;
      },
    };
  }

  /** Writes bytes that the caller is about to overwrite. Returns what `write` does. */
  write(socket: Writable, bytes: Buffer): boolean {
    if (bytes.length < POOLED_BYTES || bytes.length > READ_BYTES || socket.writableLength > 0) {
      return socket.write(Buffer.from(bytes));
    }
    this.#outgoing ??= Buffer.allocUnsafeSlow(READ_BYTES);
    const hasCapacity = socket.write(this.#outgoing.subarray(0, bytes.copy(this.#outgoing)));
    // The kernel did not take it all, so the socket keeps that buffer.
    if (socket.writableLength > 0) this.#outgoing = undefined;
    return hasCapacity;
  }
}
