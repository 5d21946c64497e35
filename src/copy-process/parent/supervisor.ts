import type { ChildProcess } from 'node:child_process';
import { KB, LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';
import { backoffMs, failuresAfterExit } from '../../core/pipeline/backoff.ts';
import { Queue } from '../../core/pipeline/queue.ts';
import { Waiters } from '../../core/pipeline/waiters.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import type { FromChild, Job, JobResult, OutputSetup, ToChild } from '../messages.ts';
import { sendJobs, startChild } from './child-process.ts';
import { Watchdog } from './watchdog.ts';

export interface SupervisorOptions {
  readonly guard: Guard;
  readonly mustYield: boolean;
  readonly log: Log;
}

export interface ChildListener {
  onMessage(message: FromChild): void;
  /** The child has ended, and all that it remembered is gone. The jobs given during this call come before all others. */
  onLost?(): void;
}

/** `hasFailed`: the job could not be done, and will not be tried again. */
export type OnDone = (result: JobResult, hasFailed: boolean) => void;

interface Task {
  readonly job: Job;
  readonly bytes: number;
  readonly onDone: OnDone;
  readonly givenAt: number;
  /** Its place among all tasks. One that follows from another has that one's. */
  readonly number: number;
  /** It was under way when a child ended, so it may be the cause. */
  isSuspect: boolean;
}

// Handing a batch over holds up the relay, so batches are small.
const BATCH_JOBS = 32;
const BATCH_BYTES = 256 * KB;
// The copy process keeps its core for a whole batch, and whoever wakes on that core waits.
const GATHER_MS = 5;
const IN_FLIGHT_JOBS = 2 * BATCH_JOBS;

/** Keeps the copy process running, and hands it jobs in order. The callers bound how many wait. */
export class Supervisor {
  readonly #options: SupervisorOptions;
  readonly #outputs: OutputSetup[] = [];
  readonly #listeners: ChildListener[] = [];
  readonly #waiters = new Waiters();
  readonly #queue = new Queue<Task>();
  /** By output: when a copy last came out late. */
  readonly #lateAt = new Map<string, number>();
  #inFlight: Task[] = [];
  #child: ChildProcess | undefined;
  #sender: NodeJS.Immediate | undefined;
  #gatherer: NodeJS.Timeout | undefined;
  /** The queue is to be sent without gathering more. */
  #isUrgent = false;
  #restart: NodeJS.Timeout | undefined;
  #watchdog: Watchdog | undefined;
  #lastNumber = 0;
  /** The number of the task whose `onDone` is running. */
  #ending: number | undefined;
  #startedAt = 0;
  #failures = 0;
  #hasSpoken = false;
  #isClosed = false;

  constructor(options: SupervisorOptions) {
    this.#options = options;
  }

  /** Must come before `start` and the first job. */
  addOutput(setup: OutputSetup): void {
    this.#outputs.push(setup);
  }

  listen(listener: ChildListener): void {
    this.#listeners.push(listener);
  }

  /** The first job would do this too. */
  start(): void {
    if (this.#child || this.#restart || this.#isClosed) return;
    const { guard, mustYield } = this.#options;
    this.#startedAt = performance.now();
    this.#hasSpoken = false;
    this.#child = startChild({
      guard,
      mustYield,
      onMessage: (message) => this.#receive(message),
      onHeartbeat: (isInterruptible) => this.#watchdog?.noteProgress(isInterruptible),
      onExit: (status) => this.#exited(status),
    });
    this.#watchdog = this.#child && new Watchdog(this.#child, () => this.#inFlight.length > 0);
    this.#child?.send({ outputs: this.#outputs, mustYield } satisfies ToChild, ignore);
  }

  run(job: Job, bytes: number, onDone: OnDone): void {
    if (this.#isClosed) return onDone(undefined, true);
    const number = this.#ending ?? ++this.#lastNumber;
    this.#queue.push({ job, bytes, onDone, number, givenAt: performance.now(), isSuspect: false });
    this.#isUrgent ||= !this.#options.mustYield || !isOnlyCounted(job);
    this.#sendSoon();
  }

  /** True when copies for this output were held up here lately, and so have gone out in a burst. */
  wasLateWithin(ms: number, output: string): boolean {
    return performance.now() - (this.#lateAt.get(output) ?? Number.NEGATIVE_INFINITY) < ms;
  }

  async drained(): Promise<void> {
    await this.#waiters.until(() => this.#queue.length + this.#inFlight.length === 0);
  }

  /** Resolves when the jobs so far are done, with all that follow from them. */
  async caughtUp(): Promise<void> {
    const last = this.#lastNumber;
    const isEarlier = ({ number }: Task): boolean => number <= last;
    await this.#waiters.until(() => !this.#inFlight.some(isEarlier) && !this.#queue.some(isEarlier));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#restart);
    this.#giveUp([...this.#inFlight.splice(0), ...this.#queue.takeAll()]);
    this.#child?.kill('SIGKILL');
    await this.#waiters.until(() => this.#child === undefined);
  }

  /** A message costs the relay more than the jobs in it, so those that no copy waits for gather for a moment. */
  #sendSoon(): void {
    if (this.#queue.length === 0) return;
    if (this.#isUrgent) this.#sender ??= setImmediate(() => this.#send());
    else this.#gatherer ??= setTimeout(() => this.#send(), GATHER_MS);
  }

  #send(): void {
    clearTimeout(this.#gatherer);
    this.#gatherer = undefined;
    this.#sender = undefined;
    if (this.#queue.length > 0) this.start();
    const child = this.#child;
    const jobs = child ? this.#takeBatch() : [];
    // What cannot go now has waited long enough.
    this.#isUrgent = this.#queue.length > 0;
    if (!child || jobs.length === 0) return;
    sendJobs(child, jobs);
    this.#watchdog?.wake();
    this.#sendSoon();
  }

  /** Moves the next tasks from the queue to those in flight. */
  #takeBatch(): Job[] {
    if (this.#inFlight[0]?.isSuspect) return [];
    const jobs: Job[] = [];
    let bytes = this.#inFlight.reduce((sum, task) => sum + task.bytes, 0);
    for (let task = this.#queue.first; task; task = this.#queue.first) {
      const hasRoom = jobs.length < BATCH_JOBS && this.#inFlight.length < IN_FLIGHT_JOBS && bytes < BATCH_BYTES;
      if (!hasRoom && !sharesExchange(task.job, jobs.at(-1))) break;
      // A suspect goes alone, so that a second crash costs only itself.
      if (task.isSuspect && this.#inFlight.length > 0) break;
      this.#queue.shift();
      this.#inFlight.push(task);
      jobs.push(task.job);
      if (task.isSuspect) break;
      bytes += task.bytes;
    }
    return jobs;
  }

  #receive(message: FromChild): void {
    if (this.#isClosed) return;
    this.#watchdog?.noteProgress();
    this.#hasSpoken = true;
    for (const listener of this.#listeners) listener.onMessage(message);
    const now = performance.now();
    for (const result of message.results) {
      const task = this.#inFlight.shift() as Task;
      const { job, givenAt } = task;
      const isBeforeSending = job.type === 'prepare' || job.type === 'follow';
      if (isBeforeSending && now - givenAt > LIMITS.lateCopyMs) this.#lateAt.set(job.output, now);
      this.#end(task, result, false);
    }
    this.#sendSoon();
    this.#waiters.recheck();
  }

  #exited(status: string | number | undefined): void {
    const cause = this.#watchdog?.killedAs;
    this.#child = undefined;
    if (this.#isClosed) return this.#waiters.recheck();
    this.#failures = failuresAfterExit(this.#failures, this.#startedAt);
    const held = this.#inFlight.splice(0);
    const queued = this.#queue.takeAll();
    for (const listener of this.#listeners) listener.onLost?.();
    const isGuilty = held[0]?.isSuspect && this.#hasSpoken;
    for (const task of isGuilty ? [] : held) this.#queue.push({ ...task, isSuspect: true });
    for (const task of queued) this.#queue.push(task);
    if (isGuilty) this.#giveUp(held);
    // One that cannot even start must not hold a replay up for ever.
    if (!this.#hasSpoken && backoffMs(this.#failures) === LIMITS.backoffMs) this.#giveUp(this.#queue.takeAll());
    this.#options.log.once(`copy process ${status} ${cause}`, 'copy-process-ended', {
      status,
      cause,
      message: 'it is restarted; clients are not affected',
    });
    this.#restart = setTimeout(() => {
      this.#restart = undefined;
      this.start();
      this.#send();
    }, backoffMs(this.#failures));
  }

  #giveUp(tasks: readonly Task[]): void {
    for (const task of tasks) this.#end(task, undefined, true);
    this.#waiters.recheck();
  }

  #end({ number, onDone }: Task, result: JobResult, hasFailed: boolean): void {
    this.#ending = number;
    try {
      onDone(result, hasFailed);
    } finally {
      this.#ending = undefined;
    }
  }
}

/** Within one batch, their exchange crosses once. */
function sharesExchange(job: Job, previous: Job | undefined): boolean {
  return job.type === 'follow' && previous?.type === 'follow' && job.exchange === previous.exchange;
}

function isOnlyCounted({ type }: Job): boolean {
  return type === 'compare' || type === 'missed';
}
