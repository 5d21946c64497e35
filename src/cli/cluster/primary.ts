import cluster, { type Worker as Member } from 'node:cluster';
import type { Tally } from '../../analysis/report/tally/tally.ts';
import type { Config } from '../../config/config.ts';
import { DuplicatorError } from '../../core/errors.ts';
import { ignore } from '../../core/net/sockets.ts';
import { addCounters, type Counters, newCounters, writeOffPending } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { backoffMs, failuresAfterExit } from '../../core/pipeline/backoff.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import { createLimiter, type Limiter } from '../../core/rules/limit.ts';
import { type FromMember, type FromPrimary, PORT_VARIABLE } from './messages.ts';

/** The primary's side of `tee`: keeps the cluster's members running, grants their copies, and adds up their counters. */
export class Primary {
  readonly #config: Config;
  readonly #onTally: (more: Tally) => void;
  readonly #log: Log;
  readonly #limiters: Map<string, Limiter>;
  /** Each living worker's last word. */
  readonly #members = new Map<Member, readonly Counters[]>();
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

  /** Resolves to the address, once every member listens on it. */
  async start(): Promise<string> {
    const count = this.#config.settings.teeProcesses;
    // A lone member accepts for itself, which spares each connection a trip through this process.
    cluster.schedulingPolicy = count > 1 ? cluster.SCHED_RR : cluster.SCHED_NONE;
    for (let started = 0; started < count; started++) this.#startMember(0);
    await this.#waiters.until(() => this.#listening >= count || this.#failure !== undefined);
    if (this.#failure !== undefined) throw new DuplicatorError('ERR_LISTEN', this.#failure);
    return this.#address as string;
  }

  counters(): Counters[] {
    return this.#sum([this.#departed, ...this.#members.values()]);
  }

  async stop(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    this.#isStopping = true;
    for (const member of this.#members.keys()) member.process.kill(signal);
    await this.#waiters.until(() => this.#members.size === 0);
  }

  #startMember(failures: number): void {
    if (this.#isStopping) return;
    const startedAt = performance.now();
    // Members that ask for port 0 share one port only while one of them lives.
    if (this.#members.size === 0 && this.#address) this.#port = Number(this.#address.split(':').at(-1));
    const member = cluster.fork({ [PORT_VARIABLE]: this.#port }).on('error', ignore);
    const { pid } = member.process;
    this.#members.set(member, []);
    member.on('message', (message: FromMember) => this.#receive(member, message));
    // Unlike 'exit', this comes after its last message.
    member.process.on('close', (code, signal) => {
      this.#departed = this.#sum([this.#departed, this.#members.get(member) ?? []]);
      for (const counters of this.#departed) writeOffPending(counters, 'failed_internal');
      this.#members.delete(member);
      if (this.#address === undefined) this.#failure ??= 'a process ended before it could listen';
      this.#waiters.recheck();
      if (this.#isStopping) return;
      const inARow = failuresAfterExit(failures, startedAt);
      this.#log.event('worker-died', { pid, status: signal ?? code ?? undefined, restart_ms: backoffMs(inARow) });
      setTimeout(() => this.#startMember(inARow), backoffMs(inARow));
    });
  }

  #receive(member: Member, message: FromMember): void {
    if (message.type === 'may-copy') {
      member.send({ isGranted: this.#limiters.get(message.output)?.() === 1 } satisfies FromPrimary, ignore);
    } else if (message.type === 'counters') {
      if (this.#members.has(member)) this.#members.set(member, message.counters);
    } else if (message.type === 'tally') {
      this.#onTally(message.tally);
    } else if (message.type === 'listening') {
      this.#log.event('worker', { pid: member.process.pid });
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
