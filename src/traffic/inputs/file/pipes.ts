import fs from 'node:fs';
import { Socket } from 'node:net';
import { isatty } from 'node:tty';
import { usageError } from '../../../core/errors.ts';
import { countdown, within } from '../../../core/helpers/time.ts';
import { NO_BYTES } from '../../../core/http/message.ts';
import { KB, LIMITS } from '../../../core/limits.ts';

export const STANDARD_INPUT = '-';
export const CHUNK_BYTES: number = 64 * KB;

/** True for what can be read only once. */
export function isPipe(file: string): boolean {
  return file === STANDARD_INPUT || fs.statSync(file, { throwIfNoEntry: false })?.isFIFO() === true;
}

/** A pipe is read without a thread, since one that hung there would keep the process from ending. */
export function openStream(file: string): fs.ReadStream | Socket {
  if (!isPipe(file)) return fs.createReadStream(file, { highWaterMark: CHUNK_BYTES });
  const fd = file === STANDARD_INPUT ? 0 : fs.openSync(file, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  if (isatty(fd))
    throw usageError('it reads standard input, and that is a terminal. Pipe a recording or a log into it');
  const stats = fs.fstatSync(fd);
  return stats.isFIFO() || stats.isSocket() ? new Socket({ fd, writable: false }) : fs.createReadStream('', { fd });
}

/**
 * Adds an empty chunk whenever it has had to wait for a while, all told. Such a *lull* tells each reader after it to hand on
 * what it holds back. A writer that keeps ahead of us causes none, so its records are sorted as a file's are.
 */
export async function* withLulls(chunks: AsyncGenerator<Buffer, void>): AsyncGenerator<Buffer, void> {
  let patienceMs: number = LIMITS.pipeLullMs;
  for (let next = chunks.next(); ; ) {
    const timeLeft = countdown(patienceMs);
    const hasCome = await within(patienceMs, next);
    patienceMs = hasCome ? timeLeft() : LIMITS.pipeLullMs;
    if (!hasCome) yield NO_BYTES;
    else {
      const { done, value } = await next;
      if (done) return;
      if (value.length > 0) yield value;
      next = chunks.next();
    }
  }
}
