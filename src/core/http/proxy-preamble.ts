import { NO_BYTES } from './message.ts';

const VERSION_1 = Buffer.from('PROXY ');
const LONGEST_LINE = 107;
const VERSION_2 = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const VERSION_2_HEAD_BYTES = 16;

/** Passes over the PROXY protocol's header, which a load balancer may put before a connection's first request. */
export class ProxyPreamble {
  #held: Buffer = NO_BYTES;
  /** What is left of the header, once its length is known. */
  #left: number | undefined;

  /** Gives the bytes after the header, if there is one, or undefined while that is not clear yet. */
  skip(received: Buffer): Buffer | undefined {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, received]) : received;
    this.#left ??= headerLength(bytes);
    this.#held = this.#left === undefined ? Buffer.from(bytes) : NO_BYTES;
    if (this.#left === undefined) return undefined;
    const skipped = Math.min(this.#left, bytes.length);
    this.#left -= skipped;
    return skipped === 0 ? bytes : bytes.subarray(skipped);
  }
}

function headerLength(bytes: Buffer): number | undefined {
  const mayStartWith = (mark: Buffer): boolean =>
    bytes[0] === mark[0] && mark.subarray(0, bytes.length).equals(bytes.subarray(0, mark.length));
  if (mayStartWith(VERSION_2))
    return bytes.length < VERSION_2_HEAD_BYTES
      ? undefined
      : VERSION_2_HEAD_BYTES + bytes.readUInt16BE(VERSION_2_HEAD_BYTES - 2);
  if (!mayStartWith(VERSION_1)) return 0;
  const line = bytes.toString('latin1', 0, LONGEST_LINE);
  if (!line.includes('\n') && line.length < LONGEST_LINE) return undefined;
  return /^PROXY (?:TCP[46] [ -~]+|UNKNOWN[ -~]*)\r\n/.exec(line)?.[0].length ?? 0;
}
