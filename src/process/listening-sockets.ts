import fs from 'node:fs/promises';
import { SocketAddress } from 'node:net';
import { type HostPort, unmapped } from '../net/address.ts';
import { hasProcFolder, listing } from './process-table.ts';

/** A listener in /proc/net/tcp, as in `0: 0100007F:1388 00000000:0000 0A …`. Its groups: address, port and inode. */
const PROC_LISTENER = /^ *\d+: (\w+):(\w+) \S+ 0A(?: +\S+){5} +(\d+)/gm;
/** As in `n127.0.0.1:5000`, `n[::1]:5000` or `n*:5000`. */
const LSOF_NAME = /^n\[?(.*?)\]?:(\d+)$/gm;

/** The TCP addresses at which these processes listen. Empty where the system does not tell. */
export function listeningAddresses(pids: readonly number[]): Promise<HostPort[]> {
  return hasProcFolder() ? addressesFromProc(pids) : addressesFromLsof(pids);
}

export async function addressesFromProc(pids: readonly number[]): Promise<HostPort[]> {
  const open = new Set((await Promise.all(pids.map(openFiles))).flat());
  // Each network has its own tables.
  const tables = await Promise.all(
    ['tcp', 'tcp6'].map((name) => fs.readFile(`/proc/${pids[0]}/net/${name}`, 'latin1').catch(() => '')),
  );
  return [...tables.join('\n').matchAll(PROC_LISTENER)]
    .filter(([, , , inode]) => open.has(`socket:[${inode}]`))
    .map(([, address = '', port = '']) => ({ host: hostOf(address), port: Number.parseInt(port, 16) }));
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
