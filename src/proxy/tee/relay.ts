import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { KB, LIMITS, SECOND } from '../../core/limits.ts';
import { ignore, isTrueEnd, reset, wasReset } from '../../core/net/sockets.ts';
import type { RelaySet } from './relay-set.ts';

/** A read-only view of a relay. It sees bytes after they were passed on. It may keep a client's, and the app's only for the length of the call. */
export interface Tap {
  fromClient(bytes: Buffer): void;
  fromApp?(bytes: Buffer): void;
  clientEnded?(): void;
  appEnded?(): void;
  /** `wasReset`: the client broke the connection off. */
  close(wasReset?: boolean): void;
}

/** What a dialer tells the relay. */
export interface Caller {
  readonly client: Socket;
  /** The address that the client has connected to, where that is known without a system call. */
  readonly reached: string | undefined;
  connected(app: Socket): void;
  received(bytes: Buffer): void;
  unreachable(): void;
}

export type Dial = (caller: Caller) => void;

export interface RelayOptions {
  readonly dial: Dial;
  readonly relays: RelaySet<Relay>;
  readonly taps: readonly Tap[];
  readonly onTapError: (error: unknown) => void;
  readonly reached?: string | undefined;
  /** What to send to the app in place of the client's own bytes. */
  readonly source?: Readable;
  /** What becomes of the client when the app breaks its connection off. By default it is reset too. */
  readonly onAppReset?: (client: Socket) => void;
}

const LARGE_READ_BYTES = 32 * KB;
// Nagle's algorithm cannot hold up a connection's first write, so one that has no other is spared a system call.
const FIRST_DELAYED_WRITE = 2;
const LONG_TAP_MS = 1;
// Finds clients that vanished without a word.
const KEEP_ALIVE_PROBE_MS = 60 * SECOND;

/** The byte pipe between one client connection and one app connection. Both must allow half-open. */
export class Relay implements Caller {
  /** False while the client has spoken last, and so is likely to be waiting. */
  isAnswered = true;
  readonly client: Socket;
  readonly reached: string | undefined;
  readonly #source: Readable;
  readonly #options: RelayOptions;
  #taps: readonly Tap[];
  #app: Socket | undefined;
  #endsPassed = 0;
  #writesToApp = 0;
  #writesToClient = 0;
  #isProbed = false;
  /** Since when the client has been silent, with the app's side ended. */
  #silentSince: number | undefined;

