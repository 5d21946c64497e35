import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { codeOf } from '../errors.ts';
import type { Log } from '../observe/log.ts';
import type { AppCommand } from './command.ts';
import type { Environment } from './environment.ts';
import { ProcessGroup, sendSignal } from './group.ts';

export interface App {
  /** Resolves to the status that a shell would give. */
  readonly exited: Promise<number>;
  /** Undefined when the command could not be started. */
  readonly group: ProcessGroup | undefined;
}

const FORWARDED = ['SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGWINCH', 'SIGTTIN', 'SIGTTOU'] as const;
const NOT_EXECUTABLE = 126;
const NOT_FOUND = 127;
const SIGNALLED = 128;

/** Starts the app in a process group of its own, with our standard input and output. */
export function startApp({ file, args, assignments }: AppCommand, environment: Environment, log: Log): App {
  let pid: number | undefined;
  // To the first process only: to a server's workers, these mean something else.
  for (const signal of FORWARDED) process.on(signal, () => pid && sendSignal(pid, signal));
  const notStarted = (error: unknown): number => {
    const isMissing = codeOf(error) === 'ENOENT';
    log.event('app-not-started', {
      command: file,
      error: isMissing ? 'not found' : `not executable (${codeOf(error)})`,
    });
    return isMissing ? NOT_FOUND : NOT_EXECUTABLE;
  };
  let child: ChildProcess;
  try {
    // Not through execa, as our other commands are: the app would have to wait for that to load.
    child = spawn(file, args, { env: { ...environment, ...assignments }, stdio: 'inherit', detached: true });
  } catch (error) {
    return { exited: Promise.resolve(notStarted(error)), group: undefined };
  }
  pid = child.pid;
  const exited = new Promise<number>((resolve) => {
    child.on('error', (error) => resolve(notStarted(error)));
    child.on('exit', (code, signal) => {
      pid = undefined;
      resolve(signal ? SIGNALLED + constants.signals[signal] : (code ?? 0));
    });
  });
  return { exited, group: pid === undefined ? undefined : new ProcessGroup(pid) };
}
