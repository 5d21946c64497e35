import { EventEmitter, once } from 'node:events';
import net, { type Server, type Socket } from 'node:net';
import { DuplicatorError } from '../../core/errors.ts';
import { within } from '../../core/helpers/time.ts';
import { SECOND } from '../../core/limits.ts';
import { boundAddress, listen } from '../../core/net/listen.ts';
import { listenAddress } from '../../core/net/parse-address.ts';
import { ignore } from '../../core/net/sockets.ts';
import { stepMs } from '../../proxy/process/stop.ts';
import { type Address, type Transmission, toAddress } from '../../traffic/formats/recording.ts';

export interface ServiceEvents {
  transmission: [transmission: Transmission];
  /** A request was served or recorded or, with a `problem`, was not. */
  exchange: [problem: string | undefined];
  /** A connection could not be served, or a request was answered although its body differs. */
  warning: [message: string];
  close: [];
}

const LAST_BYTES_MS = 5 * SECOND;

export function endsOf(socket: Socket): { client: Address; server: Address } {
  return {
    client: toAddress(socket.remoteAddress, socket.remotePort),
    server: toAddress(socket.localAddress, socket.localPort),
  };
}

/** What the recording proxy and the reply server have in common. */
export abstract class Service extends EventEmitter<ServiceEvents> {
  readonly #sockets = new Set<Socket>();
  #server: Server | undefined;

  /** Listens on `'host:port'` or a port; by default, a free port on loopback. Resolves to the address. */
  async listen(address: string | number = 0): Promise<string> {
    if (this.#server) throw new DuplicatorError('ERR_ALREADY_RUNNING', 'it is running already');
    const { host = 'localhost', port } = listenAddress(String(address));
    this.#server = net.createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
      this.#sockets.add(socket.on('error', ignore).on('close', () => this.#sockets.delete(socket)));
      this.accept(socket);
    });
    try {
      // Clients disagree on whether localhost is ::1, and all of them reach 127.0.0.1.
      return await listen(this.#server, { host: host === 'localhost' ? '127.0.0.1' : host, port });
    } catch (error) {
      this.#server = undefined;
      throw error;
    }
  }

  /** `'host:port'`. */
  address(): string {
    return boundAddress(this.#running());
  }

  protected get isRunning(): boolean {
    return this.#server?.listening === true;
  }

  protected abstract accept(socket: Socket): void;

  /** Stops accepting, waits for `openWork`, and closes each connection once it has its last bytes. */
  protected async close(openWork?: () => Promise<unknown>, timeLeft = (): number => LAST_BYTES_MS): Promise<void> {
    const closed = once(this.#running().close(), 'close');
    await openWork?.();
    // The server says that it has closed before its sockets do, and what they leave unfinished is recorded only then.
    const ends = [...this.#sockets].map((socket) => new Promise((resolve) => socket.once('close', resolve)));
    for (const socket of this.#sockets) socket.destroySoon();
    await within(stepMs(timeLeft, LAST_BYTES_MS), Promise.all([closed, ...ends]));
    for (const socket of this.#sockets) socket.destroy();
    this.#server = undefined;
    this.emit('close');
  }

  #running(): Server {
    if (!this.#server?.listening) throw new DuplicatorError('ERR_NOT_RUNNING', 'it is not running');
    return this.#server;
  }
}