  constructor(client: Socket, options: RelayOptions) {
    this.client = client;
    this.reached = options.reached;
    this.#source = options.source ?? client;
    this.#options = options;
    this.#taps = options.taps;
    client.on('error', ignore).on('close', () => this.#clientClosed());
    options.relays.add(this);
    options.dial(this);
  }

  connected(app: Socket): void {
    const { client } = this;
    const source = this.#source;
    this.#app = app;
    app.on('error', ignore);
    if (client.destroyed) return void app.destroy();

    const clientEnded = (): void => {
      // Only a client that has spoken last can have a reset hidden behind its bytes.
      if (!this.isAnswered && !isTrueEnd(client)) return;
      this.#endsPassed++;
      passOnEnd(app);
      this.#tell(tellClientEnded, undefined);
    };
    source.on('data', (bytes: Buffer) => {
      if (++this.#writesToApp === FIRST_DELAYED_WRITE) app.setNoDelay();
      if (!app.write(bytes) && !app.destroyed) source.pause();
      this.isAnswered = false;
      this.#silentSince = undefined;
      if (this.#show(tellFromClient, bytes)) giveWay(source, app);
    });
    if (source.readableEnded) clientEnded();
    else source.on('end', clientEnded).resume();

    app.on('drain', () => source.resume());
    client.on('drain', () => app.resume());
    app.on('end', () => {
      if (!isTrueEnd(app)) return;
      this.#endsPassed++;
      passOnEnd(client);
      this.#tell(tellAppEnded, undefined);
    });
    app.on('close', () => {
      if (!this.#endedCleanly(app)) (this.#options.onAppReset ?? resetAfterFlush)(client);
    });
  }

  received(bytes: Buffer): void {
    if (++this.#writesToClient === FIRST_DELAYED_WRITE) this.client.setNoDelay();
    if (!this.#options.relays.buffers.write(this.client, bytes)) this.#app?.pause();
    this.isAnswered = true;
    if (this.#show(tellFromApp, bytes) && this.#app) giveWay(this.#app, this.client);
  }

  unreachable(): void {
    reset(this.client);
  }

  /** Ends the relay once the client has all that the app said. For when the app is gone. */
  finish(): void {
    const { client } = this;
    if (this.#app === undefined || client.writableFinished) client.destroy();
    else client.once('finish', () => client.destroy());
  }

  /** Called every few seconds. */
  sweep(now: number): void {
    const { client } = this;
    if (!this.#isProbed) client.setKeepAlive(true, KEEP_ALIVE_PROBE_MS);
    this.#isProbed = true;
    // A connection that the app has closed costs it nothing, and us two descriptors for as long as the client stays.
    if (!client.writableFinished || this.#app?.writableNeedDrain) return;
    this.#silentSince ??= now;
    if (now - this.#silentSince >= LIMITS.halfClosedMs) client.destroy();
  }

  #endedCleanly(socket: Socket): boolean {
    if (!socket.readableEnded || wasReset(socket)) return false;
    return socket.writableFinished || (this.#endsPassed === 2 && !socket.errored);
  }

  #clientClosed(): void {
    if (this.#app && !this.#endedCleanly(this.client)) resetAfterFlush(this.#app);
    this.#tell(tellClosed, wasReset(this.client));
    this.#taps = [];
    this.#options.relays.delete(this);
  }

  /** Says whether the taps took long, as they do over a read that is full of tiny requests or chunks. */
  #show(news: (tap: Tap, bytes: Buffer) => void, bytes: Buffer): boolean {
    const startedAt = bytes.length >= LARGE_READ_BYTES ? performance.now() : undefined;
    this.#tell(news, bytes);
    return startedAt !== undefined && performance.now() - startedAt > LONG_TAP_MS;
  }

  /** A tap that throws is closed and left out from then on. The connection carries on. */
  #tell<Value>(news: (tap: Tap, value: Value) => void, value: Value): void {
    for (const tap of this.#taps) {
      try {
        news(tap, value);
      } catch (error) {
        this.#taps = this.#taps.filter((other) => other !== tap);
        this.#options.onTapError(error);
        try {
          if ((news as unknown) !== tellClosed) tap.close();
        } catch (closeError) {
          this.#options.onTapError(closeError);
        }
      }
    }
  }
}

const tellFromClient = (tap: Tap, bytes: Buffer): void => tap.fromClient(bytes);
const tellFromApp = (tap: Tap, bytes: Buffer): void => tap.fromApp?.(bytes);
const tellClientEnded = (tap: Tap): void => tap.clientEnded?.();
const tellAppEnded = (tap: Tap): void => tap.appEnded?.();
const tellClosed = (tap: Tap, isReset: boolean): void => tap.close(isReset);

/** When the other direction is over too, closing says the same as a shutdown, for one system call less. */
function passOnEnd(socket: Socket): void {
  if (socket.readableEnded && socket.writableLength === 0 && !socket.connecting) socket.destroy();
  else socket.end();
}

/** Passes on a reset, after the bytes that came before it. */
export function resetAfterFlush(socket: Socket): void {
  if (socket.destroyed) return;
  if (socket.writableLength === 0) return reset(socket);
  const timer = setTimeout(reset, LIMITS.resetFlushMs, socket);
  socket.once('close', () => clearTimeout(timer));
  if (socket.writableEnded) socket.once('finish', () => socket.destroy());
  else socket.write('', () => reset(socket));
}

/** Node would read this socket up to 32 times in a row. This lets the other connections have their turn first. */
function giveWay(from: Readable, to: Socket): void {
  from.pause();
  setImmediate(() => to.writableNeedDrain || from.resume());
}
