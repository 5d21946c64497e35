import { DuplicatorError } from '../../../core/errors.ts';
import { BodyDigest } from '../../../core/http/body-digest.ts';
import { ByteCollector } from '../../../core/http/byte-collector.ts';
import { Framer, type MessageReader } from '../../../core/http/framer.ts';
import {
  declaredFraming,
  type Framing,
  FramingError,
  parseRequestHead,
  parseResponseHead,
  responseHasBody,
} from '../../../core/http/head.ts';
import type { Request, Response } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { DamagedRecord, OnDamage } from '../damage.ts';
import { ByteWindow } from './byte-window.ts';
import {
  APP_RESPONSE,
  type GorRecord,
  LONGEST_STAMP_BYTES,
  MONKEYS,
  parseStamp,
  REQUEST,
  SEPARATOR,
  type Stamp,
} from './record.ts';

export interface GorReaderOptions {
  readonly maxBodyBytes: number;
  readonly onRecord: (record: GorRecord) => void;
  readonly onDamage: OnDamage;
}

type State = 'stamp' | 'message' | 'separator' | 'unframed-body' | 'lost';

// Room for the framing of a body that was sent in tiny chunks.
const FRAMING_FACTOR = 8;

/** Reads records by each message's own framing, so that a separator inside a body stays part of it. */
export class GorReader implements MessageReader {
  readonly #options: GorReaderOptions;
  /** Starts at the current record, which is searched again for a separator if its framing proves wrong. */
  readonly #window = new ByteWindow();
  readonly #headRequests = new Set<string>();
  #framer: Framer = new Framer(this);
  #state: State = 'stamp';
  #at = 0;
  #recordOffset = 0;
  #lastGoodOffset = 0;
  #stamp: Stamp | undefined;
  #message: Request | Response | undefined;
  #isUnframed = false;
  #bodyStart: number | undefined;
  #body: ByteCollector | undefined;
  /** In place of `#body`, once that is too large. */
  #oversized: BodyDigest | undefined;

  constructor(options: GorReaderOptions) {
    this.#options = options;
  }

  /** Throws once so much is unreadable that the input must be a bomb, or no recording. */
  push(bytes: Buffer): void {
    this.#window.append(bytes);
    this.#read();
    if (this.#window.endOffset - this.#lastGoodOffset > Math.max(LIMITS.unreadableBytes, this.#mostRecordBytes)) {
      const problem = `no usable record in the ${LIMITS.unreadableBytes} bytes after offset ${this.#lastGoodOffset}`;
      throw new DuplicatorError('ERR_BAD_RECORDING', problem);
    }
  }

