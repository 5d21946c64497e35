import type { Socket } from 'node:net';
import { messageOf } from '../../core/errors.ts';
import { type Connect, connector } from '../../core/net/connect.ts';
import type { SharedBuffers } from '../../core/net/shared-buffers.ts';
import { type Counters, countLoss, type Loss } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { backoffMs } from '../../core/pipeline/backoff.ts';
import { MemoryBudget } from '../../core/pipeline/memory-budget.ts';
import type { Gate } from '../../core/pipeline/output.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import type { Limiter } from '../../core/rules/limit.ts';
import { Twin } from './twin.ts';

export interface RawOutputOptions {
  readonly address: { readonly host: string; readonly port: number };
  readonly limiter: Limiter;
  readonly gate: Gate | undefined;
  readonly maxConnections: number;
  readonly shareBytes: number;
  readonly buffers: SharedBuffers;
  readonly counters: Counters;
  readonly log: Log;
}

/** Gives client connections their twins at one address, and keeps the account. Here a copy is a connection. */
export class RawOutput {
  readonly #options: RawOutputOptions;
  readonly #budget: MemoryBudget;
  readonly #connect: Connect;
  readonly #twins = new Set<Twin>();
  readonly #waiters = new Waiters();
  #failures = 0;
  #retryAt = 0;

  constructor(options: RawOutputOptions) {
    this.#options = options;
    this.#budget = new MemoryBudget(options.shareBytes);
    this.#connect = connector({ ...options.address, secure: false }, false);
  }

  /** The twins for one new client. `onSocket` sees each one's connection. */
  open(onSocket?: (socket: Socket) => void): Twin[] {
    const { limiter, counters, maxConnections } = this.#options;
    const copies = limiter();
    counters.seen += Math.max(1, copies);
    if (copies === 0) countLoss(counters, 'skipped_limit');
    const twins: Twin[] = [];
    for (let made = 0; made < copies; made++) {
      if (this.#twins.size >= maxConnections) countLoss(counters, 'dropped_queue');
      else if (performance.now() < this.#retryAt) countLoss(counters, 'failed_unreachable');
      else twins.push(this.#openTwin(onSocket));
    }
    return twins;
  }

  async drained(): Promise<void> {
    await this.#waiters.until(() => this.#twins.size === 0);
  }

  close(): void {
    for (const twin of this.#twins) twin.giveUp();
  }

  #openTwin(onSocket: ((socket: Socket) => void) | undefined): Twin {
    const { gate, buffers } = this.#options;
    const twin: Twin = new Twin({
      budget: this.#budget,
      buffers,
      onEnd: (loss, error) => this.#ended(twin, loss, error),
    });
    const connect = (): void => {
      const onReady = (): void => {
        this.#failures = 0;
      };
      const socket = this.#connect(
        onReady,
        buffers.reader((bytes) => twin.heard(bytes.length)),
      );
      twin.attach(socket);
      onSocket?.(socket);
    };
    this.#twins.add(twin);
    if (gate)
      gate().then(
        (isGranted) => (isGranted ? connect() : twin.end('skipped_limit')),
        () => twin.giveUp(),
      );
    else connect();
    return twin;
  }

  #ended(twin: Twin, loss: Loss | undefined, error: unknown): void {
    const { counters, log } = this.#options;
    const { output } = counters;
    this.#twins.delete(twin);
    if (loss) countLoss(counters, loss);
    else counters.sent++;
    if (loss === 'failed_unreachable' && performance.now() >= this.#retryAt)
      this.#retryAt = performance.now() + backoffMs(++this.#failures);
    if (error) log.once(`${output} ${loss}`, 'copy-failed', { output, error: messageOf(error) });
    this.#waiters.recheck();
  }
}
