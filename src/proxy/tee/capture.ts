import { BodyDigest } from '../../core/http/body-digest.ts';
import { ByteCollector } from '../../core/http/byte-collector.ts';
import type { Framing } from '../../core/http/head.ts';
import { isEventStream, NO_BYTES, type Request, type Response, weightOf } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Admission } from '../../core/pipeline/admission.ts';
import { asWhole, type Exchange, type KnownResponse } from '../../core/pipeline/exchange.ts';
import type { MemoryBudget, MemoryHolder } from '../../core/pipeline/memory-budget.ts';
import { nanosecondsNow } from './clock.ts';

export interface CaptureOptions {
  readonly budget: MemoryBudget;
  readonly maxBodyBytes: number;
  readonly nextId: () => string;
  /** For the recording proxy: copies are taken too, and event streams are kept as far as they go. */
  readonly takesAll?: boolean;
  /** For comparing: a response that is too large to keep is read to its end, for its size and hash. */
  readonly hashesLargeBodies?: boolean;
}

/** One exchange while it is being read. A request is delivered whole or not at all; its response, if it can be had. */
export class Capture implements MemoryHolder {
  readonly #options: CaptureOptions;
  readonly #admission: Admission;
  readonly #id: string;
  readonly #nanoseconds: bigint = nanosecondsNow();
  /** Undefined once the capture has ended, well or badly. */
  #request: Request | undefined;
  #requestBody: ByteCollector | undefined;
  #requestEndedAt: number | undefined;
  #response: Response | undefined;
  #responseBody: ByteCollector | undefined;
  /** In place of `#responseBody`, once that is too large. */
  #responseDigest: BodyDigest | undefined;
  /** What will be delivered, once the response has ended. */
  #known: KnownResponse | undefined;
  #awaitsResponse: boolean;

  constructor(request: Request, framing: Framing, admission: Admission, options: CaptureOptions) {
    this.#options = options;
    this.#admission = admission;
    this.#id = options.nextId();
    this.#request = request;
    this.#awaitsResponse = admission.wantsResponse;
    if (typeof framing === 'number' && framing > options.maxBodyBytes) this.abandon('skipped_large');
    else this.#requestBody = this.#collectorFor(framing);
  }

  get awaitsResponse(): boolean {
    return this.#awaitsResponse;
  }

  addToRequest(bytes: Buffer, start: number, end: number): void {
    if (!this.#requestBody) return;
    if (this.#requestBody.length + end - start > this.#options.maxBodyBytes) this.abandon('skipped_large');
    else this.#requestBody.keep(bytes, start, end);
  }

  endRequest(): void {
    const request = this.#request;
    if (!request) return;
    if (this.#requestBody) request.body = this.#requestBody.toBuffer();
    this.#requestBody = undefined;
    if (!this.#awaitsResponse) return this.#deliver(request);
    this.#requestEndedAt = performance.now();
    this.#admission.deliverRequest({ id: this.#id, nanoseconds: this.#nanoseconds, request });
    this.chargeBudget();
  }

  beginResponse(response: Response, framing: Framing): void {
    if (!this.#awaitsResponse) return;
    const { takesAll, maxBodyBytes } = this.#options;
    this.#response = response;
    if (framing !== 0 && !takesAll && isEventStream(response)) this.#endTooLarge();
    else if (typeof framing === 'number' && framing > maxBodyBytes) this.#outgrow(framing);
    else this.#responseBody = this.#collectorFor(framing);
  }

  addToResponse(bytes: Buffer, start: number, end: number): void {
    const length = (this.#responseBody?.length ?? this.#responseDigest?.bytes ?? 0) + end - start;
    if (this.#responseBody && length > this.#options.maxBodyBytes) this.#outgrow(length);
    if (this.#responseDigest && length > LIMITS.hashedBodyBytes) this.#endTooLarge(length);
    this.#responseBody?.append(bytes, start, end);
    this.#responseDigest?.add(bytes.subarray(start, end));
  }

  endResponse(): void {
    const digest = this.#responseDigest;
    if (digest) return this.#endTooLarge(digest.bytes, digest.toString());
    if (this.#response && this.#responseBody) this.#response.body = this.#responseBody.toBuffer();
    this.#end(asWhole(this.#response));
  }

  giveUpOnResponse(): void {
    if (this.#responseDigest) this.#endTooLarge(this.#responseDigest.bytes);
    // An event stream has no end but that somebody leaves.
    else if (this.#options.takesAll && this.#response && isEventStream(this.#response)) this.endResponse();
    else this.#end(undefined);
  }

  /** Called after each read that leaves the capture unfinished. */
  chargeBudget(): void {
    if (!this.#request) return;
    const collected = (this.#requestBody?.capacity ?? 0) + (this.#responseBody?.capacity ?? 0);
    this.#options.budget.hold(
      this,
      weightOf(this.#request) + (this.#response ? weightOf(this.#response) : 0) + collected,
    );
  }

  evict(): void {
    if (this.#requestEndedAt === undefined) this.abandon('dropped_memory');
    else if (this.#responseBody) this.#outgrow(this.#responseBody.length);
    else this.#endTooLarge();
  }

  abandon(loss: Loss): void {
    this.#admission.forfeit(loss);
    this.#release();
  }

  /** `bytes` is how large the response's body is at least. */
  #outgrow(bytes: number): void {
    if (!this.#options.hashesLargeBodies || bytes > LIMITS.hashedBodyBytes) return this.#endTooLarge(bytes);
    this.#responseDigest = new BodyDigest().add(this.#responseBody?.view() ?? NO_BYTES);
    this.#responseBody = undefined;
  }

  #endTooLarge(bytes?: number, digest?: string): void {
    this.#end({ kind: 'too large', message: this.#response, bytes, digest });
  }

  #end(response: KnownResponse | undefined): void {
    if (!this.#awaitsResponse) return;
    this.#known = response;
    this.#responseBody = undefined;
    this.#responseDigest = undefined;
    this.#awaitsResponse = false;
    if (this.#request && this.#requestEndedAt !== undefined) this.#deliver(this.#request);
  }

  #collectorFor(framing: Framing): ByteCollector | undefined {
    if (framing === 0) return undefined;
    return new ByteCollector(typeof framing === 'number' ? framing : this.#options.maxBodyBytes);
  }

  #deliver(request: Request): void {
    const exchange: Exchange = {
      id: this.#id,
      nanoseconds: this.#nanoseconds,
      request,
      response: this.#known,
      latencyMs: this.#requestEndedAt === undefined ? 0 : performance.now() - this.#requestEndedAt,
    };
    this.#release();
    this.#admission.deliver(exchange);
  }

  #release(): void {
    this.#request = undefined;
    this.#requestBody = undefined;
    this.#response = undefined;
    this.#responseBody = undefined;
    this.#responseDigest = undefined;
    this.#known = undefined;
    this.#awaitsResponse = false;
    this.#options.budget.hold(this, 0);
  }
}
