import { NO_BYTES } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';

const HEAD_BYTES = 5;

/** Cuts one direction of a connection into PostgreSQL's messages. After one that makes no sense, it reads no more. */
export class MessageReader {
  readonly #keptTypes: string;
  readonly #onMessage: (type: string, body: Buffer) => void;
  readonly #head = Buffer.alloc(HEAD_BYTES);
  #headLength = 0;
  #left = 0;
  #kept: Buffer[] = [];
  #room = 0;
  #hasGivenUp = false;

  /** `onMessage` gets the start of the body for the `keptTypes`, and an empty one for the others. */
  constructor(keptTypes: string, onMessage: (type: string, body: Buffer) => void) {
    this.#keptTypes = keptTypes;
    this.#onMessage = onMessage;
  }

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && !this.#hasGivenUp; ) {
      at += this.#headLength < HEAD_BYTES ? this.#readHead(bytes, at) : this.#readBody(bytes, at);
      if (this.#headLength < HEAD_BYTES || this.#left !== 0) continue;
      this.#headLength = 0;
      this.#onMessage(this.#type, this.#kept.length === 0 ? NO_BYTES : Buffer.concat(this.#kept.splice(0)));
    }
  }

  get #type(): string {
    return String.fromCharCode(this.#head[0] as number);
  }

  #readHead(bytes: Buffer, at: number): number {
    const taken = bytes.copy(this.#head, this.#headLength, at);
    this.#headLength += taken;
    if (this.#headLength < HEAD_BYTES) return taken;
    // The length counts its own four bytes.
    this.#left = this.#head.readInt32BE(1) - 4;
    this.#hasGivenUp = this.#left < 0;
    this.#room = this.#keptTypes.includes(this.#type) ? LIMITS.queryBytes : 0;
    return taken;
  }

  #readBody(bytes: Buffer, at: number): number {
    const taken = Math.min(this.#left, bytes.length - at);
    const kept = Math.min(taken, this.#room);
    if (kept > 0) this.#kept.push(bytes.subarray(at, at + kept));
    this.#room -= kept;
    this.#left -= taken;
    return taken;
  }
}
