import fs from 'node:fs';
import { sum } from '../../core/helpers/numbers.ts';
import { countdown, pause } from '../../core/helpers/time.ts';
import { KB } from '../../core/limits.ts';
import { cpuMsIn, readProcFile, statColumns } from './process-table.ts';

const NANOSECONDS_PER_MS = 1e6;
/** A command that never rests is read as it runs. */
const MOST_REST_WAIT_MS = 20;

/** Reads what a command and all its children use. It needs Linux's /proc. */
export class ProcessMeter {
  #findPids = async (): Promise<number[]> => [];
  #pids: number[] = [];
  #newestPid: string | undefined;
  /** Each thread's CPU time at the last reading. */
  #threads = new Map<number, number>();
  #cpuMs = 0;

  /** For when the command has been started. */
  watch(findPids: () => Promise<number[]>): void {
    this.#findPids = findPids;
  }

  /** The CPU time so far. The kernel adds a thread's time up when it rests, so this waits a moment for that. */
  async cpuMsAtRest(): Promise<number> {
    const timeLeft = countdown(MOST_REST_WAIT_MS);
    while ((await this.#members()).flatMap(threadsOf).some(isRunning) && timeLeft() > 0) await pause(1);
    return this.cpuMs();
  }

  /** Living threads tell their time exactly. Threads and children that have ended are known only in ticks of 10 ms. */
  async cpuMs(): Promise<number> {
    const pids = await this.#members();
    const threads = new Map(pids.flatMap(threadsOf).map((thread) => [thread, threadMs(thread)]));
    const added = Array.from(threads, ([thread, ms]) => Math.max(0, ms - (this.#threads.get(thread) ?? 0)));
    const inTicks = pids.map((pid) => cpuMsIn(statColumns(readProcFile(pid, 'stat')), true));
    this.#threads = threads;
    this.#cpuMs = Math.max(this.#cpuMs + sum(added), sum(inTicks));
    return this.#cpuMs;
  }

  /** Forked workers share pages, so each process counts with its proportional share. Zero where that cannot be read. */
  async memoryBytes(): Promise<number> {
    const read = (pid: number): Promise<string> =>
      fs.promises.readFile(`/proc/${pid}/smaps_rollup`, 'latin1').catch(() => '');
    const texts = await Promise.all((await this.#members()).map(read));
    return sum((texts.join('').match(/(?<=^(?:Swap)?Pss: +)\d+/gm) ?? []).map(Number)) * KB;
  }

  /** To list them is costly, and needed only when the system has started a process since. */
  async #members(): Promise<number[]> {
    const newest = fs.readFileSync('/proc/loadavg', 'latin1').split(' ').at(-1);
    if (newest !== this.#newestPid) this.#pids = await this.#findPids();
    this.#newestPid = newest;
    return this.#pids;
  }
}

function threadsOf(pid: number): number[] {
  try {
    return fs.readdirSync(`/proc/${pid}/task`).map(Number);
  } catch {
    return [];
  }
}

function isRunning(thread: number): boolean {
  return statColumns(readProcFile(thread, `task/${thread}/stat`))[0] === 'R';
}

function threadMs(thread: number): number {
  return (Number.parseInt(readProcFile(thread, `task/${thread}/schedstat`), 10) || 0) / NANOSECONDS_PER_MS;
}
