import type { Socket } from 'node:net';
import { DuplicatorError, messageOf } from '../errors.ts';
import { readTurns, type Turn } from '../formats/conversations.ts';
import type { TrafficLog } from '../formats/recording.ts';
import { type Framing, FramingError, parseRequestHead, requestFraming } from '../http/head.ts';
import { fieldValue, keepsAlive, type Request } from '../http/message.ts';
import { joinMessage, requestHead, responseHead } from '../http/serialize.ts';
import { messageFramer, splitHeaderBody } from '../http/whole-message.ts';
import { LIMITS } from '../limits.ts';
import { ignore } from '../net/sockets.ts';
import { adaptAnswer } from './adapt.ts';
import { AnswerPicker } from './answer-picker.ts';
import { ownAnswer } from './own-answer.ts';
import { endsOf, Service } from './service.ts';

export interface ReplyServerOptions {
  /** Keep serving after everything has been served, and start the repeats again. */
  readonly loop?: boolean;
  /** Answer connection by connection, whatever is asked. */
  readonly inOrder?: boolean;
  /** Refuse a request whose body differs from the recorded one. Otherwise it is answered, with a `warning` event. */
  readonly strict?: boolean | undefined;
  /** Query parameters, form fields and JSON keys that do not count in matching a request. */
  readonly matchIgnore?: readonly string[] | undefined;
}

/** Stands in for a recorded server. It stops by itself once everything has been served, unless it loops. */
export class ReplyServer extends Service {
  readonly #turns: readonly Turn[];
  readonly #options: ReplyServerOptions;
  #picker: AnswerPicker;

  constructor(recording: TrafficLog, options: ReplyServerOptions = {}) {
    super();
    this.#turns = readTurns(recording).filter((turn) => turn.response);
    if (this.#turns.length === 0)
      throw new DuplicatorError('ERR_BAD_RECORDING', 'the recording holds no responses to reply with.');
    this.#options = options;
    this.#picker = this.#newPicker();
  }

  async stop(): Promise<void> {
    await this.close();
    this.#picker = this.#newPicker();
  }

  /** Serves one socket, whether or not the server listens. Resolves when the socket has closed. */
  serve(socket: Socket): Promise<void> {
    this.accept(socket.on('error', ignore));
    return new Promise((resolve) => (socket.closed ? resolve() : socket.once('close', () => resolve())));
  }

  protected accept(socket: Socket): void {
    const { client, server } = endsOf(socket);
    let pick: ((request: Request) => Turn | string) | undefined;
    let unansweredBytes = 0;
    const framingOf = (request: Request): Framing => {
      if (fieldValue(request, 'expect') !== undefined) socket.write('HTTP/1.1 100 Continue\r\n\r\n');
      return requestFraming(request);
    };
    const framer = messageFramer(parseRequestHead, framingOf, (request) => {
      if (!socket.writable) return;
      unansweredBytes = 0;
      // Chosen at the first request, so that a port check uses up no recorded connection.
      pick ??= this.#options.inOrder ? this.#picker.nextConnection() : (asked) => this.#picker.match(asked);
      const { raw, closes } = this.#answer(request, pick(request));
      if (!socket.write(raw)) socket.pause();
      if (closes) socket.end();
      this.emit('transmission', { src: client, dst: server, raw: joinMessage(requestHead(request), request.body) });
      this.emit('transmission', { src: server, dst: client, raw });
      if (this.#picker.isFinished && this.isRunning) void this.stop();
    });
    socket.on('data', (bytes: Buffer) => {
      try {
        unansweredBytes += bytes.length;
        if (unansweredBytes > LIMITS.wholeRecordingBytes)
          throw new FramingError(`a request over ${LIMITS.wholeRecordingBytes} bytes`);
        if (socket.writable) framer.push(bytes);
      } catch (error) {
        if (!(error instanceof FramingError)) throw error;
        socket.end(ownAnswer(400, messageOf(error), true));
      }
    });
    socket.on('drain', () => socket.resume()).on('end', () => socket.end());
    socket.resume();
  }

  #answer(request: Request, found: Turn | string): { raw: Buffer; closes: boolean } {
    let closes = !keepsAlive(request);
    let raw: Buffer;
    this.emit('exchange', typeof found === 'string' ? found : undefined);
    if (typeof found === 'string') {
      raw = ownAnswer(500, found, closes);
    } else {
      const response = adaptAnswer(found, request);
      closes ||= !keepsAlive(response);
      raw = joinMessage(responseHead(response, request.method), response.body);
    }
    return { raw: request.method === 'HEAD' ? splitHeaderBody(raw).header : raw, closes };
  }

  #newPicker(): AnswerPicker {
    return new AnswerPicker(this.#turns, {
      loops: this.#options.loop === true,
      isStrict: this.#options.strict === true,
      ignored: [this.#options.matchIgnore ?? []].flat(),
      onWarning: (message) => this.emit('warning', message),
    });
  }
}
