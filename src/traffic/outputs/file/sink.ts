import { randomBytes } from 'node:crypto';
import type { Log } from '../../../core/observe/log.ts';
import type { Copy } from '../../../core/pipeline/output.ts';
import type { EncodedRecord } from '../../formats/gor/record.ts';
import type { Item, Sink } from '../batching.ts';
import { expandName } from './names.ts';
import { Series, type SeriesOptions } from './series.ts';

export interface FileSinkOptions extends SeriesOptions {
  readonly template: string;
  readonly totalBytes: number;
  readonly name: string;
  readonly log: Log;
}

/** The records of one copy that go to one name. */
interface Part {
  readonly records: EncodedRecord[];
  readonly copy: Copy;
}

// With %t in the name, one for each type of record.
const OPEN_SERIES = 3;

/** Writes records to the files that a name's template gives. */
export class FileSink implements Sink {
  readonly #options: FileSinkOptions;
  readonly #instance: string = randomBytes(4).toString('hex');
  /** In order of last use. */
  readonly #series = new Map<string, Series>();
  #totalBytes = 0;
  #isFull = false;

  constructor(options: FileSinkOptions) {
    this.#options = options;
  }

  async write(batch: readonly Item[]): Promise<void> {
    const partsLeft = new Map<Copy, number>();
    const partsByName = this.#sortByName(batch.filter((item) => this.#fits(item)));
    for (const { copy } of [...partsByName.values()].flat()) partsLeft.set(copy, (partsLeft.get(copy) ?? 0) + 1);
    for (const [name, parts] of partsByName) {
      const series = await this.#seriesFor(name);
      await series.write(
        parts.map((part) => part.records),
        (count) => {
          for (const { copy } of parts.splice(0, count)) {
            partsLeft.set(copy, (partsLeft.get(copy) as number) - 1);
            if (partsLeft.get(copy) === 0) copy.end();
          }
        },
      );
    }
  }

  async close(): Promise<void> {
    for (const series of this.#series.values()) await series.close();
  }

  #fits({ copy, bytes }: Item): boolean {
    const { totalBytes, name, log } = this.#options;
    this.#isFull ||= this.#totalBytes + bytes > totalBytes;
    if (this.#isFull) {
      log.once(`${name} full`, 'recording-full', { output: name, message: '--output-file-max-size-limit is reached' });
      copy.end('dropped_disk');
    } else {
      this.#totalBytes += bytes;
    }
    return !this.#isFull;
  }

  #sortByName(batch: readonly Item[]): Map<string, Part[]> {
    const { template } = this.#options;
    const time = new Date();
    const nameFor = (id: string, type: number): string =>
      expandName(template, { time, id, type, instance: this.#instance });
    const commonName = /%[rt]/.test(template) ? undefined : nameFor('', 0);
    const partsByName = new Map<string, Part[]>();
    for (const { copy, records } of batch) {
      for (const record of records) {
        const name = commonName ?? nameFor(copy.exchange.id, record.type);
        const parts = partsByName.get(name) ?? [];
        partsByName.set(name, parts);
        if (parts.at(-1)?.copy !== copy) parts.push({ copy, records: [] });
        parts.at(-1)?.records.push(record);
      }
    }
    return partsByName;
  }

  async #seriesFor(name: string): Promise<Series> {
    const series = this.#series.get(name) ?? new Series(name, this.#options);
    this.#series.delete(name);
    this.#series.set(name, series);
    for (const [oldName, old] of this.#series) {
      if (this.#series.size <= OPEN_SERIES) break;
      this.#series.delete(oldName);
      await old.close();
    }
    return series;
  }
}
