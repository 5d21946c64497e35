import net from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../errors.ts';
import { LIMITS, SECOND } from '../limits.ts';
import { type ListenAddress, listen } from '../net/listen.ts';
import type { Endpoint } from '../net/probe.ts';
import { SharedBuffers } from '../net/shared-buffers.ts';
import type { Log } from '../observe/log.ts';
import { createDialer } from './dial.ts';
import { type Dial, Relay, type Tap } from './relay.ts';

export type TapFactory = (client: net.Socket) => Tap[];

const QUIET_MS = 250;
// Finds clients that vanished without a word; the relay has no time-out of its own.
const KEEP_ALIVE_PROBE_MS = 60 * SECOND;

/** Accepts clients, and gives each a relay to the app. */
export class Listener {
  readonly #server: net.Server;
  readonly #relays = new Set<Relay>();
  readonly #log: Log;
  #onEmpty: (() => void) | undefined;

  constructor(app: readonly Endpoint[], makeTaps: TapFactory, log: Log) {
    this.#log = log;
    const buffers = new SharedBuffers();
    const dial: Dial = createDialer({
      endpoints: app,
      buffers,
      retryForMs: LIMITS.appRestartMs,
      onUnreachable: (error) => log.once('app-unreachable', 'app-unreachable', { error: messageOf(error) }),
    });
    const onTapError = (error: unknown): void => log.once('tap', 'copy-fault', { error: messageOf(error) });
    const onClose = (relay: Relay): void => {
      this.#relays.delete(relay);
      if (this.#relays.size === 0) this.#onEmpty?.();
    };
    const options = { allowHalfOpen: true, pauseOnConnect: true, noDelay: true };
    this.#server = net.createServer(
      { ...options, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_PROBE_MS },
      (client) => {
        let taps: Tap[] = [];
        try {
          taps = makeTaps(client);
        } catch (error) {
          onTapError(error);
        }
        this.#relays.add(new Relay(client, { dial, buffers, taps, onTapError, onClose }));
      },
    );
  }

  async listen(address: ListenAddress): Promise<string> {
    const bound = await listen(this.#server, address);
    this.#server.on('error', (error) => this.#log.once('accept', 'accept-failed', { error: messageOf(error) }));
    return bound;
  }

  stopAccepting(): void {
    if (this.#server.listening) this.#server.close();
  }

  /** For when the app is gone. Resolves once every client has its last bytes. */
  finish(): Promise<void> {
    for (const relay of this.#relays) relay.finish();
    return new Promise((resolve) => {
      this.#onEmpty = resolve;
      if (this.#relays.size === 0) resolve();
    });
  }

  /** For when the app stays up, and so will not close anything. Ends each connection once it is answered and quiet. */
  async closeWhenQuiet(): Promise<void> {
    const lastActivity = new Map<Relay, number>();
    while (this.#relays.size > 0) {
      for (const relay of this.#relays) {
        const { client } = relay;
        const activity = client.bytesRead + client.bytesWritten;
        if (relay.isAnswered && client.writableLength === 0 && lastActivity.get(relay) === activity) client.destroy();
        lastActivity.set(relay, activity);
      }
      await delay(QUIET_MS);
    }
  }

  /** Resolves once every tap has been closed. */
  destroy(): Promise<void> {
    for (const relay of this.#relays) relay.client.destroy();
    return this.finish();
  }
}
