// The gateway stands outside a command's network, and is all that the command can reach. It runs in a process of its
// own, since whatever the command sends is untrusted.

import net, { type Server, type Socket } from 'node:net';
import os from 'node:os';
import { LIMITS } from '../../limits.ts';
import { type HostPort, unmapped } from '../../net/address.ts';
import { formatAddress } from '../../net/listen.ts';
import { ignore, joinSockets } from '../../net/sockets.ts';
import { MemoryBudget } from '../../pipeline/memory-budget.ts';
import { Addresses } from '../addresses.ts';
import type { Entrance, FromGateway, GatewaySetup, KeeperPlan } from '../messages.ts';
import { Authority } from './authority.ts';
import { CallLog } from './call-log.ts';
import { serveDns } from './dns.ts';
import { HTTP_PORTS, httpService } from './http.ts';
import { findTools } from './machine.ts';
import { MAIL_PORTS, mailService } from './mail.ts';
import { openNetwork } from './namespaces.ts';
import { readReplies } from './replies.ts';
import { writeSystemFiles } from './system-files.ts';
import { Visit } from './visit.ts';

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
      const visit = new Visit(socket, this.#addresses.hostAt(address), context);
      (HTTP_PORTS.includes(ownPort) ? serveHttp : serveMail)(visit).catch(() => visit.evict());
    };
    const launcher = await openNetwork({ tools, ...files, port, listeners: this.#listeners }, bridge, {
      onListener(server: Server, ownPort) {
        server.maxConnections = LIMITS.callConnections;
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
    const { port } = service;
    for (const host of this.#addresses.allOf(service.host)) {
      const key = `${host} ${port}`;
      if (this.#allowed.has(key)) continue;
      this.#allowed.set(key, service);
      // Those ports are listened on at every address already.
      if (!SERVED_PORTS.includes(port)) this.#listeners.push({ host, port });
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
