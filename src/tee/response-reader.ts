import { Framer, type MessageReader } from '../http/framer.ts';
import { type Framing, FramingError, parseResponseHead, responseFraming, skimResponseHead } from '../http/head.ts';
import { isInterim, type Response } from '../http/message.ts';
import { LIMITS } from '../limits.ts';
import type { Capture } from './capture.ts';

/** A request whose response matters. */
export interface Question {
  readonly method: string;
  readonly capture: Capture | undefined;
  /** Gets each head that answers it, interim ones too. */
  readonly onHead?: ((response: Response) => void) | undefined;
}

/** Follows the app's side of a connection, and pairs each response with its request by their order. */
export class ResponseReader implements MessageReader {
  readonly #framer: Framer = new Framer(this);
  /** Requests whose responses do not matter are only counted, so endless pipelining costs no memory. */
  readonly #questions = new Map<number, Question>();
  #asked = 0;
  #answered = 0;
  #capture: Capture | undefined;
  #isLost = false;

  /** True once responses can no longer be told apart: after garbage, or a switch of protocol. */
  get isLost(): boolean {
    return this.#isLost;
  }

  /** Called for every request, in order. */
  expect(question: Question | undefined): void {
    if (question) this.#questions.set(this.#asked, question);
    this.#asked++;
    if (this.#isLost || this.#questions.size > LIMITS.awaitedResponses) this.stop();
  }

  push(bytes: Buffer): void {
    try {
      for (let offset = 0; offset < bytes.length && !this.#isLost; ) offset = this.#framer.step(bytes, offset);
    } catch (error) {
      if (!(error instanceof FramingError)) throw error;
      this.stop();
    }
    this.#capture?.claimRoom();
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
    for (const { capture } of this.#questions.values()) capture?.giveUpOnResponse();
    this.#questions.clear();
  }

  onHead(text: string): Framing {
    if (this.#answered === this.#asked) throw new FramingError('a response to no request');
    const question = this.#questions.get(this.#answered);
    const response = question ? parseResponseHead(text) : skimResponseHead(text);
    const framing = responseFraming(response, question?.method ?? 'GET');
    if (!isInterim(response)) {
      this.#questions.delete(this.#answered++);
      this.#capture = question?.capture;
      this.#capture?.beginResponse(response, framing);
      this.#isLost = response.status === 101 || (question?.method === 'CONNECT' && response.status < 300);
    }
    question?.onHead?.(response);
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
