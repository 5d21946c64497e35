import { LIMITS } from '../limits.ts';
import { ByteCollector } from './byte-collector.ts';
import { type Framing, FramingError, isFieldLine } from './head.ts';

export interface MessageReader {
  /** Gets a head without its closing blank line, and says how the body is framed. */
  onHead(text: string): Framing;
  /** The bytes are valid only during the call. */
  onBody(bytes: Buffer, start: number, end: number): void;
  onEnd(): void;
}

type State = 'head' | 'body' | 'until-close' | 'chunk-size' | 'chunk-data' | 'chunk-end' | 'trailers';

const CR = 0x0d;
const LF = 0x0a;
const HEAD_END = Buffer.from('\r\n\r\n');
/** As in `1f4`, or `1f4;name="value"` with an extension. */
const CHUNK_SIZE = /^([0-9a-f]{1,13})(?:;[-\w.!#$%&'*+^`|~]+(?:=(?:[-\w.!#$%&'*+^`|~]+|"[ !#-[\]-~]*"))?)*$/i;
/** As in `1f4 ; name = value`. An answer's line may have spaces, which in a request could smuggle another. */
const ANSWERS_CHUNK_SIZE = /^([0-9a-f]{1,13})[ \t]*(?:;[\t -~\x80-\xff]*)?$/i;
const FRAMING_FIELD = /^(?:content-length|transfer-encoding|(?:proxy-)?connection|upgrade):/i;

/** Finds the messages in one direction of a connection, however its bytes are split. Throws FramingError. */
export class Framer {
  readonly #reader: MessageReader;
  #state: State = 'head';
  #partialHead: ByteCollector | undefined;
  #partialLine = '';
  #isAnswer = false;
  /** Bytes left of a body or a chunk, or of the room for trailers. */
  #remaining = 0;

  constructor(reader: MessageReader) {
    this.#reader = reader;
  }

  get heldBytes(): number {
    return (this.#partialHead?.capacity ?? 0) + this.#partialLine.length;
  }

  /** While a body is read: how much more of it, or of its chunk, the sender has announced. */
  get announcedBytes(): number {
    return this.#remaining;
  }

  get betweenMessages(): boolean {
    return this.#state === 'head' && this.#partialHead === undefined;
  }

  /** Reads up to the end of one head, one piece of body or one line, and returns the offset that it reached. */
  step(bytes: Buffer, offset: number): number {
    switch (this.#state) {
      case 'head':
        return this.#readHead(bytes, offset);
      case 'body':
      case 'chunk-data':
        return this.#readCounted(bytes, offset);
      case 'until-close':
        this.#reader.onBody(bytes, offset, bytes.length);
        return bytes.length;
      default:
        return this.#readLine(bytes, offset);
    }
  }

  push(bytes: Buffer): void {
    for (let offset = 0; offset < bytes.length; ) offset = this.step(bytes, offset);
  }

  /** The sender closed cleanly, which completes a body that has no other framing. */
  finish(): void {
    if (this.#state === 'until-close') this.#endMessage();
  }

  /** Frees what is held. The framer has then lost its place, and must not be used again. */
  discard(): void {
    this.#partialHead = undefined;
    this.#partialLine = '';
  }

  #readHead(bytes: Buffer, offset: number): number {
    if (this.#partialHead) return this.#continueHead(this.#partialHead, bytes, offset);
    // Old clients send a spare line end after a body (RFC 9112, 2.2).
    if (bytes[offset] === CR || bytes[offset] === LF) return offset + 1;
    const end = bytes.indexOf(HEAD_END, offset);
    if ((end < 0 ? bytes.length : end + HEAD_END.length) - offset > LIMITS.headBytes) throw headTooLarge();
    if (end >= 0) {
      this.#beginMessage(bytes.toString('latin1', offset, end));
      return end + HEAD_END.length;
    }
    this.#partialHead = new ByteCollector(LIMITS.headBytes);
    this.#partialHead.append(bytes, offset);
    return bytes.length;
  }

  #continueHead(partial: ByteCollector, bytes: Buffer, offset: number): number {
    const before = partial.length;
    partial.append(bytes, offset, Math.min(bytes.length, offset + LIMITS.headBytes - before));
    const head = partial.view();
    const end = head.indexOf(HEAD_END, Math.max(0, before - HEAD_END.length));
    if (end < 0) {
      if (head.length >= LIMITS.headBytes) throw headTooLarge();
      return bytes.length;
    }
    this.#partialHead = undefined;
    this.#beginMessage(head.toString('latin1', 0, end));
    return offset + end + HEAD_END.length - before;
  }

  #beginMessage(head: string): void {
    const framing = this.#reader.onHead(head);
    if (framing === 0) this.#endMessage();
    else if (framing === 'chunked') this.#beginChunks(head);
    else if (framing === 'until-close') this.#state = 'until-close';
    else this.#expect('body', framing);
  }

  #beginChunks(head: string): void {
    this.#state = 'chunk-size';
    this.#isAnswer = head.startsWith('HTTP/');
  }

  #readCounted(bytes: Buffer, offset: number): number {
    const end = Math.min(bytes.length, offset + this.#remaining);
    this.#remaining -= end - offset;
    this.#reader.onBody(bytes, offset, end);
    if (this.#remaining > 0) return end;
    if (this.#state === 'body') this.#endMessage();
    else this.#state = 'chunk-end';
    return end;
  }

  #readLine(bytes: Buffer, offset: number): number {
    const feed = bytes.indexOf(LF, offset);
    const end = feed < 0 ? bytes.length : feed + 1;
    if (this.#partialLine.length + end - offset > LIMITS.chunkLineBytes) throw new FramingError('chunk line too long');
    const line = this.#partialLine + bytes.toString('latin1', offset, end);
    this.#partialLine = feed < 0 ? line : '';
    if (feed < 0) return end;
    if (!line.endsWith('\r\n')) throw new FramingError('bare line feed in chunk framing');
    this.#takeLine(line.slice(0, -2));
    return end;
  }

  #takeLine(line: string): void {
    if (this.#state === 'chunk-end') {
      if (line !== '') throw new FramingError('chunk longer than its size');
      this.#state = 'chunk-size';
    } else if (this.#state === 'chunk-size') {
      const digits = (this.#isAnswer ? ANSWERS_CHUNK_SIZE : CHUNK_SIZE).exec(line)?.[1];
      if (digits === undefined) throw new FramingError('malformed chunk size');
      const size = Number.parseInt(digits, 16);
      if (size > 0) this.#expect('chunk-data', size);
      else this.#expect('trailers', LIMITS.headBytes);
    } else if (line === '') {
      this.#endMessage();
    } else {
      this.#remaining -= line.length;
      const isSound = this.#isAnswer || (isFieldLine(line) && !FRAMING_FIELD.test(line));
      if (this.#remaining < 0 || !isSound) throw new FramingError('bad trailer');
    }
  }

  #expect(state: State, bytes: number): void {
    this.#state = state;
    this.#remaining = bytes;
  }

  #endMessage(): void {
    this.#state = 'head';
    this.#reader.onEnd();
  }
}

function headTooLarge(): FramingError {
  return new FramingError(`head over ${LIMITS.headBytes} bytes`);
}
