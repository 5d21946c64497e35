import { isSafeMethod } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Connect } from '../../../core/net/connect.ts';
import type { SharedBuffers } from '../../../core/net/shared-buffers.ts';
import { backoffMs } from '../../../core/pipeline/backoff.ts';
import { Connection, type ConnectionOwner, type PoolRequest } from './connection.ts';

export interface PoolOptions {
  readonly connect: Connect;
  readonly buffers: SharedBuffers;
  readonly maxConnections: number;
  readonly timeoutMs: number;
  /** How long requests wait for a target that was up and has gone away. */
  readonly retryForMs: number;
  /** Requests wait for as long as the target is down, whether or not it was ever up. */
  readonly waitsForTarget: boolean;
  readonly onDown: (error: unknown) => void;
  /**
   * How long requests gather before they go out together. The real request is then never behind its copy,
   * and the target is woken once for a batch, which is most of what a write costs.
   */
  readonly gatherMs: number;
  /**
   * Keep a queue short once it has stood for a while. A long one rides out a burst, but for a target that hangs or
   * cannot keep up it only makes work for the garbage collector, and clients wait on that.
   */
  readonly shedsStandingQueue: boolean;
}

const SWEEP_MS = 100;
const FRESH_WAIT_MS = 10;
// A burst of new connections would overflow a small server's backlog, and each loss costs a second.
const MOST_CONNECTING = 16;

/** Kept-alive connections to one target, and the requests that wait for one. */
export class Pool implements ConnectionOwner {
  readonly #options: PoolOptions;
  readonly #connections = new Set<Connection>();
  /** The last one freed is used first, so that spare ones grow idle and close. */
  #idle: Connection[] = [];
  readonly #queue: PoolRequest[] = [];
  #queuedSince = 0;
  /** The connections that are being opened for a request's second try, each with why the first failed. */
  readonly #resends = new Map<Connection, { request: PoolRequest; error: unknown }>();
  readonly #gathered: PoolRequest[] = [];
  #gatherer: NodeJS.Timeout | undefined;
  #drainer: NodeJS.Immediate | undefined;
  #replacer: NodeJS.Timeout | undefined;
  #connecting = 0;
  #sweeper: NodeJS.Timeout | undefined;
  #backoff: NodeJS.Timeout | undefined;
  #failures = 0;
  #wasReached = false;
  #downSince: number | undefined;
  /** Set while the target counts as down. */
  #connectError: unknown;
  #isFlushing = false;
  #isClosed = false;

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  get size(): number {
    return this.#connections.size;
  }

