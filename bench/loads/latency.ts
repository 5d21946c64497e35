import { once } from 'node:events';
import net, { type AddressInfo } from 'node:net';
import { steadyLatencies } from '../support/clients.ts';
import { alternate, MANY_ROUNDS, median, printTable, quantile, round, spread, target } from '../support/figures.ts';
import { startNginxMirror, startOrigin, urlOf } from '../support/nginx.ts';
import type { Bench, Server } from '../support/processes.ts';

/** Microseconds above the baseline's, round by round. */
function added(rounds: readonly number[][], baseline: readonly number[][], share: number): number[] {
  return rounds.map((latencies, at) => 1000 * (quantile(latencies, share) - quantile(baseline[at] as number[], share)));
}

/** What a client waits longer, at a steady 1,000 requests a second, for answers of 2 KB of JSON. */
export async function latency(bench: Bench): Promise<void> {
  const app = await startOrigin(bench);
  const mirror = await startOrigin(bench);
  const hung = net.createServer({ pauseOnConnect: true }, (socket) => socket.unref()).unref();
  await once(hung.listen(0, '127.0.0.1'), 'listening');
  const steady =
    ({ port }: Server) =>
    (): Promise<number[]> =>
      steadyLatencies(port, '/json');
  const comparing = await bench.wrapper(app.port, ['--output-http', urlOf(mirror), '--compare']);
  const loads = {
    direct: steady(app),
    nginx: steady(await startNginxMirror(bench, app.port, mirror.port)),
    'relay alone': steady(await bench.wrapper(app.port, [])),
    mirroring: steady(await bench.wrapper(app.port, ['--output-http', urlOf(mirror)])),
    comparing: steady(comparing),
    'hung mirror': steady(
      await bench.wrapper(app.port, ['--output-http', `127.0.0.1:${(hung.address() as AddressInfo).port}`]),
    ),
  };
  const { direct, ...sides } = await alternate(loads, MANY_ROUNDS);
  await comparing.running.stop();
  const { compared = 0, seen = 0 } = comparing.running.figures();
  const staysNear = (side: keyof typeof sides): string => {
    const over = median(added(sides[side], sides.mirroring, 0.99));
    return target(`99th within 1.5 ms of mirroring's (${round(over)} µs)`, over <= 1500);
  };
  const targets: Record<string, string> = {
    comparing: `${staysNear('comparing')}; ${compared} of ${seen} compared`,
    'hung mirror': staysNear('hung mirror'),
  };
  printTable(
    ['Side', 'Added to the median, µs', 'Added to the 99th percentile, µs', 'Target'],
    Object.entries(sides).map(([name, rounds]) => [
      name,
      spread(added(rounds, direct, 0.5)),
      spread(added(rounds, direct, 0.99)),
      targets[name] ?? '',
    ]),
  );
}
