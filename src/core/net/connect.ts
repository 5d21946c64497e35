import dns from 'node:dns';
import net, {
  type LookupFunction,
  type OnReadOpts,
  type Socket,
  type SocketConstructorOpts,
  type TcpSocketConnectOpts,
} from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { LIMITS } from '../limits.ts';
import { asOutbound, OutboundSocket } from './sockets.ts';

export interface Peer {
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
}

/** Opens a connection, and calls `onReady` when it can carry data: for TLS, after the certificate was checked. */
export type Connect = (onReady: () => void, onread?: OnReadOpts) => Socket;

/**
 * Which of a name's addresses is tried first, and for how long. Node gives up on each but the last after 250 ms, which
 * a busy or a distant server can need. We wait longer, and so begin with the family, IPv4 or IPv6, that worked last.
 */
export class AddressOrder {
  readonly options: Pick<TcpSocketConnectOpts, 'lookup' | 'autoSelectFamilyAttemptTimeout'>;
  #family: number | undefined;

  constructor(attemptMs: number = LIMITS.addressAttemptMs) {
    this.options = { lookup: this.#lookUp, autoSelectFamilyAttemptTimeout: Math.ceil(attemptMs) };
  }

  /** For a socket that connects with `options`. */
  learnFrom(socket: Socket): Socket {
    return socket.once('lookup', () =>
      socket.once('connect', () => {
        this.#family = net.isIP(socket.remoteAddress ?? '');
      }),
    );
  }

  readonly #lookUp: LookupFunction = (host, options, done) => {
    const rank = ({ family }: dns.LookupAddress): number => (family === this.#family ? 0 : 1);
    dns.lookup(host, options, (error, found, family) =>
      done(error, Array.isArray(found) ? found.sort((one, other) => rank(one) - rank(other)) : found, family),
    );
  };
}

/** Each connection looks the name up afresh. `timeoutMs` is how long the caller will wait for it. */
export function connector(peer: Peer, skipVerify: boolean, timeoutMs: number = Number.POSITIVE_INFINITY): Connect {
  const { host, port, secure } = peer;
  const order = new AddressOrder(Math.min(LIMITS.addressAttemptMs, timeoutMs / 2));
  const options = { host, port, ...order.options };
  const plain: Connect = (onReady, onread) =>
    new OutboundSocket({ noDelay: true, onread } as SocketConstructorOpts).connect(options, onReady);
  const open = secure ? tlsConnector(options, skipVerify) : plain;
  return (onReady, onread) => order.learnFrom(open(onReady, onread));
}

function tlsConnector(address: TcpSocketConnectOpts & { host: string }, skipVerify: boolean): Connect {
  // Loaded on need. The context is made now, as reading the root certificates would stall the relay later.
  const tls = process.getBuiltinModule('node:tls');
  const options: ConnectionOptions = {
    ...address,
    secureContext: tls.createSecureContext(),
    rejectUnauthorized: !skipVerify,
    // SNI may not carry an IP address (RFC 6066).
    servername: net.isIP(address.host) ? undefined : address.host,
  };
  return (onReady, onread) =>
    asOutbound(tls.connect({ ...options, onread } as ConnectionOptions, onReady).setNoDelay());
}
