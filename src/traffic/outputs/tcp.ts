import type { Socket } from 'node:net';
import { messageOf } from '../../core/errors.ts';
import { within } from '../../core/helpers/time.ts';
import { SECOND } from '../../core/limits.ts';
import type { Connect } from '../../core/net/connect.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { backoffMs } from '../../core/pipeline/backoff.ts';
import { joinRecords } from '../formats/gor/record.ts';
import type { Item, Sink } from './batching.ts';

const CONNECT_MS = 5 * SECOND;

/** Streams records to another instance. A batch that may have been half written is never written again. */
export class TcpSink implements Sink {
  readonly #connect: Connect;
  readonly #name: string;
  readonly #log: Log;
  #socket: Socket | undefined;
  #failures = 0;
  #retryAt = 0;

  constructor(connect: Connect, name: string, log: Log) {
    this.#connect = connect;
    this.#name = name;
    this.#log = log;
  }

  async connect(): Promise<Loss | undefined> {
    return this.#socket?.writable || (await this.#open()) ? undefined : 'failed_unreachable';
  }

  async write(batch: readonly Item[]): Promise<void> {
    const socket = this.#socket as Socket;
    const bytes = joinRecords(batch.flatMap((item) => item.records));
    await new Promise<void>((resolve, reject) => socket.write(bytes, (error) => (error ? reject(error) : resolve())));
  }

  async close(): Promise<void> {
    const socket = this.#socket;
    if (socket?.writable && socket.writableLength === 0)
      await within(SECOND, new Promise<void>((resolve) => socket.end(resolve)));
    socket?.destroy();
  }

  async #open(): Promise<Socket | undefined> {
    if (performance.now() < this.#retryAt) return undefined;
    try {
      const opened = new Promise<void>((resolve, reject) => {
        this.#socket = this.#connect(resolve).on('error', reject).resume();
      });
      if (!(await within(CONNECT_MS, opened))) throw new Error('no connection in time');
      this.#failures = 0;
      return this.#socket;
    } catch (error) {
      this.#socket?.destroy();
      this.#retryAt = performance.now() + backoffMs(++this.#failures);
      this.#log.once(`${this.#name} connect`, 'copy-failed', { output: this.#name, error: messageOf(error) });
      return undefined;
    }
  }
}
