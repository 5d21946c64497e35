import type { Writable } from 'node:stream';
import { execa } from 'execa';
import { KB } from '../limits.ts';
import { ignore } from '../net/sockets.ts';
import { backoffMs, failuresAfterExit } from '../pipeline/backoff.ts';
import { within } from '../time.ts';
import type { Environment } from './environment.ts';
import { ProcessGroup } from './group.ts';
import type { Guard } from './guard.ts';
import { readLines } from './lines.ts';
import { SHELL, shellArguments } from './shell.ts';

export interface CommandOptions {
  readonly command: string;
  readonly environment: Environment;
  readonly longestLine: number;
  readonly onLine: (line: string | undefined) => void;
  readonly onErrorLine: (line: string | undefined) => void;
  /** It may be able to take more. */
  readonly onProgress: () => void;
  /** `isOrderly`: it ended well, after its input was closed. */
  readonly onExit: (isOrderly: boolean) => void;
  /** It ended by itself, and will be started again. */
  readonly onCrash: (status: string | number | undefined) => void;
  readonly guard: Guard;
}

const LONGEST_LOG_LINE = 4 * KB;

/** A user's command line, kept running. */
export class SupervisedCommand {
  /** How many times in a row it has ended soon after its start. */
  failures = 0;
  readonly #options: CommandOptions;
  #input: Writable | undefined;
  #group: ProcessGroup | undefined;
  #exited: Promise<void> = Promise.resolve();
  #restart: NodeJS.Timeout | undefined;
  #isEnding = false;

  constructor(options: CommandOptions) {
    this.#options = options;
    this.#start();
  }

  get isRunning(): boolean {
    return this.#input?.writable === true;
  }

  /** What it has been given and has not read yet. */
  get backlogBytes(): number {
    return this.#input?.writableLength ?? 0;
  }

  write(lines: string): void {
    this.#input?.write(lines, 'latin1', this.#options.onProgress);
  }

  /** Closes its input, which tells it to print what it has left, and end. */
  end(): Promise<void> {
    this.#isEnding = true;
    clearTimeout(this.#restart);
    this.#input?.end();
    return this.#exited;
  }

  /** For a server, which takes no notice of its input. */
  async terminate(graceMs: number): Promise<void> {
    const exited = this.end();
    this.#group?.signalGroup('SIGTERM');
    if (!(await within(graceMs, exited))) await this.kill();
  }

  async kill(): Promise<void> {
    void this.end();
    await this.#group?.kill();
  }

  #start(): void {
    const { command, environment, longestLine, onLine, onErrorLine, onProgress, onExit, onCrash, guard } =
      this.#options;
    const startedAt = performance.now();
    // In a group of its own, so that Ctrl-C reaches it only through us, after the last copies.
    const child = execa(SHELL, shellArguments(command), {
      env: environment,
      extendEnv: false,
      detached: true,
      cleanup: false,
      buffer: false,
      reject: false,
    });
    const group = child.pid === undefined ? undefined : new ProcessGroup(child.pid);
    this.#group = group;
    this.#input = child.stdin.on('error', ignore);
    readLines(child.stdout, longestLine, onLine);
    readLines(child.stderr, LONGEST_LOG_LINE, onErrorLine);
    const release = guard.watch(child.pid);
    // What it leaves behind would keep its pipes open.
    child.on('exit', () => group?.signalGroup('SIGKILL'));
    this.#exited = child.then(({ exitCode, signal }) => {
      release();
      this.#input = undefined;
      this.#group = undefined;
      this.failures = failuresAfterExit(this.failures, startedAt);
      onExit(this.#isEnding && exitCode === 0);
      if (this.#isEnding) return;
      onCrash(signal ?? exitCode);
      this.#restart = setTimeout(() => {
        this.#start();
        onProgress();
      }, backoffMs(this.failures));
    });
  }
}
