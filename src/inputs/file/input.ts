import { DuplicatorError, messageOf } from '../../errors.ts';
import { toExchanges } from '../../formats/conversations.ts';
import { APP_RESPONSE, type GorRecord, REQUEST } from '../../formats/gor/record.ts';
import { LIMITS, LONGEST_TIMER_MS } from '../../limits.ts';
import type { Log } from '../../observe/log.ts';
import type { Intake } from '../../pipeline/admission.ts';
import { type Exchange, toNanoseconds } from '../../pipeline/exchange.ts';
import { pause } from '../../time.ts';
import { type Batches, mergeByTime, type RecordSource } from './merge.ts';
import { NGREP_IS_LOSSY, openRecording, readGorRecords, readWholeRecording } from './open.ts';
import { type Pace, Pacer } from './pacer.ts';
import { ReorderBuffer } from './reorder-buffer.ts';

export interface FileInputOptions {
  /** Each list is the chunks of one recording, in order. */
  readonly series: readonly (readonly string[])[];
  readonly pace: Pace;
  readonly loops: boolean;
  readonly depth: number;
  readonly maxBodyBytes: number;
  readonly wantsResponses: boolean;
  /** Counted into. `refused` counts files that could not be read to their end. */
  readonly figures: { requests: number; damaged: number; refused: number };
  readonly log: Log;
}

/** Replays recordings at their pace, and waits whenever the pipeline is full. */
export class FileInput {
  readonly #options: FileInputOptions;
  readonly #startedAt: number = Date.now();

  constructor(options: FileInputOptions) {
    this.#options = options;
  }

  /** Throws, before anything is sent, if one of the files is no recording. */
  async run(intake: Intake, signal: AbortSignal): Promise<void> {
    const { series, pace, loops, figures } = this.#options;
    const sources = await this.#findSources();
    const pacer = new Pacer(pace);
    let requests = 0;
    do {
      for await (const exchanges of this.#reordered(sources)) {
        for (const exchange of exchanges) {
          const ms = pacer.waitFor(exchange.nanoseconds);
          if (ms >= 1) await pause(Math.min(ms, LONGEST_TIMER_MS), signal);
          const ready = intake.ready();
          if (ready) await ready;
          if (signal.aborted) return;
          requests++;
          figures.requests++;
          intake.admit(exchange.request)?.deliver(exchange);
        }
      }
      if (requests === 0)
        throw new DuplicatorError(
          'ERR_BAD_RECORDING',
          `${series.flat().slice(0, 3).join(', ')}: no usable request was recorded there`,
        );
      pacer.rewind();
    } while (loops && !signal.aborted);
  }

  async *#reordered(sources: readonly RecordSource[]): AsyncGenerator<Exchange[], void> {
    const { depth, wantsResponses } = this.#options;
    const reorder = new ReorderBuffer({ depth, wantsResponses, mostBytes: LIMITS.readAheadBytes });
    const takeAll = (isAtEnd: boolean): Exchange[] => {
      const ready: Exchange[] = [];
      for (let next = reorder.take(isAtEnd); next; next = reorder.take(isAtEnd)) ready.push(next);
      return ready;
    };
    for await (const batch of mergeByTime(sources)) {
      for (const record of batch) reorder.add(record);
      yield takeAll(false);
    }
    yield takeAll(true);
  }

  async #findSources(): Promise<RecordSource[]> {
    const { series } = this.#options;
    // A lone file needs no merging, and may be a pipe that can be read only once.
    const isAlone = series.flat().length === 1;
    const sources: RecordSource[] = [];
    for (const files of series) {
      let start: bigint | undefined;
      for (const file of isAlone ? [] : files) {
        for await (const [first] of this.#readFile(file, () => {})) {
          start ??= first?.nanoseconds;
          break;
        }
      }
      sources.push({ start: start ?? 0n, open: () => this.#readSeries(files) });
    }
    return sources;
  }

  async *#readSeries(files: readonly string[]): Batches {
    const { figures, log } = this.#options;
    for (const file of files) {
      let hasRecords = false;
      const onDamage = (offset: number, problem: string): void => {
        if (++figures.damaged <= LIMITS.loggedDamage) log.event('damaged-record', { file, offset, problem });
      };
      try {
        for await (const batch of this.#readFile(file, onDamage)) {
          hasRecords = true;
          yield batch;
        }
      } catch (error) {
        if (!hasRecords) throw error;
        figures.refused++;
        log.event('error', { message: messageOf(error) });
      }
    }
  }

  async *#readFile(file: string, onDamage: (offset: number, problem: string) => void): Batches {
    const recording = await openRecording(file);
    if (recording.format === 'gor') return yield* readGorRecords(recording, this.#options.maxBodyBytes, onDamage);
    if (recording.format === 'ngrep') this.#options.log.once('ngrep', 'note', { file, message: NGREP_IS_LOSSY });
    const records = toExchanges(await readWholeRecording(recording), this.#startedAt).flatMap(toRecords);
    if (records.length > 0) yield records;
  }
}

function toRecords({ id, nanoseconds, request, response, latencyMs = 0 }: Exchange): GorRecord[] {
  const stamp = { id, nanoseconds, latencyNanoseconds: toNanoseconds(latencyMs) };
  const asked: GorRecord = { ...stamp, type: REQUEST, message: request };
  return response ? [asked, { ...stamp, type: APP_RESPONSE, message: response }] : [asked];
}
