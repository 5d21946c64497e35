import { ByteCollector } from '../../core/http/byte-collector.ts';
import { Framer, type MessageReader } from '../../core/http/framer.ts';
import {
  type Framing,
  FramingError,
  hasUsableTarget,
  parseAnyRequestHead,
  requestFraming,
} from '../../core/http/head.ts';
import {
  COPY_MARK,
  type Field,
  fieldValue,
  isInterim,
  keepsAlive,
  NO_BYTES,
  type Request,
  type Response,
  withField,
} from '../../core/http/message.ts';
import { ProxyPreamble } from '../../core/http/proxy-preamble.ts';
import { CONTINUE } from '../../core/http/status.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Loss } from '../../core/observe/counters.ts';
import type { Intake } from '../../core/pipeline/admission.ts';
import type { MemoryHolder } from '../../core/pipeline/memory-budget.ts';
import { Capture, type CaptureOptions } from './capture.ts';
import type { Tap } from './relay.ts';
import { ResponseReader } from './response-reader.ts';

export interface HttpTapOptions extends CaptureOptions {
  readonly intake: Intake;
  /** Is told why a connection is no longer copied. The cause never quotes traffic. */
  readonly onStop?: (cause: string) => void;
  readonly onRedirect?: (location: string) => void;
}

export const SPEAKS_HTTP_2 = 'the client speaks HTTP/2';
export const SPEAKS_TLS = 'the client speaks TLS';
const TLS_HANDSHAKE = 0x16;

/** `paused`: the client asked to switch protocols, and what its next bytes are depends on the app's answer. */
type State = 'reading' | 'paused' | 'stopped';

/** Finds the exchanges in one relay's bytes, and feeds them to the pipeline. */
export class HttpTap implements Tap, MessageReader, MemoryHolder {
  readonly #options: HttpTapOptions;
  readonly #addedField: Field | undefined;
  readonly #framer: Framer = new Framer(this);
  readonly #responses: ResponseReader;
  /** Undefined once the first bytes have been looked at. */
  #preamble: ProxyPreamble | undefined = new ProxyPreamble();
  #state: State = 'reading';
  #stateAfterRequest: State = 'reading';
  /** The request whose body is being read, and its capture if it is wanted. */
  #request: Request | undefined;
  #capture: Capture | undefined;
  #mayWithholdBody = false;
  #heldWhilePaused: ByteCollector | undefined;

  constructor(options: HttpTapOptions, addedField?: Field) {
    this.#options = options;
    this.#addedField = addedField;
    this.#responses = new ResponseReader(options.onRedirect);
  }

