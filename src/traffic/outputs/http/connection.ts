import type { Socket } from 'node:net';
import { BodyDigest } from '../../../core/http/body-digest.ts';
import { ByteCollector } from '../../../core/http/byte-collector.ts';
import { Framer, type MessageReader } from '../../../core/http/framer.ts';
import {
  type Framing,
  FramingError,
  parseResponseHead,
  responseFraming,
  skimResponseHead,
} from '../../../core/http/head.ts';
import { fieldValue, isInterim, isSafeMethod, keepsAlive, type Response } from '../../../core/http/message.ts';
import { SWITCHING_PROTOCOLS } from '../../../core/http/status.ts';
import { KB, LIMITS, SECOND } from '../../../core/limits.ts';
import type { Connect } from '../../../core/net/connect.ts';
import type { SharedBuffers } from '../../../core/net/shared-buffers.ts';
import { isTrueEnd } from '../../../core/net/sockets.ts';
import type { Loss } from '../../../core/observe/counters.ts';
import type { MemoryBudget, MemoryHolder } from '../../../core/pipeline/memory-budget.ts';
import type { Answer, Copy } from '../../../core/pipeline/output.ts';

/** How much of a response's body to keep, and where to account for it meanwhile. */
export interface BodyRetention {
  readonly mostBytes: number;
  readonly budget: MemoryBudget;
}

/** One request for a pool to make. It gets exactly one call: `answered` or `failed`. */
export interface PoolRequest {
  readonly copy: Pick<Copy, 'begin' | 'needsHeadOnly'>;
  readonly method: string;
  readonly head: string;
  readonly body: Buffer;
  readonly retention: BodyRetention | undefined;
  /** It gets this long, if that is more than the pool gives. */
  readonly leastTimeoutMs: number;
  answered(answer: Answer): void;
  failed(loss: Loss, error?: unknown): void;
}

export interface ConnectionOwner {
  readonly size: number;
  connected(connection: Connection): void;
  freed(connection: Connection): void;
  /** The target may have closed the connection before it saw this request, which is safe to repeat. */
  resend(request: PoolRequest, error: unknown): void;
  /** `error` is set when it never connected. */
  closed(connection: Connection, error: unknown): void;
}

const FLOOD_BYTES = 512 * KB;
const FLOOD_REST_FACTOR = 4;
const KEEP_ALIVE_HINT = /\btimeout=(\d+)/i;

