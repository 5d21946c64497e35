import net, { type Socket } from 'node:net';
import { aborted } from '../../core/helpers/time.ts';
import { Framer, type MessageReader } from '../../core/http/framer.ts';
import { type Framing, FramingError, requestFraming } from '../../core/http/head.ts';
import { fieldValue, keepsAlive, makeField, type Request, withField } from '../../core/http/message.ts';
import { LIMITS } from '../../core/limits.ts';
import { type ListenAddress, listen, onLoopbackByDefault } from '../../core/net/listen.ts';
import type { Log } from '../../core/observe/log.ts';
import type { MemoryHolder } from '../../core/pipeline/memory-budget.ts';
import type { Capture } from '../../proxy/tee/capture.ts';
import { beginCapture, type HttpTapOptions, parseClientHead } from '../../proxy/tee/http-tap.ts';
import { closable, logListening } from './server.ts';

const CONTINUE = 'HTTP/1.1 100 Continue\r\n\r\n';
const ACCEPTED = 'HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n';
const REFUSED = 'HTTP/1.1 400 Bad Request\r\nContent-Length: 0\r\nConnection: close\r\n\r\n';
/** Envoy adds this to a copy's host, before or after the port. */
const SHADOW = /-shadow(?=(?::\d+)?$)/;

/** Takes the copies that another proxy mirrors, until `signal` aborts. */
export async function runHttpInput(
  address: ListenAddress,
  options: HttpTapOptions,
  log: Log,
  signal: AbortSignal,
): Promise<void> {
  const server = net.createServer({ noDelay: true }, (socket) => new MirroredConnection(socket, options, log));
  const close = closable(server);
  logListening(log, 'http', await listen(server, onLoopbackByDefault(address)), address);
  await aborted(signal);
  close();
}

/** Answers each request as soon as it has been read, since nginx holds a real client up until then. */
class MirroredConnection implements MessageReader, MemoryHolder {
  readonly #socket: Socket;
  readonly #options: HttpTapOptions;
  readonly #log: Log;
  readonly #framer: Framer = new Framer(this);
  #capture: Capture | undefined;
  #keepsAlive = true;

  constructor(socket: Socket, options: HttpTapOptions, log: Log) {
    this.#socket = socket;
    this.#options = options;
    this.#log = log;
    socket.setTimeout(LIMITS.mirrorSilenceMs, () => socket.destroy());
    socket.on('data', (bytes: Buffer) => this.#read(bytes)).on('drain', () => socket.resume());
    socket.on('close', () => {
      this.#capture?.abandon('skipped_abandoned');
      options.budget.hold(this, 0);
    });
  }

  onHead(text: string): Framing {
    const request = withoutShadow(parseClientHead(text));
    const framing = requestFraming(request);
    this.#keepsAlive = keepsAlive(request);
    this.#capture = beginCapture(request, framing, this.#options);
    // The app's answer went to the proxy.
    this.#capture?.giveUpOnResponse();
    if (framing !== 0 && fieldValue(request, 'expect') !== undefined) this.#socket.write(CONTINUE);
    return framing;
  }

  onBody(bytes: Buffer, start: number, end: number): void {
    this.#capture?.addToRequest(bytes, start, end);
  }

  onEnd(): void {
    const capture = this.#capture;
    this.#capture = undefined;
    if (!this.#keepsAlive) this.#socket.end(`${ACCEPTED}Connection: close\r\n\r\n`);
    else if (!this.#socket.write(`${ACCEPTED}Connection: keep-alive\r\n\r\n`)) this.#socket.pause();
    capture?.endRequest();
  }

  evict(): void {
    if (!this.#capture) this.#options.intake.refuse('dropped_memory');
    this.#socket.destroy();
  }

  #read(bytes: Buffer): void {
    try {
      for (let offset = 0; offset < bytes.length && this.#socket.writable; ) offset = this.#framer.step(bytes, offset);
    } catch (error) {
      if (!(error instanceof FramingError)) throw error;
      if (this.#capture) this.#capture.abandon('skipped_malformed');
      else this.#options.intake.refuse('skipped_malformed');
      this.#capture = undefined;
      const message = 'have the proxy send its copies as plain HTTP/1.1';
      this.#log.once(`input ${error.message}`, 'input-closed', { cause: error.message, message });
      this.#socket.end(REFUSED);
    }
    this.#capture?.chargeBudget();
    this.#options.budget.hold(this, this.#framer.heldBytes);
  }
}

function withoutShadow(request: Request): Request {
  const host = fieldValue(request, 'host') ?? '';
  return SHADOW.test(host) ? withField(request, makeField('Host', host.replace(SHADOW, ''))) : request;
}
