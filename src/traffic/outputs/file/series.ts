import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { codeOf } from '../../../core/errors.ts';
import { whenReady } from '../../../core/observe/descriptor-writer.ts';
import { type EncodedRecord, joinRecords, recordBytes } from '../../formats/gor/record.ts';
import { isPacked, OWNER_ONLY, openToAppend } from './append.ts';
import { chunkName, nextChunkIndex } from './names.ts';

export interface SeriesOptions {
  readonly append: boolean;
  /** Each record gets a name of its own, so the folder need not be searched for earlier chunks. */
  readonly isUniqueName: boolean;
  readonly chunkBytes: number;
  /** Zero means any number. */
  readonly chunkRecords: number;
  /** The file to append to was cut, and has been moved. */
  readonly onSetAside: (name: string, movedTo: string) => void;
}

const LISTED_NAMES = 256;
const gzip = promisify(zlib.gzip);

/** The files of one name: its numbered chunks, or the one file that is appended to. */
export class Series {
  readonly #name: string;
  readonly #options: SeriesOptions;
  #file: FileHandle | undefined;
  #bytes = 0;
  #records = 0;

  constructor(name: string, options: SeriesOptions) {
    this.#name = name;
    this.#options = options;
  }

  /** Each group is one exchange, and stays in one chunk. Calls `onWritten` with how many more are on disk. */
  async write(groups: readonly (readonly EncodedRecord[])[], onWritten: (groups: number) => void): Promise<void> {
    for (let next = 0; next < groups.length; ) {
      if (this.#file && (this.#isFull() || (await this.#file.stat()).nlink === 0)) await this.close();
      this.#file ??= await this.#open();
      const first = next;
      do {
        for (const record of groups[next++] ?? []) this.#count(record);
      } while (next < groups.length && !this.#isFull());
      await this.#append(this.#file, joinRecords(groups.slice(first, next).flat()));
      onWritten(next - first);
    }
  }

  async close(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    this.#bytes = 0;
    this.#records = 0;
    await file?.close();
  }

  #count(record: EncodedRecord): void {
    this.#bytes += recordBytes(record);
    this.#records++;
  }

  #isFull(): boolean {
    const { append, chunkBytes, chunkRecords } = this.#options;
    return !append && (this.#bytes >= chunkBytes || (chunkRecords > 0 && this.#records >= chunkRecords));
  }

  async #open(): Promise<FileHandle> {
    const folder = path.dirname(this.#name);
    await fs.mkdir(folder, { recursive: true });
    if (this.#options.append) return openToAppend(this.#name, () => this.#setAside(folder));
    return (await this.#newChunk(folder)).file;
  }

  async #setAside(folder: string): Promise<void> {
    const { file, name } = await this.#newChunk(folder);
    await file.close();
    await fs.rename(this.#name, name);
    this.#options.onSetAside(this.#name, name);
  }

  async #newChunk(folder: string): Promise<{ file: FileHandle; name: string }> {
    for (let index = await this.#firstFreeIndex(folder); ; index++) {
      const name = chunkName(this.#name, index);
      try {
        return { file: await fs.open(name, 'ax', OWNER_ONLY), name };
      } catch (error) {
        // Another process has just taken that number.
        if (codeOf(error) !== 'EEXIST') throw error;
      }
    }
  }

  async #firstFreeIndex(folder: string): Promise<number> {
    if (this.#options.isUniqueName) return 0;
    let next = 0;
    // A few names at a time, since the folder may hold millions.
    for await (const { name } of await fs.opendir(folder, { bufferSize: LISTED_NAMES }))
      next = Math.max(next, nextChunkIndex(this.#name, [name]));
    return next;
  }

  async #append(file: FileHandle, records: Buffer): Promise<void> {
    // Each batch is a whole gzip member, so the file is valid after every write, and after `kill -9`.
    const bytes = isPacked(this.#name) ? await gzip(records) : records;
    let written = 0;
    try {
      while (written < bytes.length) written += (await whenReady(() => file.write(bytes, written))).bytesWritten;
    } catch (error) {
      // A full disk takes part of a batch. Left there, it would spoil what is written after it.
      if (written > 0) await file.truncate((await file.stat()).size - written);
      throw error;
    }
  }
}
