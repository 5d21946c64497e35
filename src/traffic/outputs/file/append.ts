import { createReadStream } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { codeOf } from '../../../core/errors.ts';
import { KB } from '../../../core/limits.ts';
import { whenReady } from '../../../core/observe/descriptor-writer.ts';
import { SEPARATOR } from '../../formats/gor/record.ts';

export const OWNER_ONLY = 0o600;

export function isPacked(name: string): boolean {
  return /\.gz$/i.test(name);
}

/** A crash may have cut the file, and what is added must not be lost with it. `setAside` moves the file away. */
export async function openToAppend(name: string, setAside: () => Promise<void>): Promise<FileHandle> {
  const stats = await fs.stat(name).catch(() => undefined);
  // A pipe is opened so that it never blocks. A thread that hung there would keep the process from ending.
  if (stats?.isFIFO()) return whenReady(() => fs.open(name, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK));
  if (stats?.isFile() && stats.size > 0) {
    if (!isPacked(name)) await endLastRecord(name, stats.size);
    else if (!(await isWholeGzip(name))) await setAside();
  }
  return fs.open(name, 'a', OWNER_ONLY);
}

async function endLastRecord(name: string, size: number): Promise<void> {
  const end = await createReadStream(name, { start: Math.max(0, size - SEPARATOR.length), end: size - 1 }).toArray();
  if (!Buffer.concat(end).equals(SEPARATOR)) await fs.appendFile(name, SEPARATOR);
}

async function isWholeGzip(name: string): Promise<boolean> {
  const nowhere = new Writable({ write: (_bytes, _encoding, done) => done() });
  try {
    await pipeline(createReadStream(name), zlib.createGunzip({ chunkSize: 256 * KB }), nowhere);
    return true;
  } catch (error) {
    if (codeOf(error)?.startsWith('Z_')) return false;
    throw error;
  }
}