/** One kept-alive connection to an output. It carries one request at a time. */
export class Connection implements MessageReader, MemoryHolder {
  readonly #owner: ConnectionOwner;
  readonly #socket: Socket;
  readonly #framer: Framer = new Framer(this);
  readonly #openedAt: number = performance.now();
  #state: 'connecting' | 'idle' | 'busy' | 'closed' = 'connecting';
  #stateSince: number = this.#openedAt;
  #idleMs: number = LIMITS.idleConnectionMs;
  #request: PoolRequest | undefined;
  #response: Response | undefined;
  #kept: ByteCollector | undefined;
  /** In place of `#kept`, for a body that is too large, or that there is no room for. */
  #digest: BodyDigest | undefined;
  #isAnswered = false;
  #bytesForRequest = 0;
  /** It stood idle before its request, or carried an earlier one, so the target had its chance to close it. */
  #isReused = false;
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
      if (isTrueEnd(this.#socket)) this.#framer.finish();
      this.close('failed_closed');
    });
  }

  /** It has been idle for so long that the target may be closing it just now. */
  get isStale(): boolean {
    return performance.now() - this.#stateSince > LIMITS.idleForWriteMs;
  }

  send(request: PoolRequest): void {
    if (this.#enter('busy') > LIMITS.idleForWriteMs) this.#isReused = true;
    this.#request = request;
    request.copy.begin();
    this.#bytesForRequest = 0;
    const socket = this.#socket;
    if (request.body.length === 0) return void socket.write(request.head, 'latin1');
    socket.cork();
    socket.write(request.head, 'latin1');
    socket.write(request.body);
    socket.uncork();
  }

  /** Called now and then by the pool, in place of a timer for each request. This process has just stood for `stalledMs`. */
  expire(now: number, timeoutMs: number, stalledMs: number): void {
    const elapsedMs = now - this.#stateSince;
    this.#unreadMs += Math.min(stalledMs, elapsedMs);
    const allowedMs = Math.max(timeoutMs, this.#request?.leastTimeoutMs ?? 0);
    const isOver = this.#state === 'idle' ? elapsedMs >= this.#idleMs : elapsedMs - this.#unreadMs >= allowedMs;
    if (isOver) this.close('failed_timeout');
  }

  close(loss: Loss, error?: unknown): void {
    if (this.#state === 'closed') return;
    const connectError = this.#state === 'connecting' ? (error ?? new Error('no connection in time')) : undefined;
    const ms = this.#enter('closed');
    this.#socket.destroy();
    if (this.#response) this.#answer(this.#response, ms);
    else if (this.#request && this.#mayResend(this.#request, loss)) this.#owner.resend(this.#request, error);
    else this.#request?.failed(loss, error);
    this.#owner.closed(this, connectError);
  }

  onHead(text: string): Framing {
    const request = this.#request as PoolRequest;
    const response = request.retention ? parseResponseHead(text) : skimResponseHead(text);
    const framing = responseFraming(response, request.method);
    if (isInterim(response)) return framing;
    this.#response = response;
    const most = request.copy.needsHeadOnly ? undefined : request.retention?.mostBytes;
    const expected = typeof framing === 'number' ? framing : most;
    if (most === undefined || expected === undefined) return framing;
    if (expected <= most) this.#kept = new ByteCollector(expected);
    else this.#digest = new BodyDigest();
    return framing;
  }

  onBody(bytes: Buffer, start: number, end: number): void {
    if (this.#kept && this.#kept.length + end - start > (this.#request?.retention?.mostBytes ?? 0)) this.evict();
    this.#digest?.add(bytes.subarray(start, end));
    this.#kept?.append(bytes, start, end);
  }

  onEnd(): void {
    this.#isAnswered = this.#response !== undefined;
  }

  evict(): void {
    if (this.#kept) this.#digest = new BodyDigest().add(this.#kept.view());
    this.#kept = undefined;
  }

  #mayResend({ method }: PoolRequest, loss: Loss): boolean {
    return loss === 'failed_closed' && this.#isReused && this.#bytesForRequest === 0 && isSafeMethod(method);
  }

  #receive(bytes: Buffer): void {
    if (this.#state !== 'busy') return this.close('failed_garbage');
    const floodedAt = this.#bytesForRequest > FLOOD_BYTES ? performance.now() : undefined;
    this.#bytesForRequest += bytes.length;
    let offset = 0;
    try {
      while (offset < bytes.length && !this.#isAnswered) offset = this.#framer.step(bytes, offset);
    } catch (error) {
      return this.close(error instanceof FramingError ? 'failed_garbage' : 'failed_internal', error);
    }
    if (this.#isAnswered) return this.#complete(this.#response as Response, offset === bytes.length);
    this.#request?.retention?.budget.hold(this, this.#kept?.capacity ?? 0);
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
    this.#isReused = true;
    // Closing well before the target would means that a copy seldom meets a closing connection.
    const hint = KEEP_ALIVE_HINT.exec(fieldValue(response, 'keep-alive') ?? '')?.[1];
    if (hint !== undefined) this.#idleMs = Math.min((Number(hint) * SECOND) / 2, LIMITS.connectionAgeMs);
    this.#answer(response, this.#enter('idle'));
    if (this.#state === 'idle') this.#owner.freed(this);
  }

  #answer(response: Response, ms: number): void {
    const request = this.#request as PoolRequest;
    const isCut = !this.#isAnswered && this.#digest === undefined;
    const uncut = this.#kept ? 'whole' : 'unkept';
    const body = isCut ? 'cut' : uncut;
    const digest = this.#isAnswered ? this.#digest?.toString() : undefined;
    if (this.#kept) response.body = this.#kept.toBuffer();
    request.retention?.budget.hold(this, 0);
    this.#request = undefined;
    this.#response = undefined;
    this.#kept = undefined;
    this.#digest = undefined;
    this.#isAnswered = false;
    request.answered({ response, ms, body, bytes: this.#bytesForRequest, digest });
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
