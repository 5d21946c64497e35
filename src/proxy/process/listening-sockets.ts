import fs from 'node:fs/promises';
import { SocketAddress } from 'node:net';
import { type HostPort, unmapped } from '../../core/net/address.ts';
import { hasProcFolder, listing } from './process-table.ts';

/** A listener in /proc/net/tcp, as in `0: 0100007F:1388 00000000:0000 0A …`. Its groups: address, port and inode. */
const PROC_LISTENER = /^ *\d+: (\w+):(\w+) \S+ 0A(?: +\S+){5} +(\d+)/gm;
/** A line there in any other state. */
const PROC_CONNECTION = /: \w+:\w+ \w+:\w+ 0[^A] /;
const PIECE_BYTES = 1024;
/** As in `n127.0.0.1:5000`, `n[::1]:5000` or `n*:5000`. */
const LSOF_NAME = /^n\[?(.*?)\]?:(\d+)$/gm;

/** The TCP addresses at which these processes listen. Empty where the system does not tell. */
export function listeningAddresses(pids: readonly number[]): Promise<HostPort[]> {
  return hasProcFolder() ? addressesFromProc(pids) : addressesFromLsof(pids);
}

export async function addressesFromProc(pids: readonly number[]): Promise<HostPort[]> {
  const open = new Set((await Promise.all(pids.map(openFiles))).flat());
  const listeners = await listenersInNetworkOf(String(pids[0]));
  return listeners.filter(({ inode }) => open.has(`socket:[${inode}]`)).map(({ host, port }) => ({ host, port }));
}

/** The addresses at which any process of our network listens on this port. Empty where the system does not tell. */
export async function hostsListeningOn(port: number): Promise<string[]> {
  const listeners = await listenersInNetworkOf('self');
  return [...new Set(listeners.filter((own) => own.port === port).map(({ host }) => host))].sort();
}

async function listenersInNetworkOf(process: string): Promise<(HostPort & { inode: string | undefined })[]> {
  const tables = await Promise.all(
    ['tcp', 'tcp6'].map((name) => readListeners(`/proc/${process}/net/${name}`).catch(() => '')),
  );
  return [...tables.join('\n').matchAll(PROC_LISTENER)].map(([, address = '', port = '', inode]) => ({
    host: hostOf(address),
    port: Number.parseInt(port, 16),
    inode,
  }));
}

/** The listeners come first. The rest of the table is left unread, since it has a line for each connection. */
async function readListeners(table: string): Promise<string> {
  const file = await fs.open(table);
  try {
    let text = '';
    for (;;) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(PIECE_BYTES), 0, PIECE_BYTES);
      text += buffer.toString('latin1', 0, bytesRead);
      if (bytesRead === 0 || PROC_CONNECTION.test(text.slice(-PIECE_BYTES))) return text;
    }
  } finally {
    await file.close();
  }
}

export async function addressesFromLsof(pids: readonly number[]): Promise<HostPort[]> {
  if (pids.length === 0) return [];
  const text = await listing('lsof', ['-nP', '-a', '-p', pids.join(','), '-iTCP', '-sTCP:LISTEN', '-Fn']);
  return [...text.matchAll(LSOF_NAME)].map(([, host = '', port]) => ({
    host: host === '*' ? '::' : host,
    port: Number(port),
  }));
}

async function openFiles(pid: number): Promise<string[]> {
  const descriptors = await fs.readdir(`/proc/${pid}/fd`).catch((): string[] => []);
  return Promise.all(descriptors.map((name) => fs.readlink(`/proc/${pid}/fd/${name}`).catch(() => '')));
}

/** The kernel prints an address as 32-bit words, which are little-endian wherever we run. */
function hostOf(hex: string): string {
  const bytes = Buffer.from(hex, 'hex').swap32();
  if (bytes.length === 4) return bytes.join('.');
  const address = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return unmapped(new SocketAddress({ address, family: 'ipv6' }).address);
}
