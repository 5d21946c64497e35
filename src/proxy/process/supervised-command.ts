import type { Writable } from 'node:stream';
import { execa } from 'execa';
import { within } from '../../core/helpers/time.ts';
import { KB } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { backoffMs, failuresAfterExit } from '../../core/pipeline/backoff.ts';
import type { Environment } from './environment.ts';
import { newMark, ProcessFamily } from './family.ts';
import type { Guard } from './guard.ts';
import { readLines } from './lines.ts';
import { SHELL, shellArguments } from './shell.ts';

export interface CommandOptions {
  readonly command: string;
  readonly environment: Environment;
  /** A program with its arguments, which runs the shell in its turn. */
  readonly launcher?: readonly string[] | undefined;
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
const LAST_LINES_MS = 250;

/** A user's command line, kept running. */
export class SupervisedCommand {
  /** How many times in a row it has ended soon after its start. */
  failures = 0;
  readonly #options: CommandOptions;
  #input: Writable | undefined;
  #family: ProcessFamily | undefined;
  #exited: Promise<void> = Promise.resolve();
  #restart: NodeJS.Timeout | undefined;
  #isEnding = false;
  /** Set once it has been asked to end, and has a grace period. */
  #terminated: Promise<boolean> | undefined;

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
    this.#forbidRestart();
    this.#input?.end();
    return this.#exited;
  }

  async pids(): Promise<number[]> {
    return (await this.#family?.pids()) ?? [];
  }

  /** For a server, which takes no notice of its input. Says whether all that it started has ended in time. */
  async terminate(timeLeft: () => number): Promise<boolean> {
    this.#forbidRestart();
    this.#terminated ??= this.#family?.terminate(timeLeft);
    const isInTime = (await this.#terminated) ?? true;
    await within(LAST_LINES_MS, this.end());
    return isInTime;
  }

  async kill(): Promise<void> {
    void this.end();
    await this.#family?.kill();
  }

  #forbidRestart(): void {
    this.#isEnding = true;
    clearTimeout(this.#restart);
  }

  #start(): void {
    const { command, environment, longestLine, onLine, onErrorLine, onProgress, onExit, onCrash, guard } =
      this.#options;
    const startedAt = performance.now();
    const mark = newMark();
    const [program = SHELL, ...args] = [...(this.#options.launcher ?? []), SHELL, ...shellArguments(command)];
    // In a group of its own, so that Ctrl-C reaches it only through us, after the last copies.
    const child = execa(program, args, {
      env: { ...environment, ...mark },
      extendEnv: false,
      detached: true,
      cleanup: false,
      buffer: false,
      reject: false,
    });
    const first = child.pid;
    const family = first === undefined ? undefined : new ProcessFamily({ first, sharesOurGroup: false, mark });
    this.#family = family;
    this.#input = child.stdin.on('error', ignore);
    readLines(child.stdout, longestLine, onLine);
    readLines(child.stderr, LONGEST_LOG_LINE, onErrorLine);
    const release = guard.watch(first);
    // What it leaves behind would keep its pipes open, and its port taken.
    let clearedUp: Promise<unknown> | undefined;
    child.on('exit', () => {
      clearedUp = this.#terminated ?? family?.kill();
    });
    this.#exited = child.then(async ({ exitCode, signal }) => {
      this.#input = undefined;
      await clearedUp;
      release();
      this.#family = undefined;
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
