import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import getPort, { portNumbers } from 'get-port';
import { probe } from '../../src/core/net/probe.ts';

const BIN = path.join(import.meta.dirname, '../../bin');
export const WRAPPER: string = path.join(BIN, 'start-traffic-duplicator');
export const CLI: string = path.join(BIN, 'traffic-duplicator');
const LONGEST_WAIT_MS = 60_000;

/** Below the kernel's own range, where a client's port could collide with it. */
export function freePort(): Promise<number> {
  return getPort({ port: portNumbers(11_000 + Math.floor(Math.random() * 8000), 19_900) });
}

export async function until(
  what: string,
  isSo: () => boolean | Promise<boolean>,
  everyMs = 2,
  mostMs: number = LONGEST_WAIT_MS,
): Promise<void> {
  for (const end = performance.now() + mostMs; !(await isSo()); await delay(everyMs)) {
    if (performance.now() > end) throw new Error(`gave up waiting for ${what}`);
  }
}

export async function listening(port: number, running: Running): Promise<void> {
  try {
    await until(`port ${port}`, async () => (await probe({ host: '127.0.0.1', port })) === 'open');
  } catch (cause) {
    throw new Error(`a server did not start:\n${running.stdout}${running.stderr}`, { cause });
  }
}

/** Empty for a process that has just ended. */
function readProc(name: string): string {
  try {
    return fs.readFileSync(`/proc/${name}`, 'latin1');
  } catch {
    return '';
  }
}

/** A process that is measured through Linux's /proc. */
export class Running {
  stdout = '';
  stderr = '';
  readonly exited: Promise<unknown>;
  readonly #child: ChildProcess;

  constructor(file: string, args: readonly string[], env: Record<string, string>, cwd: string) {
    this.#child = spawn(file, args, {
      cwd,
      // Nothing else, as a variable such as NODE_EXTRA_CA_CERTS changes what Node does at its start.
      env: { PATH: `${process.env.PATH}:/usr/sbin`, ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    for (const name of ['stdout', 'stderr'] as const) {
      this.#child[name]?.on('data', (bytes) => {
        this[name] += bytes;
      });
    }
    this.exited = once(this.#child, 'close');
  }

  get isRunning(): boolean {
    return this.#child.exitCode === null && this.#child.signalCode === null;
  }

  /** Itself, and its copy process if it has one. */
  #ownIds(): string[] {
    const { pid } = this.#child;
    const children = readProc(`${pid}/task/${pid}/children`).split(' ');
    return [String(pid), ...children.filter((id) => id !== '' && readProc(`${id}/cmdline`).includes('copy-process'))];
  }

  /** Of all its threads, in user and kernel mode. */
  cpuMicroseconds(part: 'all' | 'copy process' = 'all'): number {
    const ids = this.#ownIds().slice(part === 'all' ? 0 : 1);
    const tasks = ids.flatMap((id) => fs.readdirSync(`/proc/${id}/task`).map((task) => `${id}/task/${task}`));
    return tasks.reduce((sum, task) => sum + (Number.parseInt(readProc(`${task}/schedstat`), 10) || 0) / 1000, 0);
  }

  /** `VmHWM` is the peak of resident memory, and `VmRSS` its present size. */
  megabytes(kind: 'VmHWM' | 'VmRSS' = 'VmHWM'): number {
    const pattern = new RegExp(`${kind}:\\s*(\\d+)`);
    return this.#ownIds().reduce((sum, id) => sum + Number(pattern.exec(readProc(`${id}/status`))?.[1] ?? 0) / 1024, 0);
  }

  descriptors(): number {
    return fs.readdirSync(`/proc/${this.#child.pid}/fd`).length;
  }

  /** The numbers on its last log line of this kind that holds `text`. */
  figures(at = 'summary', text = ''): Record<string, number> {
    const line =
      this.stderr.split('\n').findLast((candidate) => candidate.includes(`at=${at} `) && candidate.includes(text)) ??
      '';
    return Object.fromEntries(
      [...line.matchAll(/(\w+)=([\d.]+)(?= |$)/g)].map(([, name, value]) => [name, Number(value)]),
    );
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM');
    await this.exited;
  }
}

/** Owns a folder and the processes that one measurement starts. */
export class Bench {
  readonly folder: string = fs.mkdtempSync(path.join(os.tmpdir(), 'duplicator-bench-'));
  readonly #started: Running[] = [];

  run(file: string, args: readonly string[], env: Record<string, string> = {}): Running {
    const running = new Running(file, args, env, this.folder);
    this.#started.push(running);
    return running;
  }

  write(name: string, content: string | Buffer): string {
    fs.writeFileSync(path.join(this.folder, name), content);
    return path.join(this.folder, name);
  }

  /** The wrapper in front of a server that runs already, so that every side has the very same app. */
  async wrapper(appPort: number, options: readonly string[]): Promise<Server> {
    const port = await freePort();
    const running = this.run(WRAPPER, [...options, '--', `PORT=${appPort}`, 'sleep', '3600'], { PORT: String(port) });
    await listening(port, running);
    return { port, running };
  }

  async close(): Promise<void> {
    for (const running of this.#started.toReversed()) await running.stop();
    fs.rmSync(this.folder, { recursive: true, force: true });
  }
}

export interface Server {
  readonly port: number;
  readonly running: Running;
}
