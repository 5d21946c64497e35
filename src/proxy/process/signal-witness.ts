import type { Writable } from 'node:stream';
import { execa } from 'execa';
import { within } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { readLines } from './lines.ts';
import { SHELL, shellArguments } from './shell.ts';

// It prints each signal that it gets. A shell runs its traps before its next command, so once it has echoed a
// question, every earlier signal has been printed. Its input ends when we do.
const SCRIPT = `
for name in INT TERM HUP QUIT USR1 USR2 WINCH TSTP CONT TTIN TTOU; do trap "echo SIG$name" "$name"; done
while question=; read -r question || (($? > 128)); do [[ $question ]] && echo "$question"; done`;
const QUESTION = '?';
const LONGEST_LINE = 16;

/**
 * Tells a signal that the app has had too from one to us alone. Node does not say who sent a signal, so a small shell
 * stands as the app does: in our process group, where a key's signal reaches it, or apart, where only a platform's does.
 */
export class SignalWitness {
  readonly #input: Writable | undefined;
  readonly #lastSeenAt = new Map<string, number>();
  readonly #unanswered: (() => void)[] = [];
  readonly #ended: Promise<unknown>;

  constructor(place: 'in our group' | 'apart') {
    const shell = execa(SHELL, shellArguments(SCRIPT), {
      detached: place === 'apart',
      extendEnv: false,
      stderr: 'ignore',
      cleanup: false,
      buffer: false,
      reject: false,
    });
    this.#input = shell.stdin.on('error', ignore);
    this.#ended = shell;
    readLines(shell.stdout, LONGEST_LINE, (line = '') => {
      if (line === QUESTION) this.#unanswered.shift()?.();
      else this.#lastSeenAt.set(line, performance.now());
    });
  }

  /** Says whether it has just had this signal. That covers its echo too: npm passes on each SIGINT that it gets. */
  async justHad(signal: NodeJS.Signals): Promise<boolean> {
    const askedAt = performance.now();
    await this.#catchUp();
    return askedAt - (this.#lastSeenAt.get(signal) ?? Number.NEGATIVE_INFINITY) < LIMITS.signalEchoMs;
  }

  async everHad(signal: NodeJS.Signals): Promise<boolean> {
    await this.#catchUp();
    return this.#lastSeenAt.has(signal);
  }

  async #catchUp(): Promise<void> {
    if (!this.#input?.writable) return;
    const answered = new Promise<void>((resolve) => this.#unanswered.push(resolve));
    this.#input.write(`${QUESTION}\n`);
    await within(LIMITS.signalAnswerMs, Promise.race([answered, this.#ended]));
  }
}
