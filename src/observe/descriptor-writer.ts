import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as delay, setImmediate } from 'node:timers/promises';
import { codeOf } from '../errors.ts';

const RETRY_MS = 10;

/**
 * Writes all of `bytes` without blocking this thread or changing the descriptor's mode, which the app shares.
 * `process.stdout` and `process.stderr` can promise neither.
 */
export async function writeToDescriptor(descriptor: number, bytes: Buffer): Promise<void> {
  for (let offset = 0; offset < bytes.length; ) offset += await writeSome(descriptor, bytes, offset);
}

function writeSome(descriptor: number, bytes: Buffer, offset: number): Promise<number> {
  return new Promise((resolve, reject) => {
    fs.write(descriptor, bytes, offset, (error, written) => {
      // The app may have made the pipe non-blocking.
      if (codeOf(error) === 'EAGAIN') resolve(delay(RETRY_MS, 0));
      else if (error) reject(error);
      else resolve(written);
    });
  });
}

export const STDOUT = 1;
export const STDERR = 2;

/** For a command's result: help, a version, a listing. A reader that has left, as `head` does, is no failure. */
export async function print(text: string): Promise<void> {
  try {
    await writeToDescriptor(STDOUT, Buffer.from(text));
  } catch (error) {
    if (codeOf(error) !== 'EPIPE') throw error;
  }
}

/**
 * For just before the exit. Node waits there for its threads, so a write to a pipe that nobody reads would keep the
 * process for ever. Stopping and continuing the process makes the kernel try that write again, now on /dev/null.
 */
export async function abandonStuckWrites(): Promise<void> {
  // A write that has just ended is listed until its callback has returned.
  await setImmediate();
  if (!process.getActiveResourcesInfo().includes('FSReqCallback')) return;
  for (const descriptor of [STDOUT, STDERR]) {
    fs.closeSync(descriptor);
    // This takes the lowest free number, which is the one just closed.
    fs.openSync('/dev/null', 'w');
  }
  const script = `kill -STOP ${process.pid} && command -p sleep 0.1; kill -CONT ${process.pid}`;
  spawn('/bin/sh', ['-c', script], { stdio: 'ignore', detached: true });
}
