import type { ChildProcess } from 'node:child_process';
import { setImmediate } from 'node:timers/promises';
import { pause } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { processTable } from '../../proxy/process/process-table.ts';

const LOOK_MS = 200;

/** Since the child last showed progress. */
interface Silence {
  readonly cpuAtStart: number;
  cpuMs: number;
  /** Counted in looks, so that a pause of the whole machine is not blamed on the child. */
  idleMs: number;
  wasInterrupted: boolean;
}

/** Holds one copy process to its limits. They count its CPU time, so a busy machine makes it late and never ends it. */
export class Watchdog {
  readonly #child: ChildProcess;
  readonly #hasWork: () => boolean;
  readonly #table = processTable();
  #isWatching = false;
  #hasProgressed = false;
  #isInterruptible = false;
  #silence: Silence | undefined;
  /** Why it killed the child. */
  killedAs: 'spinning' | 'hung' | undefined;

  constructor(child: ChildProcess, hasWork: () => boolean) {
    this.#child = child;
    this.#hasWork = hasWork;
  }

  /** A message says nothing of what the child is doing by now, so only a heartbeat gives `isInterruptible`. */
  noteProgress(isInterruptible: boolean = this.#isInterruptible): void {
    this.#hasProgressed = true;
    this.#isInterruptible = isInterruptible;
    this.wake();
  }

  /** For when the child is given work. */
  wake(): void {
    if (!this.#isWatching) void this.#watch();
  }

  async #watch(): Promise<void> {
    this.#isWatching = true;
    do {
      this.#hasProgressed = false;
      await pause(LOOK_MS);
      if (!this.#hasProgressed && this.#isBusy) await this.#look();
      if (this.#hasProgressed) this.#silence = undefined;
    } while (this.#isBusy);
    this.#silence = undefined;
    this.#isWatching = false;
  }

  get #isBusy(): boolean {
    const isAlive = this.#child.exitCode === null && this.#child.signalCode === null;
    return isAlive && (this.#isInterruptible || this.#hasWork());
  }

  async #look(): Promise<void> {
    const row = await this.#table.row(this.#child.pid as number);
    // If this process was the late one, the child's news is still waiting to be read.
    await setImmediate();
    if (this.#hasProgressed) return;
    // Where the system does not tell, the time on the clock has to do.
    const cpuMs = row?.cpuMs ?? (this.#silence?.cpuMs ?? 0) + LOOK_MS;
    this.#silence ??= { cpuAtStart: cpuMs, cpuMs, idleMs: 0, wasInterrupted: false };
    const silence = this.#silence;
    silence.idleMs = cpuMs > silence.cpuMs ? 0 : silence.idleMs + LOOK_MS;
    silence.cpuMs = cpuMs;

    const usedMs = cpuMs - silence.cpuAtStart;
    if (usedMs >= LIMITS.copyProcessSpinMs) return this.#kill('spinning');
    if (silence.idleMs >= LIMITS.copyProcessIdleMs) return this.#kill('hung');
    if (this.#isInterruptible && usedMs >= LIMITS.exchangeWorkMs && !silence.wasInterrupted) {
      silence.wasInterrupted = true;
      this.#child.kill('SIGINT');
    }
  }

  #kill(killedAs: 'spinning' | 'hung'): void {
    this.killedAs = killedAs;
    this.#child.kill('SIGKILL');
  }
}
