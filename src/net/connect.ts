import net, { type OnReadOpts, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';

export interface Peer {
  readonly host: string;
  readonly port: number;
  readonly secure: boolean;
}

/** Opens a connection, and calls `onReady` when it can carry data: for TLS, after the certificate was checked. */
export type Connect = (onReady: () => void, onread?: OnReadOpts) => Socket;

/** Each connection looks the name up afresh. */
export function connector({ host, port, secure }: Peer, skipVerify: boolean): Connect {
  if (!secure) return (onReady, onread) => net.connect({ host, port, noDelay: true, onread }, onReady);
  // Loaded on need. The context is made now, as reading the root certificates would stall the relay later.
  const tls = process.getBuiltinModule('node:tls');
  const options: ConnectionOptions = {
    host,
    port,
    secureContext: tls.createSecureContext(),
    rejectUnauthorized: !skipVerify,
    // SNI may not carry an IP address (RFC 6066).
    servername: net.isIP(host) ? undefined : host,
  };
  return (onReady, onread) => tls.connect({ ...options, onread } as ConnectionOptions, onReady).setNoDelay();
}
