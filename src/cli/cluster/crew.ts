import cluster, { type Worker } from 'node:cluster';
import type { Tally } from '../../compare/tally.ts';
import type { Config } from '../../config/config.ts';
import { DuplicatorError } from '../../errors.ts';
import { addCounters, type Counters, newCounters, writeOffPending } from '../../observe/counters.ts';
import type { Log } from '../../observe/log.ts';
import { backoffMs, failuresAfterExit } from '../../pipeline/backoff.ts';
import { createLimiter, type Limiter } from '../../pipeline/limit.ts';
import { Waiters } from '../../pipeline/waiters.ts';
import { ignore } from '../../tee/relay.ts';
import { type FromPrimary, type FromWorker, PORT_VARIABLE } from './messages.ts';

/** The primary's side of `tee`: keeps the workers running, grants their copies, and adds up their counters. */
export class Crew {
  readonly #config: Config;
  readonly #onTally: (more: Tally) => void;
  readonly #log: Log;
  readonly #limiters: Map<string, Limiter>;
  /** Each living worker's last word. */
  readonly #workers = new Map<Worker, readonly Counters[]>();
  readonly #waiters = new Waiters();
  #departed: readonly Counters[] = [];
  #port: number;
  #listening = 0;
  #address: string | undefined;
  #failure: string | undefined;
  #isStopping = false;

  constructor(config: Config, port: number, onTally: (more: Tally) => void, log: Log) {
    this.#config = config;
    this.#port = port;
    this.#onTally = onTally;
    this.#log = log;
    this.#limiters = new Map(config.outputs.map(({ name, destination }) => [name, createLimiter(destination.limit)]));
  }

  /** Resolves to the address, once every worker listens on it. */
  async start(): Promise<string> {
    const count = this.#config.settings.teeWorkers;
    // A lone worker accepts for itself, which spares each connection a trip through this process.
    cluster.schedulingPolicy = count > 1 ? cluster.SCHED_RR : cluster.SCHED_NONE;
    for (let started = 0; started < count; started++) this.#startWorker(0);
    await this.#waiters.until(() => this.#listening >= count || this.#failure !== undefined);
    if (this.#failure !== undefined) throw new DuplicatorError('ERR_LISTEN', this.#failure);
    return this.#address as string;
  }

  counters(): Counters[] {
    return this.#sum([this.#departed, ...this.#workers.values()]);
  }

  async stop(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    this.#isStopping = true;
    for (const worker of this.#workers.keys()) worker.process.kill(signal);
    await this.#waiters.until(() => this.#workers.size === 0);
  }

  #startWorker(failures: number): void {
    if (this.#isStopping) return;
    const startedAt = performance.now();
    // Workers that ask for port 0 share one port only while one of them lives.
    if (this.#workers.size === 0 && this.#address) this.#port = Number(this.#address.split(':').at(-1));
    const worker = cluster.fork({ [PORT_VARIABLE]: this.#port }).on('error', ignore);
    const { pid } = worker.process;
    this.#workers.set(worker, []);
    worker.on('message', (message: FromWorker) => this.#receive(worker, message));
    // Unlike 'exit', this comes after its last message.
    worker.process.on('close', (code, signal) => {
      this.#departed = this.#sum([this.#departed, this.#workers.get(worker) ?? []]);
      for (const counters of this.#departed) writeOffPending(counters, 'failed_internal');
      this.#workers.delete(worker);
      if (this.#address === undefined) this.#failure ??= 'a worker ended before it could listen';
      this.#waiters.recheck();
      if (this.#isStopping) return;
      const inARow = failuresAfterExit(failures, startedAt);
      this.#log.event('worker-died', { pid, status: signal ?? code ?? undefined, restart_ms: backoffMs(inARow) });
      setTimeout(() => this.#startWorker(inARow), backoffMs(inARow));
    });
  }

  #receive(worker: Worker, message: FromWorker): void {
    if (message.type === 'may-copy') {
      worker.send({ isGranted: this.#limiters.get(message.output)?.() === 1 } satisfies FromPrimary, ignore);
    } else if (message.type === 'counters') {
      if (this.#workers.has(worker)) this.#workers.set(worker, message.counters);
    } else if (message.type === 'tally') {
      this.#onTally(message.tally);
    } else if (message.type === 'listening') {
      this.#log.event('worker', { pid: worker.process.pid });
      this.#address = message.address;
      this.#listening++;
    } else {
      this.#failure = message.message;
      if (this.#address !== undefined) this.#log.once('worker-listen', 'error', { message: message.message });
    }
    this.#waiters.recheck();
  }

  #sum(accounts: readonly (readonly Counters[])[]): Counters[] {
    return this.#config.outputs.map(({ name }) => {
      const total = newCounters(name);
      for (const counters of accounts.flat()) if (counters.output === name) addCounters(total, counters);
      return total;
    });
  }
}