  /** False when the stream has ended in the middle of a record. */
  finish(): boolean {
    const wasLost = this.#state === 'lost';
    while (this.#state !== 'lost' && (this.#state !== 'stamp' || this.#window.bytes.length > 0)) {
      const isMessageWhole = this.#state === 'separator' || this.#isAtUnframedRequestBody;
      if (isMessageWhole && beginsSeparator(this.#window.bytes, this.#at)) this.#emit(this.#window.bytes.length);
      else this.#recover('the record is cut short');
      this.#read();
    }
    return wasLost || this.#state !== 'lost';
  }

  onHead(text: string): Framing {
    const { type, id } = this.#stamp as Stamp;
    const message = type === REQUEST ? parseRequestHead(text) : parseResponseHead(text);
    this.#message = message;
    if ('method' in message && message.method === 'HEAD') this.#rememberHead(id);
    const hasNoBody = 'status' in message && !responseHasBody(message, this.#headRequests.has(id) ? 'HEAD' : 'GET');
    const framing = hasNoBody ? 0 : declaredFraming(message);
    this.#isUnframed = framing === undefined;
    if (!framing) return 0;
    this.#body = new ByteCollector(typeof framing === 'number' ? framing : this.#options.maxBodyBytes);
    return framing;
  }

  onBody(bytes: Buffer, start: number, end: number): void {
    // An absurd length is damage. To follow it would be to skip all the records after it.
    if (this.#framer.announcedBytes > Math.max(LIMITS.unreadableBytes, this.#options.maxBodyBytes)) {
      throw new FramingError(this.#tooLarge);
    }
    if (this.#body && this.#body.length + end - start > this.#options.maxBodyBytes) {
      this.#oversized = new BodyDigest().add(this.#body.view());
      this.#body = undefined;
    }
    this.#oversized?.add(bytes.subarray(start, end));
    this.#body?.append(bytes, start, end);
  }

  onEnd(): void {
    this.#state = this.#isUnframed ? 'unframed-body' : 'separator';
  }

  get #mostRecordBytes(): number {
    return LIMITS.headBytes + this.#options.maxBodyBytes * FRAMING_FACTOR;
  }

  get #tooLarge(): string {
    return `its body is over --copy-buffer-size (${this.#options.maxBodyBytes} bytes)`;
  }

  #read(): void {
    for (let goesOn = true; goesOn; ) {
      try {
        goesOn = this.#step(this.#window.bytes);
      } catch (error) {
        if (!(error instanceof FramingError)) throw error;
        this.#recover(error.message);
      }
    }
  }

  /** Returns false when it needs more bytes. */
  #step(bytes: Buffer): boolean {
    switch (this.#state) {
      case 'stamp':
        return this.#readStamp(bytes);
      case 'message':
        return this.#readMessage(bytes);
      case 'separator':
        if (bytes.length < this.#at + SEPARATOR.length) return false;
        if (!isSeparatorAt(bytes, this.#at)) throw new FramingError('the message does not end where its framing says');
        this.#emit(this.#at + SEPARATOR.length);
        return true;
      default:
        return this.#readToSeparator(bytes);
    }
  }

  #readStamp(bytes: Buffer): boolean {
    this.#recordOffset = this.#window.startOffset;
    const lineEnd = bytes.indexOf(0x0a);
    if (lineEnd < 0 && bytes.length < LONGEST_STAMP_BYTES) return false;
    // Blank lines and spare separators stand where files were joined or edited.
    if (lineEnd === 0 || (lineEnd === MONKEYS.length && MONKEYS.compare(bytes, 0, lineEnd) === 0)) {
      this.#window.advance(lineEnd + 1);
      return true;
    }
    this.#stamp =
      lineEnd < LONGEST_STAMP_BYTES ? parseStamp(bytes.toString('latin1', 0, Math.max(0, lineEnd))) : undefined;
    if (!this.#stamp) throw new FramingError('its first line is not TYPE ID NANOSECONDS');
    this.#at = lineEnd + 1;
    this.#state = 'message';
    return true;
  }

  #readMessage(bytes: Buffer): boolean {
    if (this.#at === bytes.length) return false;
    if (!this.#message) this.#bodyStart = undefined;
    // An answer to a HEAD may end here, which only a whole separator shows.
    if (this.#at === this.#bodyStart && this.#stamp?.type !== REQUEST && beginsSeparator(bytes, this.#at)) return false;
    this.#at = this.#framer.step(bytes, this.#at);
    if (this.#message) this.#bodyStart ??= this.#at;
    if (this.#oversized) this.#forget(this.#at);
    else if (this.#at > this.#mostRecordBytes) throw new FramingError(this.#tooLarge);
    return true;
  }

  #readToSeparator(bytes: Buffer): boolean {
    const isBody = this.#state === 'unframed-body';
    const start = this.#bodyStart ?? 0;
    const found = isSeparatorAt(bytes, this.#at) ? this.#at : bytes.indexOf(SEPARATOR, this.#at);
    if (isBody && (found < 0 ? bytes.length - SEPARATOR.length : found) - start > this.#options.maxBodyBytes) {
      throw new FramingError(this.#tooLarge);
    }
    if (found < 0) {
      this.#at = Math.max(this.#at, bytes.length - SEPARATOR.length);
      if (!isBody) this.#forget(this.#at);
      return false;
    }
    if (!isBody) this.#beginRecord(found + SEPARATOR.length);
    else {
      if (found > start) (this.#message as Request).body = Buffer.from(bytes.subarray(start, found));
      this.#emit(found + SEPARATOR.length);
    }
    return true;
  }

  get #isAtUnframedRequestBody(): boolean {
    return this.#state === 'unframed-body' && this.#stamp?.type === REQUEST && this.#at === this.#bodyStart;
  }

  #emit(end: number): void {
    const message = this.#message as Request | Response;
    const { type, id, nanoseconds, latencyNanoseconds } = this.#stamp as Stamp;
    const oversized = this.#oversized;
    if (this.#body) message.body = this.#body.toBuffer();
    if (oversized) this.#options.onDamage(this.#recordOffset, this.#tooLarge, this.#damagedRecord(true));
    this.#beginRecord(end);
    if (oversized) {
      const { bytes } = oversized;
      const partial = { kind: 'too large', message: message as Response, bytes, digest: oversized.toString() } as const;
      if (type === APP_RESPONSE)
        this.#options.onRecord({ type, id, nanoseconds, latencyNanoseconds, message, partial });
      return;
    }
    this.#lastGoodOffset = this.#window.startOffset;
    this.#options.onRecord({ type, id, nanoseconds, latencyNanoseconds, message });
  }

  #recover(problem: string): void {
    const start = this.#bodyStart;
    this.#framer = new Framer(this);
    this.#body = undefined;
    // The answer to a HEAD that we have not seen states a length, and has no body.
    if (this.#stamp?.type !== REQUEST && start !== undefined && isSeparatorAt(this.#window.bytes, start)) {
      return this.#emit(start + SEPARATOR.length);
    }
    const isTooLarge = this.#oversized !== undefined || problem === this.#tooLarge;
    this.#options.onDamage(this.#recordOffset, isTooLarge ? this.#tooLarge : problem, this.#damagedRecord(isTooLarge));
    this.#beginRecord(0);
    this.#state = 'lost';
  }

  #damagedRecord(isTooLarge: boolean): DamagedRecord {
    const isResponse = this.#state !== 'stamp' && this.#stamp?.type !== REQUEST;
    return { isResponse, isTooLarge, request: isResponse ? undefined : (this.#message as Request | undefined) };
  }

  #beginRecord(at: number): void {
    this.#forget(at);
    this.#state = 'stamp';
    this.#message = undefined;
    this.#body = undefined;
    this.#oversized = undefined;
  }

  #forget(count: number): void {
    this.#window.advance(count);
    this.#at = 0;
    this.#bodyStart = undefined;
  }

  #rememberHead(id: string): void {
    this.#headRequests.add(id);
    if (this.#headRequests.size > LIMITS.awaitedResponses)
      this.#headRequests.delete(this.#headRequests.values().next().value as string);
  }
}

/** True when the bytes from `at` on are the start of a separator, or none at all. */
function beginsSeparator(bytes: Buffer, at: number): boolean {
  const length = bytes.length - at;
  return length < SEPARATOR.length && SEPARATOR.compare(bytes, at, bytes.length, 0, length) === 0;
}

function isSeparatorAt(bytes: Buffer, at: number): boolean {
  for (let index = 0; index < SEPARATOR.length; index++) if (bytes[at + index] !== SEPARATOR[index]) return false;
  return true;
}
