import { constants } from 'node:zlib';
import { pause, within } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import { localRecording, type Transmission } from '../../traffic/formats/recording.ts';
import type { RecordingProxy } from './recording-proxy.ts';
import { encodePart, writeLog, writeParts } from './recording-writer.ts';

/** Keeps a file up to date with what a proxy records, so that a crash costs only the last moment. */
export class Saver {
  readonly #proxy: RecordingProxy;
  readonly #file: () => string;
  readonly #stopping = new AbortController();
  /** By exchange, so that a save encodes only what is new. */
  readonly #parts = new WeakMap<readonly Transmission[], Buffer>();
  #saving: Promise<void> | undefined;
  #hasNews = false;

  /** The file is named only once there is something to save. */
  constructor(proxy: RecordingProxy, file: () => string, onError: (error: unknown) => void) {
    this.#proxy = proxy;
    this.#file = file;
    proxy.on('transmission', () => {
      this.#hasNews = true;
      this.#saving ??= this.#saveNews(onError);
    });
  }

  /** Stops the proxy, and saves it all. Resolves to the number of exchanges. */
  async stop(): Promise<number> {
    const recording = await this.#proxy.stop();
    this.#stopping.abort();
    await this.#saving;
    if (recording.transmissions.length > 0) await writeLog(this.#file(), recording);
    return recording.transmissions.length / 2;
  }

  async #saveNews(onError: (error: unknown) => void): Promise<void> {
    const { signal } = this.#stopping;
    while (this.#hasNews && !signal.aborted) {
      await pause(LIMITS.recordSaveMs, signal);
      this.#hasNews = false;
      if (signal.aborted) break;
      const saved = this.#saveDraft().catch(onError);
      // What passes during a slow save would be at risk until the end of the next one.
      if (!(await within(LIMITS.recordSaveMs, saved))) this.#proxy.holdUntil(saved);
      await saved;
    }
    this.#saving = undefined;
  }

  async #saveDraft(): Promise<void> {
    const { exchanges, isFinal } = await this.#proxy.draft();
    this.#hasNews ||= !isFinal;
    if (exchanges[0] === undefined) return;
    const file = this.#file();
    const parts: Buffer[] = [];
    for (const exchange of exchanges) {
      const part = this.#parts.get(exchange) ?? (await encodePart(file, localRecording(exchange)));
      this.#parts.set(exchange, part);
      parts.push(part);
    }
    // Compressing all of it each time would take seconds.
    await writeParts(file, localRecording(exchanges.flat()), parts, constants.Z_NO_COMPRESSION);
  }
}