  send(request: PoolRequest): void {
    if (this.#options.gatherMs === 0 || this.#isClosed) return this.#dispatch(request);
    if (this.#gathered.push(request) > 1) return;
    this.#gatherer = this.#gatherer?.refresh() ?? setTimeout(() => this.#release(), this.#options.gatherMs);
  }

  flushNow(): void {
    this.#isFlushing = true;
  }

  close(): void {
    this.#isClosed = true;
    this.#release();
    for (const request of this.#queue.splice(0)) request.failed('dropped_shutdown');
    for (const connection of this.#connections) connection.close('dropped_shutdown');
    clearTimeout(this.#backoff);
  }

  connected(connection: Connection): void {
    this.#connecting--;
    this.#failures = 0;
    this.#wasReached = true;
    this.#downSince = undefined;
    this.#connectError = undefined;
    const request = this.#resends.get(connection)?.request;
    this.#resends.delete(connection);
    if (request) connection.send(request);
    else this.freed(connection);
    this.#grow();
  }

  resend(request: PoolRequest, error: unknown): void {
    this.#resends.set(this.#open(), { request, error });
  }

  freed(connection: Connection): void {
    this.#idle.push(connection);
    // After this turn's reads, so that the writes go out together.
    if (this.#queue.length > 0) this.#drainer ??= setImmediate(() => this.#drain());
  }

  closed(connection: Connection, connectError: unknown): void {
    this.#connections.delete(connection);
    this.#idle = this.#idle.filter((other) => other !== connection);
    // A target that cannot be reached now may have died of the first try.
    const resend = this.#resends.get(connection);
    this.#resends.delete(connection);
    resend?.request.failed('failed_closed', resend.error);
    if (connectError) this.#failedToConnect(connectError);
    this.#grow();
    if (this.#connections.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #release(): void {
    for (const request of this.#gathered.splice(0)) this.#dispatch(request);
  }

  #drain(): void {
    this.#drainer = undefined;
    while (this.#queue.length > 0) {
      const connection = this.#takeIdle(this.#queue[0] as PoolRequest);
      if (!connection) return;
      connection.send(this.#queue.shift() as PoolRequest);
    }
    clearTimeout(this.#replacer);
    this.#replacer = undefined;
  }

  /** A write cannot be repeated, so it takes no stale connection. Under load, a fresh one is freed sooner than opened. */
  #takeIdle({ method }: PoolRequest): Connection | undefined {
    if (isSafeMethod(method) || !this.#idle.at(-1)?.isStale) return this.#idle.pop();
    const isAnyBusy = this.#connections.size > this.#idle.length;
    this.#replacer ??= setTimeout(() => this.#replaceStale(), isAnyBusy ? FRESH_WAIT_MS : 0);
    return undefined;
  }

  #replaceStale(): void {
    this.#replacer = undefined;
    if (this.#queue.length === 0) return;
    for (const connection of this.#idle) if (connection.isStale) connection.close('failed_closed');
    this.#drain();
  }

  #dispatch(request: PoolRequest): void {
    if (this.#isClosed) return request.failed('dropped_shutdown');
    const connection = this.#queue.length === 0 && this.#takeIdle(request);
    if (connection) return connection.send(request);
    if (this.#backoff && this.#connectError) return request.failed('failed_unreachable', this.#connectError);
    if (this.#queue.length === 0) this.#queuedSince = performance.now();
    else if (this.#isOverloaded()) return request.failed('dropped_queue');
    this.#queue.push(request);
    this.#grow();
  }

  #isOverloaded(): boolean {
    if (!this.#options.shedsStandingQueue || this.#queue.length < LIMITS.standingQueue) return false;
    return performance.now() - this.#queuedSince > LIMITS.standingQueueMs;
  }

  #grow(): void {
    const { maxConnections } = this.#options;
    const wanted = Math.min(this.#queue.length - this.#idle.length, this.#failures > 0 ? 1 : MOST_CONNECTING);
    while (!this.#backoff && this.#connecting < wanted && this.#connections.size < maxConnections) this.#open();
  }

  #open(): Connection {
    const connection = new Connection(this, this.#options.connect, this.#options.buffers);
    this.#connections.add(connection);
    this.#connecting++;
    this.#sweeper ??= this.#startSweeping();
    return connection;
  }

  #startSweeping(): NodeJS.Timeout {
    const { timeoutMs } = this.#options;
    const everyMs = Math.min(SWEEP_MS, timeoutMs / 4);
    let sweptAt = performance.now();
    return setInterval(() => {
      const now = performance.now();
      // After a stall, timers run before the answers that came meanwhile are read.
      const stalledMs = Math.max(0, now - sweptAt - 2 * everyMs);
      sweptAt = now;
      for (const connection of this.#connections) connection.expire(now, timeoutMs, stalledMs);
    }, everyMs);
  }

  #failedToConnect(error: unknown): void {
    this.#connecting--;
    this.#backoff ??= setTimeout(
      () => {
        this.#backoff = undefined;
        this.#grow();
      },
      backoffMs(++this.#failures),
    );
    if (this.#connections.size > 0) return;
    if (this.#options.waitsForTarget) {
      this.#options.onDown(error);
      // Nothing of these was sent, so at a stop their source can hand them to someone else.
      if (this.#isFlushing) for (const request of this.#queue.splice(0)) request.failed('dropped_shutdown');
      return;
    }
    this.#downSince ??= performance.now();
    if (this.#wasReached && performance.now() - this.#downSince < this.#options.retryForMs) return;
    this.#connectError = error;
    for (const request of this.#queue.splice(0)) request.failed('failed_unreachable', error);
  }
}
