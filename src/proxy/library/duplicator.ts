import net, { type Server, type Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { LIMITS } from '../../core/limits.ts';
import { ignore, wasReset } from '../../core/net/sockets.ts';
import { randomCount } from '../../core/rules/limit.ts';
import { Relay, type Tap } from '../tee/relay.ts';
import { Feed } from './feed.ts';
import { dialTo, type Host, ServerState, toConnector } from './hosts.ts';

/**
 * Sends the connection's bytes to `host`, whose answers reach the client. Only the first call answers; later ones duplicate.
 * A readable `stream` is sent in place of the connection. One that is only writable receives the connection's bytes.
 */
export type Forward = (host: Host | Writable, stream?: Readable | Writable) => void;

/** As `forward`, but the answers are thrown away. `rate` is copies per connection: 0.1 is one in ten. */
export interface Duplicate {
  (host: Host | Writable, rate?: number): void;
  (host: Host | Writable, stream: Readable | Writable | undefined, rate?: number): void;
}

export type ConnectionHandler = (connection: Socket, forward: Forward, duplicate: Duplicate) => unknown;

/** A TCP server that lets `handler` decide, for each connection, who answers it and who gets copies. */
export function duplicator(handler: ConnectionHandler): Server {
  if (typeof handler !== 'function')
    throw new TypeError('duplicator needs a function: (connection, forward, duplicate) => …');
  const state = new ServerState();
  const server = net.createServer({ allowHalfOpen: true, noDelay: true }, async (connection) => {
    const routing = new Routing(connection, state);
    try {
      await handler(connection, routing.forward, routing.duplicate);
      routing.expectForward();
    } catch (error) {
      routing.dropUnlessForwarded();
      // An 'error' that nobody hears would end the process, and every other connection with it.
      if (server.listenerCount('error') > 0) server.emit('error', error);
      else process.emitWarning(error instanceof Error ? error : String(error));
    }
  });
  return server;
}

function isStream(value: unknown): value is Readable | Writable {
  return typeof (value as Writable | undefined)?.on === 'function';
}

function asHost(host: Host | Writable): Host {
  return isStream(host) ? () => host : host;
}

function isOnlyWritable(value: unknown): value is Writable {
  return isStream(value) && (value as Writable).writable && !(value as Readable).readable;
}

/** Never ends the stream, which other connections may share, and stops for good when it falls behind. */
function tapInto(stream: Writable): Tap {
  let isBehind = false;
  if (!stream.listeners('error').includes(ignore)) stream.on('error', ignore);
  return {
    fromClient(bytes: Buffer): void {
      isBehind ||= !stream.writable || stream.writableLength > LIMITS.twinBacklogBytes;
      if (!isBehind) stream.write(Buffer.from(bytes));
    },
    close: ignore,
  };
}

/** Where one connection's bytes go. */
class Routing {
  readonly #connection: Socket;
  readonly #state: ServerState;
  readonly #feeds = new Map<Readable, Feed>();
  #isForwarded = false;
  #isTooLate = false;

  constructor(connection: Socket, state: ServerState) {
    this.#connection = connection;
    this.#state = state;
    this.#feedOf(connection);
    connection.on('close', () => {
      for (const feed of this.#feeds.values()) feed.close(wasReset(connection));
    });
  }

  readonly forward: Forward = (host, stream) => {
    if (this.#isForwarded || isOnlyWritable(host)) return this.duplicate(host, stream as Readable);
    if (this.#isTooLate) return void this.#connection.destroy();
    const dial = dialTo(asHost(host), this.#state.router);
    const source = this.#sourceFor(stream).backlog;
    new Relay(this.#connection, { dial, source, relays: this.#state.relays, taps: [], onTapError: ignore });
    this.#isForwarded = true;
    for (const { backlog } of this.#feeds.values()) if (backlog !== source) backlog.resume();
  };

  readonly duplicate: Duplicate = (host, stream?: Readable | Writable | number, rate: number = 1) => {
    const copies = typeof stream === 'number' ? stream : rate;
    if (!(copies >= 0 && copies * 100 <= LIMITS.sharePercent))
      throw new RangeError(`a rate is from 0 to ${LIMITS.sharePercent / 100}`);
    const connector = isOnlyWritable(host) ? undefined : toConnector(asHost(host));
    const count = randomCount(copies);
    if (count === 0 && isOnlyWritable(stream)) return;
    const feed = this.#sourceFor(stream);
    for (let made = 0; made < count; made++)
      feed.addTap(() => (connector ? this.#state.openTwin(connector) : tapInto(host as Writable)));
  };

  /** The handler has returned. It may still forward from a timer, but a connection that is only duplicated must flow. */
  expectForward(): void {
    if (this.#isForwarded || this.#connection.destroyed) return;
    const timer = setTimeout(() => {
      if (this.#isForwarded) return;
      this.#isTooLate = true;
      for (const { backlog } of this.#feeds.values()) backlog.resume();
      this.#feedOf(this.#connection).backlog.on('end', () => this.#connection.end());
    }, LIMITS.appRestartMs);
    this.#connection.once('close', () => clearTimeout(timer));
  }

  dropUnlessForwarded(): void {
    if (!this.#isForwarded) this.#connection.destroy();
  }

  #sourceFor(stream: unknown): Feed {
    const own = this.#feedOf(this.#connection);
    if (isOnlyWritable(stream)) own.addTap(() => tapInto(stream));
    return isStream(stream) && !isOnlyWritable(stream) ? this.#feedOf(stream as Readable) : own;
  }

  #feedOf(source: Readable): Feed {
    const known = this.#feeds.get(source);
    if (known) return known;
    const feed = new Feed(source);
    this.#feeds.set(source, feed);
    // Once something answers, a stream that only twins get must never hold the connection back.
    if (this.#isForwarded) feed.backlog.resume();
    return feed;
  }
}
