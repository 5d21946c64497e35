import net, { type OnReadOpts, type SocketConnectOpts, type SocketConstructorOpts } from 'node:net';
import { isOwnEcho } from '../net/probe.ts';
import type { SharedBuffers } from '../net/shared-buffers.ts';
import type { Caller, Dial } from './relay.ts';

type WriteCallback = (error?: Error | null) => void;

const RETRY_MS = 50;

/**
 * An app that refuses an upload answers and closes, so our next write fails. Node would destroy the socket
 * with that answer unread. This one reads on to the end, and fails then.
 */
class AppSocket extends net.Socket {
  #writeError: Error | undefined;

  constructor(onread: OnReadOpts) {
    super({ allowHalfOpen: true, noDelay: true, onread } as SocketConstructorOpts);
  }

  override _write(bytes: Buffer, encoding: BufferEncoding, done: WriteCallback): void {
    if (this.#writeError) done();
    else super._write(bytes, encoding, (error) => this.#afterWrite(error, done));
  }

  override _writev(pieces: { chunk: Buffer; encoding: BufferEncoding }[], done: WriteCallback): void {
    if (this.#writeError) done();
    else super._writev?.(pieces, (error) => this.#afterWrite(error, done));
  }

  #afterWrite(error: Error | null | undefined, done: WriteCallback): void {
    if (error && (this.readableEnded || this.destroyed)) return done(error);
    if (error) {
      this.#writeError = error;
      this.prependOnceListener('end', () => this.destroy(error));
    }
    done();
  }
}

export interface DialerOptions {
  /** Where the app may be, likeliest first. The one that worked last is tried first. */
  readonly endpoints: readonly SocketConnectOpts[];
  readonly buffers: SharedBuffers;
  /** How long to keep a client waiting while the app refuses. */
  readonly retryForMs: number;
  readonly onUnreachable: (error: Error) => void;
}

export function createDialer({ endpoints, buffers, retryForMs, onUnreachable }: DialerOptions): Dial {
  let preferred = 0;

  function attempt(caller: Caller, index: number, deadline: number | undefined): void {
    const app = new AppSocket(buffers.reader((bytes) => caller.received(bytes)));
    const refused = (error: Error): void => {
      if (caller.hasHungUp) return;
      const until = deadline ?? performance.now() + retryForMs;
      if (performance.now() < until) {
        setTimeout(attempt, RETRY_MS, caller, (index + 1) % endpoints.length, until);
      } else {
        onUnreachable(error);
        caller.unreachable();
      }
    };
    app.on('error', refused).connect(endpoints[index] as SocketConnectOpts, () => {
      if (deadline !== undefined && isOwnEcho(app)) return void app.destroy(new Error('nothing is listening'));
      preferred = index;
      caller.connected(app.off('error', refused));
    });
  }

  return (caller) => attempt(caller, preferred, undefined);
}

/** For a connection that someone else opened, and that may be listened to by them too. `onBytes` reads it in the caller's place. */
export function adopt(app: net.Socket, onBytes?: (bytes: Buffer) => void): Dial {
  return (caller) => {
    app.allowHalfOpen = true;
    caller.connected(app);
    app.on('data', onBytes ?? ((bytes: Buffer): void => void caller.received(bytes)));
  };
}