  fromClient(received: Buffer): void {
    let bytes = received;
    let offset = 0;
    try {
      if (this.#preamble) bytes = this.#afterPreamble(this.#preamble, received);
      while (offset < bytes.length && this.#state === 'reading') offset = this.#framer.step(bytes, offset);
    } catch (error) {
      if (!(error instanceof FramingError)) throw error;
      this.#stop('skipped_malformed', true);
      this.#options.onStop?.(error.message);
    }
    if (this.#state === 'paused') this.#hold(bytes.subarray(offset));
    this.#capture?.chargeBudget();
    this.#options.budget.hold(this, this.#framer.heldBytes + (this.#heldWhilePaused?.capacity ?? 0));
  }

  fromApp(bytes: Buffer): void {
    this.#responses.push(bytes);
    if (this.#state === 'paused' && this.#responses.isLost) this.#stop('skipped_malformed');
  }

  appEnded(): void {
    this.#responses.finish();
  }

  close(): void {
    this.#stop('skipped_abandoned');
    this.#responses.stop();
  }

  evict(): void {
    this.#stop('dropped_memory');
    this.#options.onStop?.('a half-read head had to give way within --memory-limit');
  }

  onHead(text: string): Framing {
    const parsed = parseClientHead(text);
    const request = this.#addedField ? withField(parsed, this.#addedField) : parsed;
    const framing = requestFraming(request);
    const { method } = request;
    const maySwitch = method === 'CONNECT' || fieldValue(request, 'upgrade') !== undefined;
    this.#request = request;
    this.#mayWithholdBody = framing !== 0 && fieldValue(request, 'expect') !== undefined;
    // An app ignores whatever follows the last request of a connection, so that must not be copied either.
    if (!keepsAlive(request)) this.#stateAfterRequest = 'stopped';
    else this.#stateAfterRequest = maySwitch ? 'paused' : 'reading';
    const capture = beginCapture(request, framing, this.#options);
    this.#capture = capture;

    const onHead = maySwitch || this.#mayWithholdBody ? this.#watchAnswer(request, maySwitch) : undefined;
    const matters = onHead !== undefined || method === 'HEAD' || capture?.awaitsResponse;
    this.#responses.expect(matters ? { method, capture, onHead } : undefined);
    return framing;
  }

  onBody(bytes: Buffer, start: number, end: number): void {
    this.#mayWithholdBody = false;
    this.#capture?.addToRequest(bytes, start, end);
  }

  onEnd(): void {
    const capture = this.#capture;
    this.#request = undefined;
    this.#capture = undefined;
    this.#state = this.#stateAfterRequest;
    capture?.endRequest();
  }

  #afterPreamble(preamble: ProxyPreamble, bytes: Buffer): Buffer {
    const rest = preamble.skip(bytes);
    if (!rest?.length) return NO_BYTES;
    this.#preamble = undefined;
    if (rest[0] === TLS_HANDSHAKE) throw new FramingError(SPEAKS_TLS);
    return rest;
  }

  #watchAnswer(request: Request, maySwitch: boolean): (response: Response) => void {
    return (response) => {
      const isUnfinished = this.#request === request;
      if (isInterim(response)) {
        if (isUnfinished && response.status === CONTINUE) this.#mayWithholdBody = false;
      } else if (this.#responses.isLost || (isUnfinished && this.#mayWithholdBody)) {
        // After a refused Expect, the next bytes may be the body or a new request (RFC 9110, 10.1.1).
        this.#stop('skipped_abandoned');
        this.#options.onStop?.(
          maySwitch
            ? 'it has switched protocols, as for a WebSocket'
            : 'the app refused a body that the client had announced',
        );
      } else if (maySwitch) {
        this.#carryOn();
      }
    };
  }

  #hold(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.#heldWhilePaused ??= new ByteCollector(LIMITS.upgradeHoldBytes);
    if (this.#heldWhilePaused.length + bytes.length > LIMITS.upgradeHoldBytes) this.#stop('skipped_malformed');
    else this.#heldWhilePaused.append(bytes);
  }

  /** The app declined to switch protocols. */
  #carryOn(): void {
    if (this.#stateAfterRequest === 'paused') this.#stateAfterRequest = 'reading';
    if (this.#state !== 'paused') return;
    const held = this.#heldWhilePaused;
    this.#heldWhilePaused = undefined;
    this.#state = 'reading';
    if (held) this.fromClient(held.view());
  }

  /** Reads no further requests from this connection, and accounts for the one under way. */
  #stop(loss: Loss, hasBegun: boolean = !this.#framer.betweenMessages): void {
    if (this.#state === 'stopped') return;
    this.#state = 'stopped';
    if (this.#request) this.#capture?.abandon(loss);
    else if (hasBegun) this.#options.intake.refuse(loss);
    this.#request = undefined;
    this.#capture = undefined;
    this.#heldWhilePaused = undefined;
    this.#framer.discard();
    this.#options.budget.hold(this, 0);
  }
}

export function parseClientHead(text: string): Request {
  if (text.startsWith('PRI * HTTP/2')) throw new FramingError(SPEAKS_HTTP_2);
  return parseAnyRequestHead(text);
}

/** Undefined for a request that no output wants, or that cannot be copied. */
export function beginCapture(request: Request, framing: Framing, options: HttpTapOptions): Capture | undefined {
  const { intake, takesAll } = options;
  if (!takesAll && fieldValue(request, COPY_MARK.key) !== undefined) return void intake.refuse('skipped_copy', request);
  if (request.method === 'CONNECT') return void intake.refuse('skipped_tunnel');
  // Its framing is certain all the same, so the requests after it can be copied.
  if (!hasUsableTarget(request)) return void intake.refuse('skipped_malformed');
  const admission = intake.admit(request);
  return admission && new Capture(request, framing, admission, options);
}
