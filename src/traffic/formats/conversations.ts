import type { Framer } from '../../core/http/framer.ts';
import {
  FramingError,
  parseRequestHead,
  parseResponseHead,
  requestFraming,
  responseFraming,
} from '../../core/http/head.ts';
import { isInterim, type Request, type Response } from '../../core/http/message.ts';
import { joinMessage, requestHead, responseHead } from '../../core/http/serialize.ts';
import { messageFramer } from '../../core/http/whole-message.ts';
import { ignore } from '../../core/net/sockets.ts';
import { asWhole, type Exchange, idMaker, toMilliseconds, toNanoseconds } from '../../core/pipeline/exchange.ts';
import type { OnDamage } from './damage.ts';
import { tightened } from './loose-http.ts';
import { type Address, formatEndpoint, localRecording, type TrafficLog, type Transmission } from './recording.ts';

// Between a recording's transmissions, which are bytes, and the HTTP exchanges in them.

export interface Turn {
  readonly conversation: Conversation;
  readonly request: Request;
  readonly time: number | undefined;
  readonly isSecure: boolean | undefined;
  response?: Response;
  latencyMs?: number | undefined;
}

/** The start of any answer but a 1xx. */
const FINAL_ANSWER = /^HTTP\/1\.. [^1]/;

/** One connection of a recording. */
export class Conversation {
  readonly client: Address | undefined;
  readonly server: Address | undefined;
  readonly turns: Turn[] = [];
  requestsLost = 0;
  readonly #onTurn: (turn: Turn) => void;
  #requests: Framer = this.#requestFramer();
  #responses: Framer = this.#responseFramer();
  #answered = 0;
  #time: number | undefined;
  #isSecure: boolean | undefined;

  constructor(client: Address | undefined, server: Address | undefined, onTurn: (turn: Turn) => void) {
    this.client = client;
    this.server = server;
    this.#onTurn = onTurn;
  }

  /** Gives the problem with a transmission that is not HTTP. The next one is read afresh. */
  read({ src, raw, time, isSecure }: Transmission): string | undefined {
    const isRequest = formatEndpoint(src) === formatEndpoint(this.client);
    if (isRequest) this.finish();
    this.#time = time;
    this.#isSecure = isSecure;
    // The server has answered a request that never ended, so its length was wrong.
    const isCut =
      !isRequest &&
      this.isInRequest &&
      this.#answered === this.turns.length &&
      FINAL_ANSWER.test(raw.toString('latin1', 0, 10));
    try {
      if (isCut) throw new FramingError('the request before it is cut short');
      const framer = isRequest ? this.#requests : this.#responses;
      framer.push(framer.betweenMessages ? tightened(raw) : raw);
      return undefined;
    } catch (error) {
      if (!(error instanceof FramingError)) throw error;
      if (isRequest || isCut) this.requestsLost++;
      this.#requests = this.#requestFramer();
      this.#responses = this.#responseFramer();
      this.#answered = this.turns.length;
      return error.message;
    }
  }

  get isInRequest(): boolean {
    return !this.#requests.betweenMessages;
  }

  finish(): void {
    this.#responses.finish();
  }

  #requestFramer(): Framer {
    return messageFramer(parseRequestHead, requestFraming, (request) => {
      const turn = { conversation: this, request, time: this.#time, isSecure: this.#isSecure };
      this.turns.push(turn);
      this.#onTurn(turn);
    });
  }

  #responseFramer(): Framer {
    const method = (): string => this.turns[this.#answered]?.request.method ?? 'GET';
    return messageFramer(
      parseResponseHead,
      (response) => responseFraming(response, method()),
      (response) => {
        const turn = this.turns[this.#answered];
        if (!turn || isInterim(response)) return;
        this.#answered++;
        turn.response = response;
        turn.latencyMs = turn.time && this.#time && this.#time - turn.time;
      },
    );
  }
}

/** The recording's requests, in order. */
export function readTurns({ transmissions }: TrafficLog, onDamage: OnDamage = ignore): Turn[] {
  const turns: Turn[] = [];
  const conversations = new Map<string, Conversation>();
  for (const [index, transmission] of transmissions.entries()) {
    const { src, dst, raw } = transmission;
    if (raw.length === 0) continue;
    const key = [formatEndpoint(src), formatEndpoint(dst)].sort().join();
    // A capture may start in the middle of a connection.
    const [client, server] = raw.toString('latin1', 0, 5) === 'HTTP/' ? [dst, src] : [src, dst];
    const conversation = conversations.get(key) ?? new Conversation(client, server, (turn) => turns.push(turn));
    conversations.set(key, conversation);
    const lostBefore = conversation.requestsLost;
    const problem = conversation.read(transmission);
    if (problem) onDamage(index, problem, { isResponse: conversation.requestsLost === lostBefore });
  }
  for (const conversation of conversations.values()) {
    conversation.finish();
    if (conversation.isInRequest) onDamage(transmissions.length - 1, "a connection's last request is cut short");
  }
  return turns;
}

/** Where the recording has no times, its requests are a millisecond apart, which keeps their order. */
export function toExchanges(
  recording: TrafficLog,
  startMs: number,
  onDamage?: OnDamage,
  nextId = idMaker(),
): Exchange[] {
  return readTurns(recording, onDamage).map(({ request, response, time, latencyMs, isSecure }, index) => {
    const nanoseconds = toNanoseconds(1) * BigInt(Math.round(time || startMs + index));
    return { id: nextId(), nanoseconds, request, response: asWhole(response), latencyMs, isSecure };
  });
}

/** A request and its response stand side by side, which is how fakerpc pairs them. */
export function toTransmissions(
  { request, response, nanoseconds, isSecure, latencyMs = 0 }: Exchange,
  client: Address,
  server: Address,
): Transmission[] {
  const time = toMilliseconds(nanoseconds);
  const asked = {
    src: client,
    dst: server,
    raw: joinMessage(requestHead(request), request.body),
    time,
    ...(isSecure && { isSecure }),
  };
  if (response?.kind !== 'whole') return [asked];
  const { message } = response;
  return [
    asked,
    {
      src: server,
      dst: client,
      raw: joinMessage(responseHead(message, request.method), message.body),
      time: time + latencyMs,
    },
  ];
}

const FIRST_CLIENT_PORT = 1024;
const PORTS_PER_HOST = 60_000;

/** A .gor file does not say which connection a request came on, so each gets one of its own. */
export function fromExchanges(exchanges: readonly Exchange[]): TrafficLog {
  const clientOf = (index: number): Address => ({
    ip: `127.0.0.${1 + Math.floor(index / PORTS_PER_HOST)}`,
    port: FIRST_CLIENT_PORT + (index % PORTS_PER_HOST),
  });
  return localRecording(
    exchanges.flatMap((exchange, index) => toTransmissions(exchange, clientOf(index), { ip: '127.0.0.1', port: 80 })),
  );
}
