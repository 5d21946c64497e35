import fs from 'node:fs';
import { DuplicatorError, messageOf } from '../../../core/errors.ts';
import { pause } from '../../../core/helpers/time.ts';
import { LIMITS, LONGEST_TIMER_MS } from '../../../core/limits.ts';
import { ignore } from '../../../core/net/sockets.ts';
import { Log } from '../../../core/observe/log.ts';
import type { Intake } from '../../../core/pipeline/admission.ts';
import type { Exchange } from '../../../core/pipeline/exchange.ts';
import { toExchanges } from '../../formats/conversations.ts';
import { REQUEST, toRecords } from '../../formats/gor/record.ts';
import { noteDamaged } from '../unusable.ts';
import { readAccessLog } from './access-log.ts';
import { replayHar } from './har-replay.ts';
import { type Batches, type Listeners, mergeByTime, type RecordSource } from './merge.ts';
import { type Format, NGREP_IS_LOSSY, type OpenedFile, openRecording } from './open.ts';
import { type Pace, Pacer } from './pacer.ts';
import { isPipe } from './pipes.ts';
import { readGorRecords, readWholeRecording } from './read.ts';
import { ReorderBuffer } from './reorder-buffer.ts';

export interface FileInputOptions {
  /** Each list is the chunks of one recording, in order. */
  readonly series: readonly (readonly string[])[];
  readonly pace: Pace;
  readonly loops: boolean;
  readonly depth: number;
  readonly maxBodyBytes: number;
  readonly wantsResponses: boolean;
  readonly host: string | undefined;
  /** Set when only the exchanges with these ids are played. */
  readonly only?: ReadonlySet<string> | undefined;
  /** Counted into, also by the reasons that entries are left out. `refused` counts files that could not be read to their end. */
  readonly figures: { requests: number; damaged: number; refused: number; [reason: string]: number };
  readonly log: Log;
}

const DEAF: Listeners = { onDamage: ignore, onLeftOut: ignore, onNote: ignore, onWarning: ignore };
const POSITIONS: Partial<Record<Format, string>> = { har: 'entry', gzob: 'transmission', ngrep: 'transmission' };
const NOTES: Readonly<Record<string, string>> = {
  not_safe: 'a log holds no bodies, so only GET, HEAD and OPTIONS are sent. The rest are counted as not_safe',
};

/** Replays recordings at their pace, and waits whenever the pipeline is full. */
export class FileInput {
  readonly #options: FileInputOptions;
  readonly #startedAt: number = Date.now();

  readonly #opened = new Set<OpenedFile>();
  #totalBytes = 0;
  #closedBytes = 0;
  #read = 0;
  #played = 0;
  #laps = 0;
  #damagedRequests = 0;
  readonly #pacer: Pacer;

  constructor(options: FileInputOptions) {
    this.#options = options;
    this.#pacer = new Pacer(options.pace);
  }

