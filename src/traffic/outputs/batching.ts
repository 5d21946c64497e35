import { messageOf } from '../../core/errors.ts';
import { pause } from '../../core/helpers/time.ts';
import { KB, LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Log } from '../../core/observe/log.ts';
import { backoffMs } from '../../core/pipeline/backoff.ts';
import { type Copy, logWaiting, type Output } from '../../core/pipeline/output.ts';
import { type EncodedRecord, encodeExchange, recordBytes } from '../formats/gor/record.ts';
import { mayHoldSeparator, withSeparatorsSplit } from '../formats/gor/separators.ts';

export interface Item {
  readonly copy: Copy;
  readonly records: readonly EncodedRecord[];
  readonly bytes: number;
}

/** Somewhere that takes records, a batch at a time. */
export interface Sink {
  /** It keeps records apart by itself, so a separator inside one does no harm. */
  readonly framesRecords?: boolean;
  /** Resolves to undefined when the sink can be written to, and otherwise to what becomes of a batch now. */
  connect?(): Promise<Loss | undefined>;
  /** Ends the copies that it knows better about. The others count as sent, or as failed if it throws. */
  write(batch: readonly Item[]): Promise<void>;
  close?(): Promise<void> | void;
}

export interface BatchingOptions {
  readonly waitsForTarget: boolean;
  readonly name: string;
  readonly log: Log;
}

// Long enough to gather a batch under load, and too short for anyone to notice.
const LINGER_MS = 10;
const BATCH_BYTES = 256 * KB;
// Half of what a replay hands over before it waits, so that a replay never waits for the timer.
const BATCH_COPIES = LIMITS.replayWindow / 2;

export function endAll(batch: readonly Item[], loss?: Loss): void {
  for (const { copy } of batch) copy.end(loss);
}

/** Turns copies into records, and gives a sink one batch of them at a time. */
export class BatchingOutput implements Output {
  readonly #sink: Sink;
  readonly #options: BatchingOptions;
  readonly #lingerMs: number;
  readonly #waiting: Item[] = [];
  #waitingBytes = 0;
  #writing: readonly Item[] | undefined;
  #timer: NodeJS.Timeout | undefined;
  #isDue = false;
  #isFlushing = false;

  /** `lingerMs` is the longest that a copy waits for others to join it. */
  constructor(sink: Sink, options: BatchingOptions, lingerMs: number = LINGER_MS) {
    this.#lingerMs = lingerMs;
    this.#sink = sink;
    this.#options = options;
  }

  send(copy: Copy): void {
    const item = toItem(copy, encodeExchange(copy.exchange));
    this.#waiting.push(item);
    this.#waitingBytes += item.bytes;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#isDue = true;
      this.#writeIfReady();
    }, this.#lingerMs);
    this.#writeIfReady();
  }

  flushNow(): void {
    this.#isFlushing = true;
    this.#writeIfReady();
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    endAll([...(this.#writing ?? []), ...this.#waiting.splice(0)], 'dropped_shutdown');
    await this.#sink.close?.();
  }

  #writeIfReady(): void {
    if (this.#waiting.length === 0) this.#isDue = false;
    const isFull = this.#waiting.length >= BATCH_COPIES || this.#waitingBytes >= BATCH_BYTES;
    if (this.#writing || this.#waiting.length === 0 || !(isFull || this.#isDue || this.#isFlushing)) return;
    let count = 0;
    for (let bytes = 0; count < this.#waiting.length && bytes < BATCH_BYTES; count++) {
      const item = this.#waiting[count] as Item;
      bytes += item.bytes;
      this.#waitingBytes -= item.bytes;
    }
    this.#writing = this.#waiting.splice(0, count);
    if (this.#waiting.length === 0) this.#isDue = false;
    void this.#write(this.#writing);
  }

  async #connect(): Promise<Loss | undefined> {
    for (let failures = 1; ; failures++) {
      const loss = await this.#sink.connect?.();
      if (!loss || !this.#options.waitsForTarget) return loss;
      if (this.#isFlushing) return 'dropped_shutdown';
      logWaiting(this.#options);
      await pause(backoffMs(failures));
    }
  }

  async #write(batch: readonly Item[]): Promise<void> {
    try {
      const loss = await this.#connect();
      if (!loss) {
        const items = this.#sink.framesRecords ? batch : await splitSeparators(batch);
        for (const { copy } of batch) copy.begin();
        await this.#sink.write(items);
      }
      endAll(batch, loss);
    } catch (error) {
      const { name, log } = this.#options;
      log.once(`${name} write`, 'copy-failed', { output: name, error: messageOf(error) });
      endAll(batch, 'failed_write');
    }
    this.#writing = undefined;
    this.#writeIfReady();
  }
}

async function splitSeparators(batch: readonly Item[]): Promise<Item[]> {
  const items: Item[] = [];
  for (const item of batch) {
    if (!item.records.some(mayHoldSeparator)) items.push(item);
    else items.push(toItem(item.copy, await Promise.all(item.records.map(withSeparatorsSplit))));
  }
  return items;
}

function toItem(copy: Copy, records: readonly EncodedRecord[]): Item {
  return { copy, records, bytes: records.reduce((sum, record) => sum + recordBytes(record), 0) };
}
