import { once } from 'node:events';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { codeOf, DuplicatorError, messageOf } from '../errors.ts';

export interface ListenAddress {
  /** Undefined means every interface, on IPv4 and IPv6. */
  readonly host: string | undefined;
  readonly port: number;
}

export const LOOPBACK_HOSTS: readonly string[] = ['127.0.0.1', '::1'];

const AIRPLAY_PORT = 5000;
const BACKLOG = 4096;
const CAUSES: Readonly<Record<string, string>> = {
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'that name does not resolve',
  EAI_AGAIN: 'that name does not resolve',
};

export function portInUse(port: number, platform: string = process.platform): string {
  const isAirPlay = platform === 'darwin' && port === AIRPLAY_PORT;
  return `another process is using it${isAirPlay ? '. On macOS that is mostly the AirPlay Receiver, which can be turned off in System Settings' : ''}`;
}

export function formatAddress(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export function boundAddress(server: Server): string {
  const { address, port } = server.address() as AddressInfo;
  return formatAddress(address, port);
}

/** Returns the address that was bound, as text. */
export async function listen(server: Server, { host, port }: ListenAddress): Promise<string> {
  try {
    await once(server.listen({ host, port, backlog: BACKLOG }), 'listening');
  } catch (error) {
    const where = host === undefined ? `port ${port}` : formatAddress(host, port);
    throw new DuplicatorError('ERR_LISTEN', `cannot listen on ${where}: ${causeOf(error, port)}`);
  }
  return boundAddress(server);
}

export async function canListen({ host, port }: ListenAddress): Promise<boolean> {
  return (await whyUnusable(host, port)) === undefined;
}

/** Says why nothing could listen on this host, if that is so. */
export async function whyUnusable(host: string | undefined, port = 0): Promise<string | undefined> {
  const server = createServer();
  try {
    await once(server.listen({ host, port }), 'listening');
    server.close();
    return undefined;
  } catch (error) {
    return causeOf(error, port);
  }
}

function causeOf(error: unknown, port: number): string {
  const code = codeOf(error) ?? '';
  return code === 'EADDRINUSE' ? portInUse(port) : (CAUSES[code] ?? messageOf(error));
}

export function isLoopback(host: string): boolean {
  return /^(?:localhost|::1|(?:::ffff:)?127(?:\.\d{1,3}){3})$/i.test(host);
}

export function isEveryAddress(host: string): boolean {
  return /^(?:0\.0\.0\.0|0|::)$/.test(host);
}

/** Listeners that take traffic or show it stay on loopback unless the user names an address. */
export function onLoopbackByDefault({ host, port }: ListenAddress): ListenAddress {
  return { host: host ?? '127.0.0.1', port };
}
