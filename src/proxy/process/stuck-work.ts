import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { LIMITS, SECOND } from '../../core/limits.ts';
import { STDERR, STDOUT } from '../../core/observe/descriptor-writer.ts';
import { SHELL, shellArguments } from './shell.ts';

/** Node's names for what runs on its threads, and can hang: work on files, and looking names up. */
const THREAD_WORK = /^(?:FSReq|CloseReq|FileHandleCloseReq|GetAddrInfoReq)/;
const WRITE_TO_DESCRIPTOR = 'FSReqCallback';

/** For just before the exit. Node waits there for its threads, so one that hangs would keep the process for ever. */
export async function abandonStuckWork(): Promise<void> {
  // Work that has just ended is listed until its callback has returned.
  await setImmediate();
  const work = process.getActiveResourcesInfo().filter((name) => THREAD_WORK.test(name));
  if (work.length === 0) return;
  const steps = work.includes(WRITE_TO_DESCRIPTOR) ? [redirectStuckWrites()] : [];
  // Nothing else can be interrupted, as when a disk has gone away. This shell's input ends when we do.
  const seconds = LIMITS.overtimeMs / SECOND;
  steps.push(`read -t ${seconds}; ((SECONDS < ${seconds})) || kill -KILL ${process.pid}`);
  spawn(SHELL, shellArguments(steps.join('\n')), { stdio: ['pipe', 'ignore', 'ignore'], env: {}, detached: true });
}

/**
 * For a write to standard output or error that nobody reads. Stopping and continuing the process makes the kernel try
 * that write again, now on /dev/null. Gives the commands that do so.
 */
function redirectStuckWrites(): string {
  for (const descriptor of [STDOUT, STDERR]) {
    fs.closeSync(descriptor);
    // This takes the lowest free number, which is the one just closed.
    fs.openSync('/dev/null', 'w');
  }
  return `kill -STOP ${process.pid} && command -p sleep 0.1; kill -CONT ${process.pid}`;
}
