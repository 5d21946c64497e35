import { Socket } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { ByteCollector } from '../../core/http/byte-collector.ts';
import { LIMITS } from '../../core/limits.ts';
import { ignore, isTrueEnd } from '../../core/net/sockets.ts';
import type { Tap } from '../tee/relay.ts';

/** Reads one stream from its first byte, so that whoever asks for it later still gets all of it. */
export class Feed {
  /** For the relay. While nothing reads this, the stream waits. */
  readonly backlog: PassThrough = new PassThrough();
  readonly #taps: Tap[] = [];
  /** The stream so far, until it outgrows the limit. */
  #history: ByteCollector | undefined = new ByteCollector(LIMITS.lateTwinBytes);
  #hasEnded = false;
  #isClosed = false;
  #wasReset = false;

  constructor(source: Readable) {
    source.on('error', ignore).on('data', (piece: Buffer | string) => {
      const bytes = typeof piece === 'string' ? Buffer.from(piece, source.readableEncoding ?? 'utf8') : piece;
      if (!this.backlog.write(bytes)) source.pause();
      for (const tap of this.#taps) tap.fromClient(bytes);
      if (this.#history && this.#history.length + bytes.length > LIMITS.lateTwinBytes) this.#history = undefined;
      this.#history?.append(bytes);
    });
    this.backlog.on('drain', () => source.resume());
    source.on('end', () => {
      if (source instanceof Socket && !isTrueEnd(source)) return;
      this.#hasEnded = true;
      this.backlog.end();
      for (const tap of this.#taps) tap.clientEnded?.();
    });
  }

  /** Does nothing once the start of the stream is gone: a copy with a hole is worse than none. */
  addTap(open: () => Tap): void {
    if (!this.#history) return;
    const tap = open();
    this.#taps.push(tap);
    if (this.#history.length > 0) tap.fromClient(this.#history.view());
    if (this.#hasEnded) tap.clientEnded?.();
    if (this.#isClosed) tap.close(this.#wasReset);
  }

  close(wasReset: boolean): void {
    this.#wasReset = wasReset;
    this.#isClosed = true;
    for (const tap of this.#taps) tap.close(this.#wasReset);
  }
}
