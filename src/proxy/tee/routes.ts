// An app decides by its peer's address whom to trust, so a client from the network must not reach it from loopback.
// Without root we cannot keep the client's own address. The app sees the one that the client reached us at.

import { isIP, isIPv4, type Socket, type SocketConnectOpts } from 'node:net';
import { codeOf } from '../../core/errors.ts';
import { SECOND } from '../../core/limits.ts';
import { HIGHEST_PORT, unmapped } from '../../core/net/address.ts';
import { AddressOrder } from '../../core/net/connect.ts';
import { isLoopback, LOOPBACK_HOSTS } from '../../core/net/listen.ts';
import { networkAddresses } from '../../core/net/own-address.ts';
import type { Endpoint } from '../../core/net/probe.ts';
import type { Caller } from './relay.ts';

/** One way to reach the app, as options of `net.connect`. */
export type Route = Endpoint & {
  readonly localAddress?: string | undefined;
  /** The app will take a client from the network for a local one, so this is the last resort. */
  readonly looksLocal?: boolean;
};

/** Where a client came in. */
interface Arrival {
  /** The address that it connected to. */
  readonly reached: string;
  readonly isLocal: boolean;
  /** For a client that is not local, the address that the app should see. */
  readonly outer: string;
}

const LINK_LOCAL = /^fe80:/i;
const REFRESH_MS = SECOND;
/** Loopback too, but not the address that servers trust by default. */
const SECOND_LOOPBACK = process.platform === 'linux' ? '127.0.0.2' : undefined;
const OUT_OF_PORTS: readonly (string | undefined)[] = ['EADDRINUSE', 'EADDRNOTAVAIL'];
/** Above the range from which Linux hands out ports. */
const FIRST_SPARE_PORT = 61_000;

/** Chooses how each client's connection reaches the app. */
export class Router {
  readonly #order = new AddressOrder();
  #outOfPortsUntil = 0;
  #sparePort = FIRST_SPARE_PORT;
  #ownAddresses: readonly string[] = [];
  #listedAt = Number.NEGATIVE_INFINITY;

  /** Best first. `app` is where the app listens. */
  routes(app: readonly Endpoint[], caller: Caller): Route[] {
    const arrival = arrivalOf(caller);
    const routes: Route[] = [];
    for (const endpoint of app) routes.push(...this.#routesTo(endpoint, arrival));
    return routes.sort((one, other) => rankOf(one, arrival) - rankOf(other, arrival));
  }

  connect(socket: Socket, route: Route, onConnect: () => void): void {
    const localPort = this.#takeSparePort();
    const options = (localPort === undefined ? route : { localPort, ...route }) as SocketConnectOpts;
    if ('path' in route || isIP(route.host) !== 0) socket.connect(options, onConnect);
    else this.#order.learnFrom(socket).connect({ ...this.#order.options, ...options }, onConnect);
  }

  /** Hears why a connection failed. Says whether the same route is worth another try at once. */
  learnFrom(error: Error): boolean {
    if (!OUT_OF_PORTS.includes(codeOf(error)) || performance.now() < this.#outOfPortsUntil) return false;
    this.#outOfPortsUntil = performance.now() + REFRESH_MS;
    return true;
  }

  /**
   * A port is blocked for a minute after we have closed its connection, and only on loopback does Linux hand it out
   * sooner. So some hundred connections a second use all of them up. A port that we name can be used again at once.
   */
  #takeSparePort(): number | undefined {
    if (performance.now() >= this.#outOfPortsUntil) return undefined;
    this.#sparePort = this.#sparePort === HIGHEST_PORT ? FIRST_SPARE_PORT : this.#sparePort + 1;
    return this.#sparePort;
  }

  #routesTo(endpoint: Endpoint, arrival: Arrival): Route[] {
    if ('path' in endpoint) return [endpoint];
    const { host, port } = endpoint;
    return hostsToTry(host, arrival).map((own) =>
      isLoopback(own) && !arrival.isLocal ? this.#fromOutside(own, port, arrival) : { host: own, port },
    );
  }

  /** A socket on any address of this machine may connect to loopback, within its own family. */
  #fromOutside(host: string, port: number, { reached, outer }: Arrival): Route {
    const fits = (address: string): boolean => isIPv4(address) === isIPv4(host) && !LINK_LOCAL.test(address);
    if (outer === reached && fits(outer)) return { host, port, localAddress: outer };
    const own = this.#listOwnAddresses().filter(fits);
    const localAddress = own.includes(outer) ? outer : own[0];
    if (localAddress) return { host, port, localAddress };
    return { host, port, localAddress: isIPv4(host) ? SECOND_LOOPBACK : undefined, looksLocal: true };
  }

  #listOwnAddresses(): readonly string[] {
    if (performance.now() - this.#listedAt > REFRESH_MS) {
      this.#ownAddresses = networkAddresses();
      this.#listedAt = performance.now();
    }
    return this.#ownAddresses;
  }
}

function arrivalOf({ client, reached: known }: Caller): Arrival {
  const reached = known ?? unmapped(client.localAddress ?? '127.0.0.1');
  // A proxy like ourselves reaches loopback from another address, to say that its own client is not local.
  const outer = isLoopback(reached) ? unmapped(client.remoteAddress ?? reached) : reached;
  return { reached, outer, isLocal: isLoopback(outer) };
}

/** The addresses at which an app that listens on `host` may accept. */
function hostsToTry(host: string, { reached, isLocal }: Arrival): readonly string[] {
  if (host === '0.0.0.0') return [isIPv4(reached) ? reached : '127.0.0.1'];
  // Such an app takes IPv4 too, unless it has said otherwise.
  if (host === '::') return [reached, '::1'];
  // Node tries both of a name's addresses only when it may choose ours too.
  return host === 'localhost' && !isLocal ? LOOPBACK_HOSTS : [host];
}

function rankOf(route: Route, { reached }: Arrival): number {
  if ('path' in route || route.host === reached) return 0;
  if (route.looksLocal) return 3;
  return isIPv4(route.host) === isIPv4(reached) ? 1 : 2;
}
