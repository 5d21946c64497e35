import { Redis } from 'ioredis';
import { wrk } from '../support/clients.ts';
import { alternate, median, printTable, ratios, round, spread, target } from '../support/figures.ts';
import { requestsServed, startOrigin, urlOf } from '../support/nginx.ts';
import { type Bench, CLI, freePort, listening, until } from '../support/processes.ts';
import { cpuPerRequest } from './cost.ts';
import { replayFile, replayOptions, writeRecording } from './replay.ts';

export async function redis(bench: Bench): Promise<void> {
  const app = await startOrigin(bench);
  const mirror = await startOrigin(bench);
  const port = await freePort();
  const server = bench.run('redis-server', ['--port', String(port), '--bind', '127.0.0.1', '--save', '']);
  await listening(port, server);
  const url = `redis://127.0.0.1:${port}`;

  const load = wrk(bench, '/users/42?fields=name');
  const toHttp = await bench.wrapper(app.port, ['--output-http', urlOf(mirror)]);
  const toRedis = await bench.wrapper(app.port, ['--output-redis', url]);
  const cost = await alternate({ http: () => cpuPerRequest(toHttp, load), redis: () => cpuPerRequest(toRedis, load) });
  await toRedis.running.stop();
  const { sent = 0, seen = 1 } = toRedis.running.figures();
  const appendCpu = server.cpuMicroseconds() / sent;

  const recording = writeRecording(bench, 50);
  const { requests } = recording;
  await bench.run(CLI, [
    'replay',
    '--input-file',
    recording.file,
    '--rate',
    'max',
    '--output-redis',
    url,
    '--redis-stream',
    'full',
    '--redis-max-length',
    String(requests),
  ]).exited;
  const client = new Redis(url);
  const entryBytes = Number(await client.call('MEMORY', 'USAGE', 'full', 'SAMPLES', 0)) / requests;
  client.disconnect();

  let groups = 0;
  const cpuBefore = server.cpuMicroseconds();
  const rates = await alternate(
    {
      file: async () => (await replayFile(bench, mirror, recording)).rate,
      worker: async () => {
        let goal = (await requestsServed(mirror)) + requests;
        const startedAt = performance.now();
        const worker = bench.run(CLI, [
          ...replayOptions(mirror),
          '--input-redis',
          url,
          '--redis-stream',
          'full',
          '--redis-group',
          `group${groups++}`,
        ]);
        await until('the worker', async () => (await requestsServed(mirror)) >= ++goal, 50);
        const rate = (1000 * requests) / (performance.now() - startedAt);
        await worker.stop();
        return rate;
      },
    },
    3,
  );
  const costRatio = ratios(cost.redis, cost.http);
  const rateRatio = ratios(rates.worker, rates.file);
  printTable(
    ['Measure', 'Figure', 'Target'],
    [
      [
        "The wrapper's CPU per request with `--output-redis`, µs",
        `${spread(cost.redis)}, with ${((100 * sent) / seen).toFixed(2)}% sent`,
        '',
      ],
      ['Over `--output-http`', spread(costRatio), target('≤ 1', median(costRatio) <= 1)],
      ['One worker, requests a second', spread(rates.worker), ''],
      ['Over a replay from a file', spread(rateRatio), target('≥ 1/3', median(rateRatio) >= 1 / 3)],
      ["Redis's CPU to append and trim an entry, µs", round(appendCpu), ''],
      [
        "Redis's CPU to hand an entry to a group and have it acknowledged, µs",
        round((server.cpuMicroseconds() - cpuBefore) / groups / requests),
        '',
      ],
      ["Redis's memory per entry, bytes", round(entryBytes), ''],
    ],
  );
}
