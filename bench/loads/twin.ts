import { once } from 'node:events';
import net, { type AddressInfo, type Socket } from 'node:net';
import { MB } from '../../src/core/limits.ts';
import { alternate, median, printTable, ratios, round, spread, target } from '../support/figures.ts';
import type { Bench, Server } from '../support/processes.ts';

const STREAM_MEGABYTES = 1024;

async function serve(onConnection: (socket: Socket) => void): Promise<number> {
  const server = net
    .createServer({ pauseOnConnect: true }, (socket) => onConnection(socket.on('error', () => {}).unref()))
    .unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

async function megabytesPerSecond({ port }: Server): Promise<number> {
  const startedAt = performance.now();
  const socket = net.connect(port, '127.0.0.1');
  const piece = Buffer.alloc(MB, 'x');
  for (let sent = 0; sent < STREAM_MEGABYTES; sent++) if (!socket.write(piece)) await once(socket, 'drain');
  const [received] = await once(socket.end(), 'data');
  if (Number(received) !== STREAM_MEGABYTES * MB) throw new Error(`the app got ${received} bytes`);
  return (1000 * STREAM_MEGABYTES) / (performance.now() - startedAt);
}

/** A stream of 1 GB, with and without a twin that never reads. */
export async function twin(bench: Bench): Promise<void> {
  const app = await serve((socket) =>
    socket.prependListener('end', () => socket.end(String(socket.bytesRead))).resume(),
  );
  const alone = await bench.wrapper(app, []);
  const twinned = await bench.wrapper(app, ['--output-raw', `127.0.0.1:${await serve(() => {})}`]);
  const results = await alternate({
    alone: () => megabytesPerSecond(alone),
    twinned: () => megabytesPerSecond(twinned),
  });
  const ratio = ratios(results.twinned, results.alone);
  const peak = twinned.running.megabytes();
  printTable(
    ['No twin, MB a second', 'Deaf twin, MB a second', 'Ratio', 'Peak MB', 'Target'],
    [
      [
        spread(results.alone),
        spread(results.twinned),
        spread(ratio),
        round(peak),
        target('≥ 0.8, < 120 MB', median(ratio) >= 0.8 && peak < 120),
      ],
    ],
  );
}
