import { execFile, spawn } from 'node:child_process';
import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import net, { type AddressInfo, type Server } from 'node:net';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { ignore } from '../../../core/net/sockets.ts';
import { SHELL, shellArguments } from '../../../proxy/process/shell.ts';
import type { FromKeeper, KeeperPlan, Tools } from '../messages.ts';
import { namespaceError } from './machine.ts';

export interface NetworkListeners {
  onListener(server: Server, port: number): void;
  onDns(socket: dgram.Socket): void;
  onLost(error: Error): void;
}

const KEEPER: string = fileURLToPath(new URL('./keeper.mjs', import.meta.url));
// Comes before each start of the command. Entering a mount namespace has left the working folder behind.
const CHECK_AND_RUN = `
[[ $(command -p readlink /proc/self/ns/net) == "$1" ]] || { echo "this is not the isolated network" >&2; exit 126; }
cd -- "$2" && shift 2 && exec "$@"`;

/** Makes a network, and proves that nothing gets out of it. Gives the words that start a command inside. */
export async function openNetwork(
  plan: Omit<KeeperPlan, 'outer'>,
  bridgeName: string,
  listeners: NetworkListeners,
): Promise<string[]> {
  const { pid, networkId } = await startKeeper(plan, bridgeName, listeners);
  const launcher = launcherFor(plan.tools, pid, networkId);
  await prove(launcher);
  return launcher;
}

async function startKeeper(
  plan: Omit<KeeperPlan, 'outer'>,
  bridgeName: string,
  { onListener, onDns, onLost }: NetworkListeners,
): Promise<{ pid: number; networkId: string }> {
  const bridge = net.createServer((socket) => socket.destroy()).listen(bridgeName);
  await once(bridge, 'listening');
  const flags = ['--user', '--map-root-user', '--net', '--mount'];
  const keeper = spawn(plan.tools.unshare, [...flags, process.execPath, '--max-semi-space-size=4', KEEPER], {
    cwd: '/',
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  });
  const said = keeper.stderr ? text(keeper.stderr) : '';
  const outer = { net: fs.readlinkSync('/proc/self/ns/net'), mnt: fs.readlinkSync('/proc/self/ns/mnt') };
  keeper.send({ ...plan, outer } satisfies KeeperPlan, bridge, () => bridge.close());
  return new Promise((resolve, reject) => {
    let isReady = false;
    keeper.on('error', (error) => reject(namespaceError(error.message)));
    keeper.on('exit', async (code, signal) => {
      if (isReady) onLost(new Error(`the process that keeps its network ended (${signal ?? code})`));
      else reject(namespaceError((await said) || `unshare ended with ${signal ?? code}`));
    });
    keeper.on('message', (message: FromKeeper, handle) => {
      if (message.type === 'listener') onListener(handle as Server, message.port);
      else if (message.type === 'dns') onDns(handle as dgram.Socket);
      else if (message.type === 'failed') reject(namespaceError(message.message));
      else {
        isReady = true;
        resolve({ pid: keeper.pid as number, networkId: message.net });
      }
    });
  });
}

function launcherFor({ nsenter, unshare }: Tools, keeperPid: number, networkId: string): string[] {
  const enter = [nsenter, `--target=${keeperPid}`, '--user', '--net', '--mount', '--preserve-credentials', '--'];
  // One more user namespace gives the command its own ids back, and takes its power over the network away.
  const asUser = [unshare, '--user', `--map-user=${process.getuid?.()}`, `--map-group=${process.getgid?.()}`, '--'];
  return [...enter, ...asUser, SHELL, ...shellArguments(CHECK_AND_RUN), 'isolate', networkId, process.cwd()];
}

/** Starts a probe just as the command will be, with a server outside for it to try. */
async function prove([program = '', ...args]: readonly string[]): Promise<void> {
  let wasReached = false;
  const noteReached = (): void => {
    wasReached = true;
  };
  const server = net.createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const datagrams = dgram.createSocket('udp4').on('message', noteReached).on('error', ignore).bind(port, '127.0.0.1');
  const failure = await new Promise<string | undefined>((resolve) => {
    execFile(program, [...args, process.execPath, KEEPER, String(port)], (error, _output, said) =>
      resolve(error ? said || error.message : undefined),
    );
  });
  server.close();
  datagrams.close();
  if (failure !== undefined || wasReached) throw namespaceError(failure ?? 'a datagram got out');
}
