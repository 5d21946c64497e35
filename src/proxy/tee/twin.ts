import type { Socket } from 'node:net';
import { ByteCollector } from '../../core/http/byte-collector.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import type { SharedBuffers } from '../../core/net/shared-buffers.ts';
import { reset } from '../../core/net/sockets.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { MemoryBudget, MemoryHolder } from '../../core/pipeline/memory-budget.ts';
import type { Tap } from './relay.ts';

export interface TwinOptions {
  /** Holds what all the twins of one output are behind by. */
  readonly budget: MemoryBudget;
  readonly buffers: SharedBuffers;
  /** Called once. With no loss, the twin got the whole stream. */
  readonly onEnd: (loss: Loss | undefined, error?: unknown) => void;
}

// A twin's answers are read and thrown away, but no faster than this, so that a flood cannot take the relay's thread.
const FLOOD_BYTES = 256 * KB;
const FLOOD_REST_MS = 2;

/** A second connection that gets a client's bytes. It gets all of them in order, or is reset: never a hole. */
export class Twin implements Tap, MemoryHolder {
  readonly #options: TwinOptions;
  #socket: Socket | undefined;
  /** What waits behind the write in progress, in one piece, however small the client's pieces were. */
  #backlog: ByteCollector | undefined;
  #heardBytes = 0;
  #hasClientEnded = false;
  #wasReset = false;
  #isDone = false;
  #linger: NodeJS.Timeout | undefined;

  constructor(options: TwinOptions) {
    this.#options = options;
  }

  /** Bytes that come before this are held. */
  attach(socket: Socket): void {
    this.#socket = socket;
    let wasConnected = !socket.connecting;
    socket.once('connect', () => {
      wasConnected = true;
    });
    socket.on('error', (error) => this.end(wasConnected ? 'failed_closed' : 'failed_unreachable', error));
    socket.on('close', () => {
      // A twin may close first, as servers do. Whether it missed anything then depends on the client.
      if (!this.#isDelivered()) this.end('failed_closed');
      else if (this.#hasClientEnded) this.end(undefined);
    });
    if (this.#isDone) socket.destroy();
    else this.#flush();
  }

  /** To be told of each piece that the twin says. */
  heard(bytes: number): void {
    this.#heardBytes += bytes;
    if (this.#heardBytes < FLOOD_BYTES) return;
    this.#heardBytes = 0;
    this.#socket?.pause();
    setTimeout(() => this.#socket?.resume(), FLOOD_REST_MS);
  }

  fromClient(bytes: Buffer): void {
    if (this.#isDone) return;
    const socket = this.#socket;
    if (socket && !socket.writable) return this.end('failed_closed');
    if (socket?.writableLength === 0 && !this.#backlog) {
      this.#options.buffers.write(socket, bytes);
      if (socket.writableLength === 0) return;
      socket.write('', this.#flush);
    } else {
      this.#backlog ??= new ByteCollector(LIMITS.twinBacklogBytes);
      if (this.#backlog.length + bytes.length + (socket?.writableLength ?? 0) > LIMITS.twinBacklogBytes)
        return this.evict();
      this.#backlog.append(bytes);
    }
    this.#chargeBudget();
  }

  clientEnded(): void {
    this.#hasClientEnded = true;
    if (this.#socket?.closed) this.end(undefined);
    else if (this.#socket?.writableLength === 0) this.#flush();
  }

  close(wasReset = false): void {
    if (this.#isDone) return;
    this.#wasReset = wasReset;
    this.clientEnded();
    if (this.#isDone) return;
    this.#linger ??= setTimeout(
      () => this.end(this.#isDelivered() ? undefined : 'dropped_behind'),
      LIMITS.twinLingerMs,
    );
  }

  evict(): void {
    this.end('dropped_behind');
  }

  /** For shutdown. */
  giveUp(): void {
    this.end(this.#isDelivered() ? undefined : 'dropped_shutdown');
  }

  end(loss: Loss | undefined, error?: unknown): void {
    if (this.#isDone) return;
    this.#isDone = true;
    this.#backlog = undefined;
    clearTimeout(this.#linger);
    this.#options.budget.hold(this, 0);
    // A reset tells the twin that its stream is not whole.
    if (this.#socket && (loss || this.#wasReset)) reset(this.#socket);
    else this.#socket?.destroy();
    this.#options.onEnd(loss, error);
  }

  #isDelivered(): boolean {
    return this.#socket?.writableFinished === true && !this.#backlog;
  }

  readonly #flush = (): void => {
    const socket = this.#socket;
    const backlog = this.#backlog;
    if (this.#isDone || !socket?.writable) return;
    this.#backlog = undefined;
    if (backlog) socket.write(backlog.view(), this.#flush);
    else if (this.#wasReset) return this.end(undefined);
    else if (this.#hasClientEnded) socket.end();
    this.#chargeBudget();
  };

  #chargeBudget(): void {
    this.#options.budget.hold(this, (this.#backlog?.length ?? 0) + (this.#socket?.writableLength ?? 0));
  }
}
