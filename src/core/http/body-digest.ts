import { crc32 } from 'node:zlib';

/** A body's size and hash, in place of a body that is too large to keep. CRC-32 is quick enough for the relay's thread. */
export class BodyDigest {
  bytes = 0;
  #crc = 0;

  add(bytes: Buffer): this {
    this.bytes += bytes.length;
    if (bytes.length > 0) this.#crc = crc32(bytes, this.#crc);
    return this;
  }

  toString(): string {
    return `${this.bytes} bytes, CRC-32 ${this.#crc.toString(16).padStart(8, '0')}`;
  }
}

export function digestOf(body: Buffer): string {
  return new BodyDigest().add(body).toString();
}
