import type { Socket } from 'node:net';
import { codeOf } from '../../core/errors.ts';
import { countdown, pause } from '../../core/helpers/time.ts';
import { LIMITS } from '../../core/limits.ts';
import type { HostPort } from '../../core/net/address.ts';
import { spelledOut } from '../../core/net/own-address.ts';
import { type Endpoint, isOwnEcho, probe } from '../../core/net/probe.ts';
import type { OutboundSocket } from '../../core/net/sockets.ts';
import type { Caller, Dial } from './relay.ts';
import type { Route, Router } from './routes.ts';

/** The app, as a dialer sees it. Both fields are read anew for each attempt. */
export interface DialTarget {
  /** Where it listens. */
  readonly endpoints: readonly Endpoint[];
  /** How long to keep a client waiting while it refuses. */
  readonly restartMs: number;
  onRefused?(): void;
}

/** A server that we have not started, and that stays where it is. */
export async function runningServer(server: HostPort): Promise<DialTarget> {
  return { endpoints: await spelledOut(server), restartMs: LIMITS.appRestartMs };
}

export interface DialerOptions {
  readonly target: DialTarget;
  readonly router: Router;
  /** Gives a socket that is not connected yet, and that tells `caller` what it reads. */
  readonly makeSocket: (caller: Caller) => OutboundSocket;
  /** More options for `connect`. */
  readonly connectOptions?: object;
  readonly onUnreachable?: (error: Error) => void;
  readonly onLooksLocal?: () => void;
}

/** Gets no error once the caller is connected, or has hung up. */
type Done = (error?: Error) => void;

const RESTART_RETRY_MS = 50;
const BACKLOG_RETRY_MS = 5;

/** Connects each client to the app, and keeps it waiting while the app restarts or is busy. */
export class Dialer {
  readonly #options: DialerOptions;
  /** Those who wait for room in the app's backlog go one after another. */
  #line: Promise<unknown> = Promise.resolve();
  #inLine = 0;
  /** Only then can a connection be its own echo, and to check costs two system calls. */
  #wasJustRefused = false;

  constructor(options: DialerOptions) {
    this.#options = options;
  }

  readonly dial: Dial = (caller) => {
    if (this.#inLine > 0) void this.#waitInLine(caller).then((error) => this.#keepTrying(caller, error));
    else this.#tryAll(caller, (error) => void (error && this.#keepTrying(caller, error)));
  };

  async #keepTrying(caller: Caller, firstError: Error | undefined): Promise<void> {
    const { target, onUnreachable } = this.#options;
    const since = performance.now();
    let error = firstError;
    while (error) {
      if (isBacklogFull(error)) error = await this.#waitInLine(caller);
      if (!error) return;
      target.onRefused?.();
      if (performance.now() - since >= target.restartMs) {
        onUnreachable?.(error);
        return caller.unreachable();
      }
      await pause(RESTART_RETRY_MS);
      error = await this.#attempt(caller);
    }
  }

  /** A Unix socket whose backlog is full refuses, where TCP would wait. */
  #waitInLine(caller: Caller): Promise<Error | undefined> {
    const timeLeft = countdown(LIMITS.appBacklogMs);
    const takeTurn = async (): Promise<Error | undefined> => {
      let error = await this.#attempt(caller);
      while (error && isBacklogFull(error) && timeLeft() > 0) {
        await pause(BACKLOG_RETRY_MS);
        error = await this.#attempt(caller);
      }
      this.#inLine--;
      return error && isBacklogFull(error) ? new Error("the app's backlog stayed full") : error;
    };
    this.#inLine++;
    const turn = this.#line.then(takeTurn);
    this.#line = turn;
    return turn;
  }

  #attempt(caller: Caller): Promise<Error | undefined> {
    return new Promise((resolve) => this.#tryAll(caller, resolve));
  }

  #tryAll(caller: Caller, done: Done): void {
    const { router, target } = this.#options;
    if (caller.client.destroyed) done();
    else this.#try(caller, router.routes(target.endpoints, caller), 0, done);
  }

  #try(caller: Caller, routes: readonly Route[], index: number, done: Done): void {
    const { router, makeSocket, connectOptions } = this.#options;
    const route = routes[index] as Route;
    const app = makeSocket(caller);
    const failed = (error: Error): void => {
      // The app has accepted, and broken off at once. That is its answer.
      if (codeOf(error) === 'ECONNRESET') {
        caller.unreachable();
        return done();
      }
      this.#wasJustRefused = true;
      const next = router.learnFrom(error) ? index : index + 1;
      if (next < routes.length) this.#try(caller, routes, next, done);
      else done(error);
    };
    const connected = (): void => {
      if (this.#wasJustRefused && isOwnEcho(app)) return void app.destroy(new Error('nothing is listening'));
      this.#wasJustRefused = false;
      caller.connected(app.off('error', failed));
      done();
    };
    const onConnect = route.looksLocal ? () => void this.#confirmLastResort(app, routes, connected) : connected;
    router.connect(app.on('error', failed), connectOptions ? { ...connectOptions, ...route } : route, onConnect);
  }

  /** An app that restarts may have come back just after a better route was refused. */
  async #confirmLastResort(app: Socket, routes: readonly Route[], connected: () => void): Promise<void> {
    app.pause();
    const states = await Promise.all(routes.filter(({ looksLocal }) => !looksLocal).map(probe));
    if (states.some((state) => state !== 'closed')) app.destroy(new Error('the app has just come back'));
    if (app.destroyed) return;
    this.#options.onLooksLocal?.();
    connected();
    app.resume();
  }
}

function isBacklogFull(error: Error): boolean {
  return codeOf(error) === 'EAGAIN';
}

/** For a connection that someone else opened, and that may be listened to by them too. `onBytes` reads it in the caller's place. */
export function adopt(app: Socket, onBytes?: (bytes: Buffer) => void): Dial {
  return (caller) => {
    app.allowHalfOpen = true;
    caller.connected(app);
    app.on('data', onBytes ?? ((bytes: Buffer): void => void caller.received(bytes)));
  };
}
