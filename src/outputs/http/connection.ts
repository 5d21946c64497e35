import type { Socket } from 'node:net';
import { ByteCollector } from '../../http/byte-collector.ts';
import { Framer, type MessageReader } from '../../http/framer.ts';
import { type Framing, FramingError, parseResponseHead, responseFraming, skimResponseHead } from '../../http/head.ts';
import { fieldValue, isInterim, keepsAlive, type Response } from '../../http/message.ts';
import { SWITCHING_PROTOCOLS } from '../../http/status.ts';
import { KB, LIMITS, SECOND } from '../../limits.ts';
import type { Connect } from '../../net/connect.ts';
import type { SharedBuffers } from '../../net/shared-buffers.ts';
import type { Loss } from '../../observe/counters.ts';
import type { MemoryBudget, MemoryHolder } from '../../pipeline/memory-budget.ts';
import type { Answer, Copy } from '../../pipeline/output.ts';

/** How much of a response's body to keep, and where to account for it meanwhile. */
export interface BodyRetention {
  readonly mostBytes: number;
  readonly budget: MemoryBudget;
}

/** One request for a pool to make. It gets exactly one call: `answered` or `failed`. */
export interface Call {
  readonly copy: Pick<Copy, 'begin'>;
  readonly method: string;
  readonly head: string;
  readonly body: Buffer;
  readonly retention: BodyRetention | undefined;
  answered(answer: Answer): void;
  failed(loss: Loss, error?: unknown): void;
}

export interface ConnectionOwner {
  readonly size: number;
  connected(connection: Connection): void;
  freed(connection: Connection): void;
  /** `error` is set when it never connected. */
  closed(connection: Connection, error: unknown): void;
}

const FLOOD_BYTES = 512 * KB;
const FLOOD_REST_FACTOR = 4;
const KEEP_ALIVE_HINT = /\btimeout=(\d+)/i;

/** One kept-alive connection to an output. It carries one call at a time, and never repeats one. */
export class Connection implements MessageReader, MemoryHolder {
  readonly #owner: ConnectionOwner;
  readonly #socket: Socket;
  readonly #framer: Framer = new Framer(this);
  readonly #openedAt: number = performance.now();
  #state: 'connecting' | 'idle' | 'busy' | 'closed' = 'connecting';
  #stateSince: number = this.#openedAt;
  #idleMs: number = LIMITS.idleConnectionMs;
  #call: Call | undefined;
  #response: Response | undefined;
  #kept: ByteCollector | undefined;
  #isAnswered = false;
  #bytesForCall = 0;
  /** How long we were not reading, in this state. That is not the target's time. */
  #unreadMs = 0;

