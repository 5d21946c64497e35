import { LIMITS } from '../../limits.ts';
import type { Connect } from '../../net/connect.ts';
import type { SharedBuffers } from '../../net/shared-buffers.ts';
import { backoffMs } from '../../pipeline/backoff.ts';
import { type Call, Connection, type ConnectionOwner } from './connection.ts';

export interface PoolOptions {
  readonly connect: Connect;
  readonly buffers: SharedBuffers;
  readonly maxConnections: number;
  readonly timeoutMs: number;
  /** How long calls wait for a target that was up and has gone away. */
  readonly retryForMs: number;
  /** Calls wait for as long as the target is down, whether or not it was ever up. */
  readonly waitsForTarget: boolean;
  readonly onDown: (error: unknown) => void;
  /**
   * How long calls gather before they go out together. The real request is then never behind its copy,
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
// A burst of new connections would overflow a small server's backlog, and each loss costs a second.
const MOST_CONNECTING = 16;

/** Kept-alive connections to one target, and the calls that wait for one. */
export class Pool implements ConnectionOwner {
  readonly #options: PoolOptions;
  readonly #connections = new Set<Connection>();
  /** The last one freed is used first, so that spare ones grow idle and close. */
  #idle: Connection[] = [];
  readonly #queue: Call[] = [];
  #queuedSince = 0;
  readonly #gathered: Call[] = [];
  #gatherer: NodeJS.Timeout | undefined;
  #drainer: NodeJS.Immediate | undefined;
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

  send(call: Call): void {
    if (this.#options.gatherMs === 0 || this.#isClosed) return this.#dispatch(call);
    if (this.#gathered.push(call) > 1) return;
    this.#gatherer = this.#gatherer?.refresh() ?? setTimeout(() => this.#release(), this.#options.gatherMs);
  }

  flushNow(): void {
    this.#isFlushing = true;
  }

  close(): void {
    this.#isClosed = true;
    this.#release();
    for (const call of this.#queue.splice(0)) call.failed('dropped_shutdown');
    for (const connection of this.#connections) connection.close('dropped_shutdown');
    clearTimeout(this.#backoff);
  }

  connected(connection: Connection): void {
    this.#connecting--;
    this.#failures = 0;
    this.#wasReached = true;
    this.#downSince = undefined;
    this.#connectError = undefined;
    this.freed(connection);
    this.#grow();
  }

  freed(connection: Connection): void {
    this.#idle.push(connection);
    // After this turn's reads, so that the writes go out together.
    if (this.#queue.length > 0) this.#drainer ??= setImmediate(() => this.#drain());
  }

  closed(connection: Connection, connectError: unknown): void {
    this.#connections.delete(connection);
    this.#idle = this.#idle.filter((other) => other !== connection);
    if (connectError) this.#failedToConnect(connectError);
    this.#grow();
    if (this.#connections.size > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }

  #release(): void {
    for (const call of this.#gathered.splice(0)) this.#dispatch(call);
  }

  #drain(): void {
    this.#drainer = undefined;
    while (this.#queue.length > 0 && this.#idle.length > 0) this.#idle.pop()?.send(this.#queue.shift() as Call);
  }

  #dispatch(call: Call): void {
    if (this.#isClosed) return call.failed('dropped_shutdown');
    const connection = this.#queue.length === 0 && this.#idle.pop();
    if (connection) return connection.send(call);
    if (this.#backoff && this.#connectError) return call.failed('failed_unreachable', this.#connectError);
    if (this.#queue.length === 0) this.#queuedSince = performance.now();
    else if (this.#isOverloaded()) return call.failed('dropped_queue');
    this.#queue.push(call);
    this.#grow();
  }

  #isOverloaded(): boolean {
    if (!this.#options.shedsStandingQueue || this.#queue.length < LIMITS.standingQueue) return false;
    return performance.now() - this.#queuedSince > LIMITS.standingQueueMs;
  }

  #grow(): void {
    const { connect, buffers, maxConnections } = this.#options;
    const wanted = Math.min(this.#queue.length - this.#idle.length, this.#failures > 0 ? 1 : MOST_CONNECTING);
    while (!this.#backoff && this.#connecting < wanted && this.#connections.size < maxConnections) {
      this.#connections.add(new Connection(this, connect, buffers));
      this.#connecting++;
      this.#sweeper ??= this.#startSweeping();
    }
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
      if (this.#isFlushing) for (const call of this.#queue.splice(0)) call.failed('dropped_shutdown');
      return;
    }
    this.#downSince ??= performance.now();
    if (this.#wasReached && performance.now() - this.#downSince < this.#options.retryForMs) return;
    this.#connectError = error;
    for (const call of this.#queue.splice(0)) call.failed('failed_unreachable', error);
  }
}
