// The keeper is the first process inside a command's network. It sets the network up, hands its ports out to the
// gateway, and then lets copies in.

import { execFileSync } from 'node:child_process';
import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import net, { type Server } from 'node:net';
import { messageOf } from '../../../core/errors.ts';
import { ignore } from '../../../core/net/sockets.ts';
import { serveBridge } from '../bridge.ts';
import type { FromKeeper, KeeperPlan } from '../messages.ts';

const DNS_PORT = 53;
/** These would look names up outside, on the command's behalf. */
const NAME_CACHES: readonly string[] = ['/run/nscd', '/var/run/nscd'];

export async function keep(plan: KeeperPlan, bridge: Server): Promise<void> {
  process.on('exit', () => fs.rmSync(plan.folder, { recursive: true, force: true }));
  try {
    const own = { net: fs.readlinkSync('/proc/self/ns/net'), mnt: fs.readlinkSync('/proc/self/ns/mnt') };
    if (own.net === plan.outer.net || own.mnt === plan.outer.mnt) throw new Error('unshare made no new namespace');
    bringLoopbackUp(plan);
    replaceFiles(plan);
    await handPortsOut(plan);
    serveBridge(bridge, plan.port);
    await tell({ type: 'ready', net: own.net });
  } catch (error) {
    await tell({ type: 'failed', message: messageOf(error) });
  }
}

function run(program: string, ...args: string[]): void {
  execFileSync(program, args, { stdio: ['ignore', 'ignore', 'pipe'] });
}

/** Every address becomes this network's own, so that a call to a bare address ends here too. */
function bringLoopbackUp({ tools: { ip } }: KeeperPlan): void {
  run(ip, 'link', 'set', 'lo', 'up');
  run(ip, '-4', 'route', 'add', 'local', 'default', 'dev', 'lo');
  try {
    run(ip, '-6', 'route', 'add', 'local', 'default', 'dev', 'lo');
    fs.writeFileSync('/proc/sys/net/ipv6/ip_nonlocal_bind', '1');
  } catch {
    // Without IPv6, such a call fails by itself.
  }
}

function replaceFiles({ tools: { mount }, mounts }: KeeperPlan): void {
  // With -n, mount leaves the system's own table of mounts alone.
  for (const [own, system] of mounts) run(mount, '-n', '--bind', own, system);
  for (const folder of NAME_CACHES)
    if (fs.existsSync(`${folder}/socket`)) run(mount, '-n', '-t', 'tmpfs', 'none', folder);
}

async function handPortsOut({ listeners }: KeeperPlan): Promise<void> {
  for (const { host, port } of listeners) {
    const server = net.createServer().listen({ host, port });
    try {
      await once(server, 'listening');
    } catch (error) {
      // `localhost` has this address only where there is IPv6.
      if (host === '::1') continue;
      throw error;
    }
    await tell({ type: 'listener', port }, server);
    server.close();
  }
  const dns = dgram.createSocket('udp4').on('error', ignore).bind(DNS_PORT);
  await once(dns, 'listening');
  await tell({ type: 'dns' }, dns);
  dns.close();
}

function tell(message: FromKeeper, handle?: Server | dgram.Socket): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, handle, undefined, resolve));
}
