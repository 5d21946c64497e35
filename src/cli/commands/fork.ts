import type { Socket } from 'node:net';
import { buildConfig } from '../../config/config.ts';
import { formatSize } from '../../config/describe.ts';
import { rawDestinations } from '../../config/outputs/raw.ts';
import type { Entry } from '../../config/parse.ts';
import { port as parsePort } from '../../config/values.ts';
import { usageError } from '../../core/errors.ts';
import { unmapped } from '../../core/net/address.ts';
import { formatAddress } from '../../core/net/listen.ts';
import { hostPort, parseOperand } from '../../core/net/parse-address.ts';
import type { Log } from '../../core/observe/log.ts';
import type { Stop } from '../../proxy/process/stop.ts';
import { runningServer } from '../../proxy/tee/dial.ts';
import { Listener, type TapFactory } from '../../proxy/tee/listener.ts';
import { surviveFaults } from '../run.ts';
import { showLive } from '../terminal.ts';
import { openCopying } from '../wiring/copying.ts';
import { stopRelaying } from '../wiring/ending.ts';
import { Monitor } from '../wiring/monitor.ts';
import { refuseLoops, requireOptions } from '../wiring/options.ts';

type Twins = [name: string, socket: Socket][];

const MOST_CONNECTIONS_SHOWN = 6;

export async function fork(args: readonly string[], log: Log, stop: Stop): Promise<number> {
  const loaded = await requireOptions('fork', args, log);
  const [ownPort, first, ...rest] = loaded.operands;
  if (ownPort === undefined || first === undefined)
    throw usageError('Usage: traffic-duplicator fork PORT [HOST:]PORT…');
  const port = parseOperand(ownPort, parsePort);
  const app = parseOperand(first, hostPort);
  const twins = rest.map(
    (target): Entry => ({
      name: 'outputRaw',
      value: parseOperand(target, rawDestinations),
      text: '',
      section: undefined,
      where: 'command line',
    }),
  );
  const config = buildConfig([...loaded.config.entries, ...twins]);
  await refuseLoops(config, app, port);

  stop.catchSignals(config.settings.grace);
  const copying = await openCopying(config, { log, stop });
  const connections = new Map<Socket, Twins>();
  const makeTaps: TapFactory = (client) => {
    const own: Twins = [];
    connections.set(
      client.once('close', () => connections.delete(client)),
      own,
    );
    return copying.makeTaps(client, (name, socket) => own.push([name, socket]));
  };
  const listener = new Listener(await runningServer(app), makeTaps, log);
  const appName = formatAddress(app.host, app.port);
  log.event('ready', { address: await listener.listen({ host: config.settings.listenHost, port }), app: appName });
  surviveFaults(log);
  const monitor = new Monitor(config, { outputs: () => copying.counters }, log);
  await monitor.start();
  const hideCounts = showLive(log, () => countLines(connections, appName));

  await stop.requested;
  await stopRelaying(listener, copying, stop);
  hideCounts();
  await monitor.finish();
  return 0;
}

function countLines(connections: ReadonlyMap<Socket, Twins>, appName: string): string[] {
  const row = (name: string, sent: number, received: number, note: string): string =>
    `    ${name.padEnd(24)} sent ${formatSize(sent).padStart(9)}   received ${formatSize(received).padStart(9)}   ${note}`;
  const shown = [...connections]
    .slice(-MOST_CONNECTIONS_SHOWN)
    .flatMap(([client, twins]) => [
      `  ${formatAddress(unmapped(client.remoteAddress ?? '?'), client.remotePort ?? 0)}`,
      row(appName, client.bytesRead, client.bytesWritten, 'answers'),
      ...twins.map(([name, socket]) =>
        row(name, socket.bytesWritten, socket.bytesRead, socket.destroyed ? 'closed' : ''),
      ),
    ]);
  return [`Open connections: ${connections.size}`, ...shown];
}
