import { once } from 'node:events';
import net, { type AddressInfo } from 'node:net';
import { steadyLatencies } from '../support/clients.ts';
import { alternate, median, printTable, quantile, round, spread, target } from '../support/figures.ts';
import { startNginxMirror, startOrigin, urlOf } from '../support/nginx.ts';
import type { Bench, Server } from '../support/processes.ts';

/** Microseconds above the baseline's, round by round. */
function added(rounds: readonly number[][], baseline: readonly number[][], share: number): number[] {
  return rounds.map((latencies, at) => 1000 * (quantile(latencies, share) - quantile(baseline[at] as number[], share)));
}

/** What a client waits longer, at a steady 1,000 requests a second. */
export async function latency(bench: Bench): Promise<void> {
  const [app, mirror] = [await startOrigin(bench), await startOrigin(bench)];
  const hung = net.createServer({ pauseOnConnect: true }, (socket) => socket.unref()).unref();
  await once(hung.listen(0, '127.0.0.1'), 'listening');
  const steady =
    ({ port }: Server) =>
    (): Promise<number[]> =>
      steadyLatencies(port, '/');
  const { direct, ...sides } = await alternate({
    direct: steady(app),
    nginx: steady(await startNginxMirror(bench, app.port, mirror.port)),
    'relay alone': steady(await bench.wrapper(app.port, [])),
    mirroring: steady(await bench.wrapper(app.port, ['--output-http', urlOf(mirror)])),
    'hung mirror': steady(
      await bench.wrapper(app.port, ['--output-http', `127.0.0.1:${(hung.address() as AddressInfo).port}`]),
    ),
  });
  const addsNoMore = (side: keyof typeof sides, other: keyof typeof sides, share: number): boolean =>
    median(added(sides[side], direct, share)) <= median(added(sides[other], direct, share));
  const targets: Record<string, string> = {
    mirroring: target("median ≤ nginx's", addsNoMore('mirroring', 'nginx', 0.5)),
    'hung mirror': [
      target("median ≤ mirroring's", addsNoMore('hung mirror', 'mirroring', 0.5)),
      target('99th too', addsNoMore('hung mirror', 'mirroring', 0.99)),
    ].join('; '),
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

/** What --compare adds to that, for answers of 2 KB of JSON. */
export async function compare(bench: Bench): Promise<void> {
  const [app, mirror] = [await startOrigin(bench), await startOrigin(bench)];
  const comparing = await bench.wrapper(app.port, ['--output-http', urlOf(mirror), '--compare']);
  const results = await alternate({
    direct: () => steadyLatencies(app.port, '/json'),
    comparing: () => steadyLatencies(comparing.port, '/json'),
  });
  const peak = comparing.running.megabytes();
  await comparing.running.stop();
  const { compared = 0, seen = 0 } = comparing.running.figures();
  const medians = added(results.comparing, results.direct, 0.5);
  printTable(
    ['Added to the median, µs', 'Added to the 99th percentile, µs', 'Compared', 'Peak MB', 'Target'],
    [
      [
        spread(medians),
        spread(added(results.comparing, results.direct, 0.99)),
        `${compared} of ${seen}`,
        round(peak),
        target('< 1 ms, < 160 MB', median(medians) < 1000 && peak < 160),
      ],
    ],
  );
}
