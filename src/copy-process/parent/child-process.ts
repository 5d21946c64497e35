import { type ChildProcess, fork } from 'node:child_process';
import type { Writable } from 'node:stream';
import { codeOf } from '../../core/errors.ts';
import { LIMITS, MB } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import type { Guard } from '../../proxy/process/guard.ts';
import { lowerPriority } from '../../proxy/process/priority.ts';
import { BEGINS, HEARTBEAT_DESCRIPTOR } from '../heartbeat.ts';
import { JOB_DESCRIPTOR, writeJobs } from '../job-pipe.ts';
import type { FromChild, Job } from '../messages.ts';

export interface ChildOptions {
  readonly guard: Guard;
  /** It shares its machine with production traffic. */
  readonly mustYield: boolean;
  readonly onMessage: (message: FromChild) => void;
  readonly onHeartbeat: (isInterruptible: boolean) => void;
  /** Called once. */
  readonly onExit: (status: string | number | undefined) => void;
}

const HEAP_LIMIT_FLAG = `--max-old-space-size=${LIMITS.copyProcessHeapBytes / MB}`;
/** Beside the app, memory and a free core count for more than speed. */
const FLAGS_BESIDE_APP: readonly string[] = [
  '--max-semi-space-size=2',
  // Helper threads would take a second core from the app, for more CPU in all.
  '--single-threaded-gc',
  // Each thread that compiles needs megabytes of its own.
  '--v8-pool-size=1',
];
const FLAGS_ALONE: readonly string[] = ['--max-semi-space-size=4'];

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
      execArgv: [HEAP_LIMIT_FLAG, ...(mustYield ? FLAGS_BESIDE_APP : FLAGS_ALONE)],
      // It needs no secret, and no setting of the app's may act on it.
      // Its time limits start threads, and glibc would give each a heap of its own.
      env: { MALLOC_ARENA_MAX: '1' },
      serialization: 'advanced',
      // A crash's dump would land in the app's log, and could quote traffic.
      stdio: ['ignore', 'ignore', 'ignore', 'ipc', 'pipe', 'pipe'],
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
  jobPipeOf(child).on('error', ignore);
  child.once('exit', (code, signal) => {
    release();
    jobPipeOf(child).destroy();
    heartbeats?.destroy();
    child.off('message', onMessage);
    onExit(signal ?? code ?? undefined);
  });
  lowerPriority(pid, mustYield);
  return child;
}

export function sendJobs(child: ChildProcess, jobs: readonly Job[]): void {
  writeJobs(jobPipeOf(child), jobs);
}

function jobPipeOf({ stdio }: ChildProcess): Writable {
  return stdio.at(JOB_DESCRIPTOR) as Writable;
}
