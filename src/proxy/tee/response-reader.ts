import { Framer, type MessageReader } from '../../core/http/framer.ts';
import {
  type Framing,
  FramingError,
  parseResponseHead,
  responseFraming,
  skimResponseHead,
} from '../../core/http/head.ts';
import { fieldValue, isInterim, type Response } from '../../core/http/message.ts';
import { isRedirection, isSuccess, SWITCHING_PROTOCOLS } from '../../core/http/status.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Capture } from './capture.ts';

/** A request whose response matters. */
export interface AwaitedResponse {
  readonly method: string;
  readonly capture: Capture | undefined;
  /** Gets each head that answers it, interim ones too. */
  readonly onHead?: ((response: Response) => void) | undefined;
}

/** Follows the app's side of a connection, and pairs each response with its request by their order. */
export class ResponseReader implements MessageReader {
  readonly #framer: Framer = new Framer(this);
  /** Requests whose responses do not matter are only counted, so endless pipelining costs no memory. */
  readonly #awaited: { readonly number: number; readonly awaited: AwaitedResponse }[] = [];
  #asked = 0;
  #answered = 0;
  #capture: Capture | undefined;
  #isLost = false;
  readonly #onRedirect: ((location: string) => void) | undefined;

  constructor(onRedirect?: (location: string) => void) {
    this.#onRedirect = onRedirect;
  }

  /** True once responses can no longer be told apart: after garbage, or a switch of protocol. */
  get isLost(): boolean {
    return this.#isLost;
  }

  /** Called for every request, in order. */
  expect(awaited: AwaitedResponse | undefined): void {
    if (awaited) this.#awaited.push({ number: this.#asked, awaited });
    this.#asked++;
    if (this.#isLost || this.#awaited.length > LIMITS.awaitedResponses) this.stop();
  }

  push(bytes: Buffer): void {
    try {
      for (let offset = 0; offset < bytes.length && !this.#isLost; ) offset = this.#framer.step(bytes, offset);
    } catch (error) {
      if (!(error instanceof FramingError)) throw error;
      this.stop();
    }
    this.#capture?.chargeBudget();
  }

  finish(): void {
    if (!this.#isLost) this.#framer.finish();
    this.stop();
  }

  stop(): void {
    this.#isLost = true;
    this.#framer.discard();
    this.#capture?.giveUpOnResponse();
    this.#capture = undefined;
    for (const { awaited } of this.#awaited.splice(0)) awaited.capture?.giveUpOnResponse();
  }

  onHead(text: string): Framing {
    if (this.#answered === this.#asked) throw new FramingError('a response to no request');
    const [next] = this.#awaited;
    const awaited = next?.number === this.#answered ? next.awaited : undefined;
    const response = awaited ? parseResponseHead(text) : skimResponseHead(text);
    const framing = responseFraming(response, awaited?.method ?? 'GET');
    if (!isInterim(response)) {
      this.#answered++;
      if (awaited) this.#awaited.shift();
      this.#capture = awaited?.capture;
      this.#capture?.beginResponse(response, framing);
      this.#isLost =
        response.status === SWITCHING_PROTOCOLS || (awaited?.method === 'CONNECT' && isSuccess(response.status));
    }
    if (isRedirection(response.status)) this.#onRedirect?.(fieldValue(response, 'location') ?? '');
    awaited?.onHead?.(response);
    return framing;
  }

  onBody(bytes: Buffer, start: number, end: number): void {
    this.#capture?.addToResponse(bytes, start, end);
  }

  onEnd(): void {
    this.#capture?.endResponse();
    this.#capture = undefined;
  }
}
