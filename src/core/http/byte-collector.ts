import { NO_BYTES } from './message.ts';

const GROWTH = 4;
/** A piece keeps its whole buffer alive, so it must be this much of it. */
const LEAST_SHARE = 7 / 8;

/** Gathers pieces into one buffer, so that a million one-byte pieces cost no more than one large piece. */
export class ByteCollector {
  length = 0;
  #buffer: Buffer = NO_BYTES;
  readonly #expected: number;

  /** `expected` only caps the spare room: memory is taken as bytes arrive, never on a sender's word. */
  constructor(expected: number) {
    this.#expected = expected;
  }

  get capacity(): number {
    return this.#buffer.length;
  }

  append(bytes: Buffer, start = 0, end: number = bytes.length): void {
    const needed = this.length + end - start;
    if (needed > this.#buffer.length) {
      const grown = Buffer.allocUnsafe(Math.max(needed, Math.min(this.#buffer.length * GROWTH, this.#expected)));
      if (this.length > 0) this.#buffer.copy(grown, 0, 0, this.length);
      this.#buffer = grown;
    }
    bytes.copy(this.#buffer, this.length, start, end);
    this.length = needed;
  }

  /** For bytes that nobody will overwrite. All that is expected, in one piece, is not copied. */
  keep(bytes: Buffer, start: number, end: number): void {
    const isAll = this.length === 0 && end - start === this.#expected;
    if (!isAll || this.#expected < bytes.buffer.byteLength * LEAST_SHARE) return this.append(bytes, start, end);
    this.#buffer = bytes.subarray(start, end);
    this.length = this.#expected;
  }

  view(): Buffer {
    return this.length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.length);
  }

  /** The bytes without the spare room, which a view would keep alive unaccounted. */
  toBuffer(): Buffer {
    return this.length === this.#buffer.length ? this.#buffer : Buffer.from(this.view());
  }
}
