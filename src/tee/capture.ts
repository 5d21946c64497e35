import { ByteCollector } from '../http/byte-collector.ts';
import type { Framing } from '../http/head.ts';
import { isEventStream, type Request, type Response, weightOf } from '../http/message.ts';
import type { Loss } from '../observe/counters.ts';
import type { Admission } from '../pipeline/admission.ts';
import type { Exchange } from '../pipeline/exchange.ts';
import type { MemoryBudget, MemoryHolder } from '../pipeline/memory-budget.ts';
import { nanosecondsNow } from './clock.ts';

export interface CaptureOptions {
  readonly budget: MemoryBudget;
  readonly maxBodyBytes: number;
  readonly nextId: () => string;
  /** For the recording proxy: copies are taken too, and event streams are kept as far as they go. */
  readonly takesAll?: boolean;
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
  #awaitsResponse: boolean;
  #isResponseTooLarge = false;
  #responseHead: Response | undefined;
  #responseBytes: number | undefined;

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
    else this.#requestBody.append(bytes, start, end);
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
    const isEndless = framing !== 0 && !this.#options.takesAll && isEventStream(response);
    this.#response = response;
    if (isEndless || (typeof framing === 'number' && framing > this.#options.maxBodyBytes)) return this.#outgrown();
    this.#responseBody = this.#collectorFor(framing);
  }

  addToResponse(bytes: Buffer, start: number, end: number): void {
    if (!this.#responseBody) return;
    const length = this.#responseBody.length + end - start;
    if (length > this.#options.maxBodyBytes) this.#outgrown(length);
    else this.#responseBody.append(bytes, start, end);
  }

  endResponse(): void {
    if (!this.#awaitsResponse) return;
    if (this.#response && this.#responseBody) this.#response.body = this.#responseBody.toBuffer();
    this.#responseBody = undefined;
    this.#awaitsResponse = false;
    if (this.#request && this.#requestEndedAt !== undefined) this.#deliver(this.#request);
  }

  giveUpOnResponse(): void {
    if (!this.#awaitsResponse) return;
    // An event stream has no end but that somebody leaves.
    const isKept =
      this.#options.takesAll && !this.#isResponseTooLarge && this.#response && isEventStream(this.#response);
    if (!isKept) this.#response = undefined;
    this.endResponse();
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
    else this.#outgrown();
  }

  abandon(loss: Loss): void {
    this.#admission.forfeit(loss);
    this.#release();
  }

  #outgrown(bytes?: number): void {
    this.#responseBytes = bytes;
    this.#isResponseTooLarge = true;
    this.#responseHead = this.#response;
    this.giveUpOnResponse();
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
      response: this.#response,
      latencyMs: this.#requestEndedAt === undefined ? 0 : performance.now() - this.#requestEndedAt,
      isResponseTooLarge: this.#isResponseTooLarge,
      responseHead: this.#responseHead,
      responseBytes: this.#responseBytes,
    };
    this.#release();
    this.#admission.deliver(exchange);
  }

  #release(): void {
    this.#request = undefined;
    this.#requestBody = undefined;
    this.#response = undefined;
    this.#responseBody = undefined;
    this.#awaitsResponse = false;
    this.#options.budget.hold(this, 0);
  }
}
