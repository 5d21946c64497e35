import net, { type SocketConstructorOpts } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../core/errors.ts';
import { type ListenAddress, LOOPBACK_HOSTS, listen } from '../../core/net/listen.ts';
import { OutboundSocket } from '../../core/net/sockets.ts';
import type { Log } from '../../core/observe/log.ts';
import { Dialer, type DialTarget } from './dial.ts';
import { type Caller, Relay, type Tap } from './relay.ts';
import { RelaySet } from './relay-set.ts';
import { Router } from './routes.ts';

export type TapFactory = (client: net.Socket) => Tap[];

const QUIET_MS = 250;
const SERVER_OPTIONS: net.ServerOpts = { allowHalfOpen: true, pauseOnConnect: true };
const LOOKS_LOCAL =
  'a client from the network looks local to the app, which listens only on a family, IPv4 or IPv6, in which this machine has no other address. Have the app listen on the other family too';

/** Accepts clients, and gives each a relay to the app. */
export class Listener {
  /** How many clients it has had. */
  accepted = 0;
  /** By the host that each was asked to listen on. */
  readonly #servers = new Map<string | undefined, net.Server>();
  readonly #relays = new RelaySet<Relay>();
  readonly #log: Log;
  readonly #accept: (client: net.Socket, reached: string | undefined) => void;

  constructor(app: DialTarget, makeTaps: TapFactory, log: Log) {
    this.#log = log;
    const relays = this.#relays;
    const makeSocket = (caller: Caller): OutboundSocket => {
      const onread = relays.buffers.reader((bytes) => caller.received(bytes));
      return new OutboundSocket({ allowHalfOpen: true, onread } as SocketConstructorOpts);
    };
    const { dial } = new Dialer({
      target: app,
      router: new Router(),
      makeSocket,
      onUnreachable: (error) => log.once('app-unreachable', 'app-unreachable', { error: messageOf(error) }),
      onLooksLocal: () => log.once('looks-local', 'warning', { message: LOOKS_LOCAL }),
    });
    const onTapError = (error: unknown): void => log.once('tap', 'copy-fault', { error: messageOf(error) });
    this.#accept = (client, reached) => {
      this.accepted++;
      let taps: Tap[] = [];
      try {
        taps = makeTaps(client);
      } catch (error) {
        onTapError(error);
      }
      new Relay(client, { dial, relays, taps, onTapError, reached });
    };
  }

  /** The hosts that it listens on. Undefined is every address. */
  get hosts(): (string | undefined)[] {
    return [...this.#servers.keys()];
  }

  get hasClients(): boolean {
    return this.#relays.open.size > 0;
  }

  /** Listens on one more address, and gives it as text. */
  async listen(address: ListenAddress): Promise<string> {
    const reached = LOOPBACK_HOSTS.find((host) => host === address.host);
    const server = net.createServer(SERVER_OPTIONS, (client) => this.#accept(client, reached));
    const bound = await listen(server, address);
    server.on('error', (error) => this.#log.once('accept', 'accept-failed', { error: messageOf(error) }));
    this.#servers.set(address.host, server);
    return bound;
  }

  stopAccepting(hosts: readonly (string | undefined)[] = this.hosts): void {
    for (const host of hosts) {
      this.#servers.get(host)?.close();
      this.#servers.delete(host);
    }
  }

  /** For when the app is gone. Resolves once every client has its last bytes. */
  finish(): Promise<void> {
    for (const relay of this.#relays.open) relay.finish();
    return this.#relays.emptied();
  }

  /** For when the app stays up, and so will not close anything. Ends each connection once it is answered and quiet. */
  async closeWhenQuiet(): Promise<void> {
    const lastActivity = new Map<Relay, number>();
    while (this.#relays.open.size > 0) {
      for (const relay of this.#relays.open) {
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
    for (const relay of this.#relays.open) relay.client.destroy();
    return this.finish();
  }
}
