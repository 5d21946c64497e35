// The gateway stands outside a command's network, and is all that the command can reach. It runs in a process of its
// own, since whatever the command sends is untrusted.

import net, { type Server, type Socket } from 'node:net';
import os from 'node:os';
import { LIMITS } from '../../../core/limits.ts';
import { type HostPort, unmapped } from '../../../core/net/address.ts';
import { formatAddress } from '../../../core/net/listen.ts';
import { ignore, joinSockets } from '../../../core/net/sockets.ts';
import { MemoryBudget } from '../../../core/pipeline/memory-budget.ts';
import { Addresses } from '../addresses.ts';
import type { Entrance, FromGateway, GatewaySetup, KeeperPlan } from '../messages.ts';
import { Authority } from './authority.ts';
import { CallLog } from './call-log.ts';
import { CommandConnection } from './command-connection.ts';
import { serveDns } from './dns.ts';
import { httpService } from './http.ts';
import { findTools } from './machine.ts';
import { MAIL_PORTS, mailService } from './mail.ts';
import { openNetwork } from './namespaces.ts';
import { HTTP_PORTS, readReplies } from './replies.ts';
import { writeSystemFiles } from './system-files.ts';

const SERVED_PORTS: readonly number[] = [...HTTP_PORTS, ...MAIL_PORTS];
const NEWS_MS = 250;

export class Gateway {
  readonly calls: CallLog;
  readonly #setup: GatewaySetup;
  readonly #tell: (message: FromGateway) => void;
  readonly #onLost: (error: Error) => void;
  readonly #addresses = new Addresses();
  /** By the address and the port at which the command reaches it. */
  readonly #allowed = new Map<string, HostPort>();
  readonly #listeners: KeeperPlan['listeners'][number][] = SERVED_PORTS.map((port) => ({ port }));

  constructor(setup: GatewaySetup, tell: (message: FromGateway) => void, onLost: (error: Error) => void) {
    this.#setup = setup;
    this.#tell = tell;
    this.#onLost = onLost;
    this.calls = new CallLog(setup.keepsCalls);
    for (const service of setup.allowed) this.#allow(service);
  }

  /** Resolves once the network has been proven shut. */
  async open(): Promise<Entrance> {
    const { port, bridge, replyFiles, matchIgnore, trustedFiles } = this.#setup;
    const { calls } = this;
    const replies = await readReplies(replyFiles, matchIgnore, (message) => this.#tell({ type: 'note', message }));
    // The command's own port is its own, also where a service was recorded on that one.
    for (const service of replies.otherPorts) if (service.port !== port) this.#listen(service);
    const tools = findTools();
    const authority = await Authority.create();
    const [ownAddress = ''] = this.#addresses.allOf(os.hostname().toLowerCase());
    const { environment, ...files } = writeSystemFiles(authority.certificate, trustedFiles, ownAddress);

    const context = { authority, calls, budget: new MemoryBudget(LIMITS.openCallBytes) };
    const serveHttp = httpService(this.#setup, replies, calls);
    const serveMail = mailService(authority, calls);
    const accept = (socket: Socket, ownPort: number): void => {
      const address = unmapped(socket.on('error', ignore).localAddress ?? '');
      const service = this.#allowed.get(`${address} ${ownPort}`);
      if (service) return this.#forward(socket, service);
      const connection = new CommandConnection(socket, this.#addresses.hostAt(address), context);
      (MAIL_PORTS.includes(ownPort) ? serveMail : serveHttp)(connection).catch(() => connection.evict());
    };
    const launcher = await openNetwork({ tools, ...files, port, listeners: this.#listeners }, bridge, {
      onListener(server: Server, ownPort) {
        server.maxConnections = LIMITS.callConnections;
        server.on('drop', () => calls.count('refused', `port ${ownPort}`));
        server.on('error', ignore).on('connection', (socket) => accept(socket, ownPort));
      },
      onDns: (socket) => serveDns(socket, this.#addresses, (name) => calls.count('lookup', name)),
      onLost: this.#onLost,
    });
    setInterval(() => this.tellDestinations(true), NEWS_MS);
    return { launcher, environment };
  }

  tellDestinations(isOnlyIfAny = false): void {
    const destinations = this.calls.takeNews();
    if (destinations.length > 0 || !isOnlyIfAny) this.#tell({ type: 'destinations', destinations });
  }

  #allow(service: HostPort): void {
    for (const host of this.#addresses.allOf(service.host)) {
      const key = `${host} ${service.port}`;
      if (!this.#allowed.has(key)) this.#allowed.set(key, service);
    }
    this.#listen(service);
  }

  #listen({ host: name, port }: HostPort): void {
    for (const host of this.#addresses.allOf(name)) {
      // One with no host listens at every address.
      const isKnown = this.#listeners.some((each) => each.port === port && (each.host ?? host) === host);
      if (!isKnown) this.#listeners.push({ host, port });
    }
  }

  #forward(inner: Socket, { host, port }: HostPort): void {
    const name = formatAddress(host, port);
    const refuse = (): void => {
      this.calls.count('allowed', name, false);
      inner.resetAndDestroy();
    };
    inner.allowHalfOpen = true;
    const outer = net.connect({ host, port, noDelay: true }, () => {
      this.calls.count('allowed', name);
      joinSockets(inner.setNoDelay(), outer.off('error', refuse));
    });
    outer.on('error', refuse);
  }
}
