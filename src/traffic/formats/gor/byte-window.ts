import { NO_BYTES } from '../../../core/http/message.ts';

/** The part of a stream that is still needed, in one piece. Its memory is reused, so what is kept must be copied. */
export class ByteWindow {
  bytes: Buffer = NO_BYTES;
  /** Where `bytes` starts in the stream. */
  startOffset = 0;
  #store: Buffer = NO_BYTES;
  #start = 0;

  get endOffset(): number {
    return this.startOffset + this.bytes.length;
  }

  append(more: Buffer): void {
    const length = this.bytes.length + more.length;
    if (this.#start + length > this.#store.length) {
      // Moving to the front only when it frees half keeps the copying linear.
      if (length * 2 > this.#store.length) this.#store = Buffer.allocUnsafeSlow(length * 2);
      this.bytes.copy(this.#store);
      this.#start = 0;
    }
    more.copy(this.#store, this.#start + this.bytes.length);
    this.bytes = this.#store.subarray(this.#start, this.#start + length);
  }

  advance(count: number): void {
    this.bytes = this.bytes.subarray(count);
    this.#start += count;
    this.startOffset += count;
  }
}
