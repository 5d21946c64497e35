import { constants } from 'node:os';
import { execa } from 'execa';
import type { Log } from '../../core/observe/log.ts';
import { forwardSignals } from './app-signals.ts';
import type { AppCommand } from './command.ts';
import type { Environment } from './environment.ts';
import { newMark, ProcessFamily } from './family.ts';
import { SignalWitness } from './signal-witness.ts';

export interface App {
  /** Resolves to the status that a shell would give. */
  readonly exited: Promise<number>;
  /** Undefined when the command could not be started. */
  readonly family: ProcessFamily | undefined;
  /** At a terminal: the signals of the shell's job, which reach the app without us. */
  readonly job: SignalWitness | undefined;
  /** It gets the signals that reach the app without us, at a terminal or not. */
  readonly witness: SignalWitness;
  /** Says whether SIGINT ended its first process. */
  wasInterrupted(): boolean;
}

const NOT_EXECUTABLE = 126;
const NOT_FOUND = 127;
const SIGNALLED = 128;

export function statusAfter(signal: NodeJS.Signals): number {
  return SIGNALLED + constants.signals[signal];
}

/** Starts the app with our standard input and output: in the shell's job if there is one, or else in its own session. */
export function startApp(command: AppCommand, environment: Environment, job: SignalWitness | undefined, log: Log): App {
  const sharesOurGroup = job !== undefined;
  const mark = sharesOurGroup ? newMark() : undefined;
  let pid: number | undefined;
  let endedBy: NodeJS.Signals | undefined;
  forwardSignals(() => pid, job);
  const child = execa(command.file, command.args, {
    env: { ...environment, ...command.assignments, ...mark },
    extendEnv: false,
    stdio: 'inherit',
    detached: !sharesOurGroup,
    cleanup: false,
    buffer: false,
    reject: false,
  });
  pid = child.pid;
  const exited = child.then(({ exitCode, signal, code }) => {
    pid = undefined;
    endedBy = signal;
    if (signal) return statusAfter(signal);
    if (child.pid !== undefined) return exitCode ?? 0;
    const isMissing = code === 'ENOENT';
    log.event('app-not-started', {
      command: command.file,
      error: isMissing ? 'not found' : `not executable (${code})`,
    });
    return isMissing ? NOT_FOUND : NOT_EXECUTABLE;
  });
  const family = pid === undefined ? undefined : new ProcessFamily({ first: pid, sharesOurGroup, mark });
  const witness = job ?? new SignalWitness('apart');
  return { exited, family, job, witness, wasInterrupted: () => endedBy === 'SIGINT' };
}
