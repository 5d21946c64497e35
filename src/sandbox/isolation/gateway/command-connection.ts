import type { Socket } from 'node:net';
import tls from 'node:tls';
import { LIMITS } from '../../../core/limits.ts';
import { ignore } from '../../../core/net/sockets.ts';
import type { MemoryBudget, MemoryHolder } from '../../../core/pipeline/memory-budget.ts';
import type { Authority } from './authority.ts';
import type { CallLog } from './call-log.ts';

/** What all connections of one command share. */
export interface ConnectionContext {
  readonly authority: Authority;
  readonly calls: CallLog;
  /** For calls that have not come whole yet. */
  readonly budget: MemoryBudget;
}

const TLS_HANDSHAKE = 0x16;
const HOST_NAME = /^[\w.-]{1,253}$/;

/** One connection from the command, held to the limits on time and memory. */
export class CommandConnection implements MemoryHolder {
  readonly socket: Socket;
  /** The host and the port that the command believes it has reached. */
  readonly host: string;
  readonly port: number;
  readonly #context: ConnectionContext;
  #deadline: NodeJS.Timeout | undefined;

  constructor(socket: Socket, host: string, context: ConnectionContext) {
    this.socket = socket;
    this.host = host;
    this.port = socket.localPort ?? 0;
    this.#context = context;
    socket.setNoDelay().setTimeout(LIMITS.callIdleMs, () => socket.destroy());
    socket.on('close', () => this.hold(0));
    context.calls.noteActivity();
  }

  /** States how much of an unfinished call is held. Its time runs from the first byte until that is none. */
  hold(bytes: number): void {
    this.#context.budget.hold(this, bytes);
    if (bytes > 0) {
      this.#context.calls.noteActivity();
      this.#deadline ??= setTimeout(() => this.evict(), LIMITS.callMs);
      return;
    }
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
  }

  /** For a call that takes too long or too much. */
  evict(): void {
    if (!this.socket.destroyed) this.#context.calls.count('refused', `${this.host}:${this.port}`);
    this.socket.destroy();
  }

  /** False too when the command has sent nothing within this time. */
  beginsWithTls(waitMs: number): Promise<boolean> {
    const { socket } = this;
    return new Promise((resolve) => {
      const look = (): void => {
        clearTimeout(timer);
        const first: Buffer | null = socket.off('readable', look).read();
        if (first) socket.unshift(first);
        resolve(first?.[0] === TLS_HANDSHAKE);
      };
      const timer = setTimeout(look, waitMs);
      socket.on('readable', look);
    });
  }

  /** The connection behind its TLS. Undefined when the handshake fails, as it does for a client that will not trust us. */
  async secured(): Promise<Socket | undefined> {
    const { authority, calls } = this.#context;
    const server = tls.createServer({
      ...(await authority.identityOf(this.host)),
      handshakeTimeout: LIMITS.callMs,
      SNICallback: (name, done) => {
        if (name.toLowerCase() === this.host || !HOST_NAME.test(name)) return done(null);
        authority.identityOf(name).then((identity) => done(null, tls.createSecureContext(identity)), done);
      },
    });
    if (this.socket.destroyed) return undefined;
    return new Promise((resolve) => {
      server.on('secureConnection', (secure) => resolve(secure.on('error', ignore)));
      server.on('tlsClientError', () => {
        calls.count('handshake', `${this.host}:${this.port}`);
        this.socket.destroy();
        resolve(undefined);
      });
      server.emit('connection', this.socket);
    });
  }
}
