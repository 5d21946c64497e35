import fs from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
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
