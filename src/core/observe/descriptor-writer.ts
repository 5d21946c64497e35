import fs from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { codeOf } from '../errors.ts';

const LONGEST_RETRY_MS = 64;
/** A pipe that does not block is full, or has no reader yet. */
const NOT_READY: readonly (string | undefined)[] = ['EAGAIN', 'ENXIO'];

const write = promisify(fs.write);

/** Opens or writes to what may be a pipe that does not block, and tries again until the pipe is ready. */
export async function whenReady<Result>(attempt: () => Promise<Result>): Promise<Result> {
  for (let retryMs = 1; ; retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS)) {
    try {
      return await attempt();
    } catch (error) {
      if (!NOT_READY.includes(codeOf(error))) throw error;
    }
    await delay(retryMs);
  }
}

/**
 * Writes all of `bytes` without blocking this thread or changing the descriptor's mode, which the app shares.
 * `process.stdout` and `process.stderr` can promise neither.
 */
export async function writeToDescriptor(descriptor: number, bytes: Buffer): Promise<void> {
  for (let offset = 0; offset < bytes.length; )
    offset += (await whenReady(() => write(descriptor, bytes, offset))).bytesWritten;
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