  constructor(owner: ConnectionOwner, connect: Connect, buffers: SharedBuffers) {
    this.#owner = owner;
    const onReady = (): void => {
      this.#enter('idle');
      owner.connected(this);
    };
    this.#socket = connect(onReady, buffers.reader(this.#receive.bind(this)));
    this.#socket.on('error', (error) => this.close('failed_closed', error));
    this.#socket.on('end', () => {
      this.#framer.finish();
      this.close('failed_closed');
    });
  }

  send(call: Call): void {
    this.#enter('busy');
    this.#call = call;
    call.copy.begin();
    this.#bytesForCall = 0;
    const socket = this.#socket;
    if (call.body.length === 0) return void socket.write(call.head, 'latin1');
    socket.cork();
    socket.write(call.head, 'latin1');
    socket.write(call.body);
    socket.uncork();
  }

  /** Called now and then by the pool, in place of a timer for each call. This process has just stood for `stalledMs`. */
  expire(now: number, timeoutMs: number, stalledMs: number): void {
    const elapsedMs = now - this.#stateSince;
    this.#unreadMs += Math.min(stalledMs, elapsedMs);
    const isOver = this.#state === 'idle' ? elapsedMs >= this.#idleMs : elapsedMs - this.#unreadMs >= timeoutMs;
    if (isOver) this.close('failed_timeout');
  }

  close(loss: Loss, error?: unknown): void {
    if (this.#state === 'closed') return;
    const connectError = this.#state === 'connecting' ? (error ?? new Error('no connection in time')) : undefined;
    const ms = this.#enter('closed');
    this.#socket.destroy();
    if (this.#response) this.#answer(this.#response, ms);
    else this.#call?.failed(loss, error);
    this.#owner.closed(this, connectError);
  }

  onHead(text: string): Framing {
    const call = this.#call as Call;
    const response = call.retention ? parseResponseHead(text) : skimResponseHead(text);
    const framing = responseFraming(response, call.method);
    if (isInterim(response)) return framing;
    this.#response = response;
    const most = call.retention?.mostBytes;
    const expected = typeof framing === 'number' ? framing : most;
    if (most !== undefined && expected !== undefined && expected <= most) this.#kept = new ByteCollector(expected);
    return framing;
  }

  onBody(bytes: Buffer, start: number, end: number): void {
    if (!this.#kept) return;
    if (this.#kept.length + end - start > (this.#call?.retention?.mostBytes ?? 0)) this.evict();
    else this.#kept.append(bytes, start, end);
  }

  onEnd(): void {
    this.#isAnswered = this.#response !== undefined;
  }

  evict(): void {
    this.#kept = undefined;
  }

  #receive(bytes: Buffer): void {
    if (this.#state !== 'busy') return this.close('failed_garbage');
    const floodedAt = this.#bytesForCall > FLOOD_BYTES ? performance.now() : undefined;
    this.#bytesForCall += bytes.length;
    let offset = 0;
    try {
      while (offset < bytes.length && !this.#isAnswered) offset = this.#framer.step(bytes, offset);
    } catch (error) {
      return this.close(error instanceof FramingError ? 'failed_garbage' : 'failed_internal', error);
    }
    if (this.#isAnswered) return this.#complete(this.#response as Response, offset === bytes.length);
    this.#call?.retention?.budget.hold(this, this.#kept?.capacity ?? 0);
    if (floodedAt !== undefined) this.#rest(performance.now() - floodedAt);
  }

  /** A huge answer is read with pauses, so that it cannot take the relay's thread. */
  #rest(busyMs: number): void {
    const restMs = Math.max(1, busyMs * FLOOD_REST_FACTOR) * this.#owner.size;
    // An answer that is not kept may be endless, and must time out all the same.
    if (this.#kept) this.#unreadMs += restMs;
    this.#socket.pause();
    setTimeout(() => this.#socket.resume(), restMs);
  }

  #complete(response: Response, isInStep: boolean): void {
    const isReusable =
      isInStep && response.status !== SWITCHING_PROTOCOLS && keepsAlive(response) && this.#socket.writableLength === 0;
    // Retiring connections is what makes the pool follow DNS.
    if (!isReusable || this.#stateSince - this.#openedAt > LIMITS.connectionAgeMs) return this.close('failed_closed');
    // Closing well before the target would means that a copy never meets a closing connection.
    const hint = KEEP_ALIVE_HINT.exec(fieldValue(response, 'keep-alive') ?? '')?.[1];
    if (hint !== undefined) this.#idleMs = Math.min((Number(hint) * SECOND) / 2, LIMITS.connectionAgeMs);
    this.#answer(response, this.#enter('idle'));
    if (this.#state === 'idle') this.#owner.freed(this);
  }

  #answer(response: Response, ms: number): void {
    const call = this.#call as Call;
    const asKept = this.#isAnswered ? 'whole' : 'cut';
    const body = this.#kept ? asKept : 'unkept';
    if (this.#kept) response.body = this.#kept.toBuffer();
    call.retention?.budget.hold(this, 0);
    this.#call = undefined;
    this.#response = undefined;
    this.#kept = undefined;
    this.#isAnswered = false;
    call.answered({ response, ms, body, bytes: this.#bytesForCall });
  }

  /** Returns how long the state before lasted. */
  #enter(state: 'idle' | 'busy' | 'closed'): number {
    const since = this.#stateSince;
    this.#state = state;
    this.#unreadMs = 0;
    this.#stateSince = performance.now();
    return this.#stateSince - since;
  }
}
