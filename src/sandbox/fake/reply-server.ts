import type { Socket } from 'node:net';
import { DuplicatorError } from '../../core/errors.ts';
import { fieldValue, type Request, type Response } from '../../core/http/message.ts';
import { joinMessage, requestHead } from '../../core/http/serialize.ts';
import { LIMITS } from '../../core/limits.ts';
import { ignore } from '../../core/net/sockets.ts';
import { readTurns, type Turn } from '../../traffic/formats/conversations.ts';
import type { TrafficLog } from '../../traffic/formats/recording.ts';
import { adaptAnswer } from './adapt.ts';
import { AnswerPicker } from './answer-picker.ts';
import { originAskedFor, withAddress } from './own-address.ts';
import { serveRequests } from './serve-requests.ts';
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
    serveRequests(socket, {
      mostBytes: LIMITS.wholeRecordingBytes,
      missStatus: 500,
      answer: (request) => {
        // Chosen at the first request, so that a port check uses up no recorded connection.
        pick ??= this.#options.inOrder ? this.#picker.nextConnection() : (asked) => this.#picker.match(asked);
        const found = pick(request);
        this.emit('exchange', typeof found === 'string' ? found : undefined);
        return typeof found === 'string' ? found : atOwnAddress(found, request);
      },
      onAnswered: (request, raw) => {
        this.emit('transmission', { src: client, dst: server, raw: joinMessage(requestHead(request), request.body) });
        this.emit('transmission', { src: server, dst: client, raw });
        if (this.#picker.isFinished && this.isRunning) void this.stop();
      },
    });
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

function atOwnAddress(turn: Turn, request: Request): Response {
  const authority = fieldValue(turn.request, 'host');
  const answer = adaptAnswer(turn, request);
  return authority === undefined ? answer : withAddress(answer, { authority }, originAskedFor(request));
}
