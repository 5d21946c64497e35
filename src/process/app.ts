import { constants } from 'node:os';
import { execa } from 'execa';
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
  const child = execa(file, args, {
    env: { ...environment, ...assignments },
    extendEnv: false,
    stdio: 'inherit',
    detached: true,
    cleanup: false,
    buffer: false,
    reject: false,
  });
  pid = child.pid;
  const group = pid === undefined ? undefined : new ProcessGroup(pid);
  const exited = child.then(({ exitCode, signal, code }) => {
    pid = undefined;
    if (signal) return SIGNALLED + constants.signals[signal];
    if (exitCode !== undefined) return exitCode;
    const isMissing = code === 'ENOENT';
    log.event('app-not-started', { command: file, error: isMissing ? 'not found' : `not executable (${code})` });
    return isMissing ? NOT_FOUND : NOT_EXECUTABLE;
  });
  return { exited, group };
}
