import { parentPort, Worker } from 'node:worker_threads';
import { messageOf } from '../errors.ts';
import type { Message } from '../http/message.ts';

type Reply<Result> = { readonly result: Result } | { readonly error: string };

// A fault in a thread must end that thread, and never the process.
const RESOURCE_LIMITS = { maxOldGenerationSizeMb: 192, maxYoungGenerationSizeMb: 4 };

/** A worker thread that does jobs in order. One that dies fails the jobs that it held, and is started afresh. */
export class Thread<Job, Result> {
  readonly #script: URL;
  #worker: Worker | undefined;
  #waiting: ((reply: Reply<Result>) => void)[] = [];

  /** `name` is the worker's entry point in the bundle. */
  constructor(name: string) {
    this.#script = new URL(`./${name}.mjs`, import.meta.url);
    this.#worker = this.#start();
  }

  get isIdle(): boolean {
    return this.#waiting.length === 0;
  }

  run(job: Job): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#worker ??= this.#start();
      this.#worker.postMessage(job);
      this.#waiting.push((reply) => ('error' in reply ? reject(new Error(reply.error)) : resolve(reply.result)));
    });
  }

  async close(): Promise<void> {
    await this.#worker?.terminate();
  }

  #start(): Worker {
    // With `stdout` and `stderr` set, Node does not tie the thread to the pipes that the app shares.
    const worker = new Worker(this.#script, {
      resourceLimits: RESOURCE_LIMITS,
      stdout: true,
      stderr: true,
      execArgv: [],
    });
    let error = 'the worker thread ended';
    worker.on('message', (reply: Reply<Result>) => this.#waiting.shift()?.(reply));
    worker.on('error', (cause) => {
      error = messageOf(cause);
    });
    worker.on('exit', () => {
      this.#worker = undefined;
      for (const settle of this.#waiting.splice(0)) settle({ error });
    });
    return worker;
  }
}

/** The other end: called once, by the worker's entry point. */
export function serveJobs<Job, Result>(work: (job: Job) => Result): void {
  parentPort?.on('message', (job: Job) => {
    try {
      parentPort?.postMessage({ result: work(job) });
    } catch (error) {
      parentPort?.postMessage({ error: messageOf(error) });
    }
  });
}

/** A message that came from another thread has a plain Uint8Array for a body. */
export function revived<M extends Message>(message: M): M {
  const { buffer, byteOffset, byteLength } = message.body;
  return { ...message, body: Buffer.from(buffer, byteOffset, byteLength) };
}