  /** The share of the requests that have been played, as the bytes read so far suggest. */
  get progress(): number {
    const bytes = [...this.#opened].reduce((total, file) => total + file.bytesRead(), this.#closedBytes);
    // A pipe has no size.
    if (this.#totalBytes === 0 || this.#read === 0) return 0;
    return Math.min(1, bytes / this.#totalBytes) * (this.#played / this.#read);
  }

  /** Every request that was read has been played, at least once. */
  get isWhole(): boolean {
    return this.#laps > 0;
  }

  get behindMs(): number {
    return this.#pacer.behindMs;
  }

  get damagedRequests(): number {
    return this.#damagedRequests;
  }

  /** Throws, before anything is sent, if one of the files is no recording. */
  async run(intake: Intake, signal: AbortSignal): Promise<void> {
    const { series, loops, only } = this.#options;
    const sources = await this.#findSources(only ? undefined : intake);
    for (const file of series.flat()) this.#totalBytes += fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    do {
      for await (const exchanges of this.#reordered(sources)) {
        await this.#play(exchanges, intake, signal);
        if (signal.aborted) return;
      }
      if (this.#played === 0)
        throw new DuplicatorError(
          'ERR_BAD_RECORDING',
          `${series.flat().slice(0, 3).join(', ')}: no usable request was recorded there`,
        );
      if (this.#played === this.#read) this.#laps++;
      this.#pacer.rewind();
    } while (loops && !signal.aborted);
  }

  /** Gives the exchanges in the order of a replay, and plays none. With no `log`, it says nothing of damage. */
  static async *exchangesOf(
    files: Pick<FileInputOptions, 'series' | 'depth' | 'host' | 'maxBodyBytes'> &
      Partial<Pick<FileInputOptions, 'figures' | 'log'>>,
  ): AsyncGenerator<Exchange, void> {
    const input = new FileInput({
      pace: { rate: undefined, speed: 1, mostPerSecond: undefined, longestPauseMs: undefined },
      loops: false,
      wantsResponses: true,
      figures: { requests: 0, damaged: 0, refused: 0 },
      log: Log.silent(),
      ...files,
    });
    for await (const batch of input.#reordered(await input.#findSources())) yield* batch;
  }

  async #play(exchanges: readonly Exchange[], intake: Intake, signal: AbortSignal): Promise<void> {
    for (const exchange of exchanges) {
      if (this.#options.only?.has(exchange.id) === false) {
        this.#played++;
        continue;
      }
      const ms = this.#pacer.waitFor(exchange.nanoseconds);
      if (ms >= 1) await pause(Math.min(ms, LONGEST_TIMER_MS), signal);
      const ready = intake.ready();
      if (ready) await ready;
      if (signal.aborted) return;
      this.#played++;
      this.#options.figures.requests++;
      intake.admit(exchange.request)?.deliver(this.#laps === 0 ? exchange : { ...exchange, lap: this.#laps });
    }
  }

  async *#reordered(sources: readonly RecordSource[]): AsyncGenerator<Exchange[], void> {
    const { depth, wantsResponses } = this.#options;
    const reorder = new ReorderBuffer({ depth, wantsResponses, mostBytes: LIMITS.readAheadBytes });
    for await (const batch of mergeByTime(sources)) {
      for (const record of batch) {
        reorder.add(record);
        if (record.type === REQUEST) this.#read++;
      }
      yield reorder.takeReady(batch.length === 0 ? 'lull' : 'reading');
    }
    yield reorder.takeReady('end');
  }

  async #findSources(intake?: Intake): Promise<RecordSource[]> {
    const { series } = this.#options;
    // A lone file needs no merging.
    const isAlone = series.flat().length === 1;
    const sources: RecordSource[] = [];
    for (const files of series) {
      let start: bigint | undefined;
      for (const file of isAlone ? [] : files.filter((each) => !isPipe(each))) {
        for await (const [first] of this.#recordsOf(await openRecording(file), DEAF)) {
          start ??= first?.nanoseconds;
          break;
        }
      }
      sources.push({ start: start ?? 0n, open: () => this.#readSeries(files, intake) });
    }
    return sources;
  }

  async *#readSeries(files: readonly string[], intake: Intake | undefined): Batches {
    const { figures, log } = this.#options;
    for (const file of files) {
      let hasRecords = false;
      const recording = await openRecording(file);
      this.#opened.add(recording);
      const listeners: Listeners = {
        onDamage: (offset, problem, record) => {
          if (!record?.isResponse) this.#damagedRequests++;
          if (intake) noteDamaged(intake, record);
          if (++figures.damaged <= LIMITS.loggedDamage)
            log.event('damaged-record', { file, [POSITIONS[recording.format] ?? 'offset']: offset, problem });
        },
        onLeftOut(reason, head) {
          if (reason === 'body_missing') intake?.noteUnusable(reason, head);
          figures[reason] = (figures[reason] ?? 0) + 1;
          const message = NOTES[reason];
          if (message) log.once(reason, 'note', { file, message });
        },
        onNote: (message) => log.once(message, 'note', { file, message }),
        onWarning: (message) => log.once(message, 'warning', { file, message }),
      };
      try {
        for await (const batch of this.#recordsOf(recording, listeners)) {
          hasRecords ||= batch.length > 0;
          yield batch;
        }
        if (recording.end.isLost) this.#noteRefused(`${file}: it is cut short, so its end is lost`);
      } catch (error) {
        if (!hasRecords) throw error;
        this.#noteRefused(messageOf(error));
      }
      this.#opened.delete(recording);
      this.#closedBytes += recording.bytesRead();
    }
  }

  #noteRefused(message: string): void {
    this.#options.figures.refused++;
    this.#options.log.event('error', { message });
  }

  async *#recordsOf(recording: OpenedFile, listeners: Listeners): Batches {
    const { maxBodyBytes, host } = this.#options;
    const { format } = recording;
    if (host !== undefined && format !== 'har' && format !== 'access log')
      listeners.onWarning('--input-host is for HAR files and access logs. Here, use --http-allow-header Host:PATTERN');
    if (format === 'gor') return yield* readGorRecords(recording, maxBodyBytes, listeners.onDamage);
    if (format === 'access log') return yield* readAccessLog(recording, host, listeners);
    if (format === 'har') return yield* replayHar(recording, host, listeners);
    if (format === 'ngrep') listeners.onNote(NGREP_IS_LOSSY);
    const exchanges = toExchanges(
      await readWholeRecording(recording),
      this.#startedAt,
      listeners.onDamage,
      recording.nextId,
    );
    if (exchanges.length > 0) yield exchanges.flatMap(toRecords);
  }
}
