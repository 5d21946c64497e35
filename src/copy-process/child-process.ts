import { type ChildProcess, fork } from 'node:child_process';
import { codeOf } from '../errors.ts';
import { LIMITS, MB } from '../limits.ts';
import { ignore } from '../net/sockets.ts';
import type { Guard } from '../process/guard.ts';
import { lowerPriority } from '../process/priority.ts';
import { BEGINS, HEARTBEAT_DESCRIPTOR } from './heartbeat.ts';
import type { FromChild } from './messages.ts';

export interface ChildOptions {
  readonly guard: Guard;
  /** It shares its machine with production traffic. */
  readonly mustYield: boolean;
  readonly onMessage: (message: FromChild) => void;
  readonly onHeartbeat: (isInterruptible: boolean) => void;
  /** Called once. */
  readonly onExit: (status: string | number | undefined) => void;
}

const NODE_FLAGS: readonly string[] = [
  `--max-old-space-size=${LIMITS.copyProcessHeapBytes / MB}`,
  '--max-semi-space-size=4',
  // Helper threads would take a second core from the app, for more CPU in all.
  '--single-threaded-gc',
];

/** Starts one copy process. Undefined when the system refuses, and `onExit` is then called soon. */
export function startChild({
  guard,
  mustYield,
  onMessage,
  onHeartbeat,
  onExit,
}: ChildOptions): ChildProcess | undefined {
  let child: ChildProcess;
  try {
    child = fork(new URL('./copy-process.mjs', import.meta.url), {
      execArgv: [...NODE_FLAGS],
      // It needs no secret, and no setting of the app's may act on it.
      // Its time limits start threads, and glibc would give each a heap of its own.
      env: { MALLOC_ARENA_MAX: '1' },
      serialization: 'advanced',
      // A crash's dump would land in the app's log, and could quote traffic.
      stdio: ['ignore', 'ignore', 'ignore', 'ipc', 'pipe'],
      detached: true,
    });
  } catch (error) {
    setImmediate(onExit, codeOf(error));
    return undefined;
  }
  const { pid } = child;
  if (pid === undefined) return void child.once('error', (error) => onExit(codeOf(error)));
  const release = guard.watch(pid);
  child.on('error', ignore).on('message', onMessage);
  const heartbeats = child.stdio[HEARTBEAT_DESCRIPTOR]?.on('error', ignore);
  heartbeats?.on('data', (marks: Buffer) => onHeartbeat(marks.toString().endsWith(BEGINS)));
  child.once('exit', (code, signal) => {
    release();
    heartbeats?.destroy();
    child.off('message', onMessage);
    onExit(signal ?? code ?? undefined);
  });
  lowerPriority(pid, mustYield);
  return child;
}
