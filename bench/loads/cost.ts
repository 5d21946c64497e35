import { setTimeout as delay } from 'node:timers/promises';
import { connectionPerRequest, type Load, UPLOADERS, wrk } from '../support/clients.ts';
import { alternate, MANY_ROUNDS, median, printTable, ratios, round, spread, target } from '../support/figures.ts';
import { requestsServed, startNginxMirror, startOrigin, urlOf } from '../support/nginx.ts';
import type { Bench, Server } from '../support/processes.ts';

// Lets the last copies go out, so that their cost is counted.
const SETTLE_MS = 100;

export async function cpuPerRequest({ port, running }: Server, load: Load): Promise<number> {
  const before = running.cpuMicroseconds();
  const requests = await load(port);
  await delay(SETTLE_MS);
  return (running.cpuMicroseconds() - before) / requests;
}

/** CPU per request beside nginx's mirror, and beside our relay with no output. */
export async function cost(bench: Bench): Promise<void> {
  const loads: [string, Load, number][] = [
    ['small GET', wrk(bench, '/users/42?fields=name'), 0.65],
    ['16 KB POST', wrk(bench, '/upload', 16 * 1024), 0.75],
    ['100 KB POST', wrk(bench, '/upload', 100 * 1024, UPLOADERS), 1],
    ['100 KB response', wrk(bench, '/large'), 0.46],
    ['a connection per request', connectionPerRequest(4000), 2.6],
  ];
  const app = await startOrigin(bench);
  const mirror = await startOrigin(bench);
  const rows: string[][] = [];
  for (const [name, load, most] of loads) {
    const nginx = await startNginxMirror(bench, app.port, mirror.port);
    const relay = await bench.wrapper(app.port, []);
    const ours = await bench.wrapper(app.port, ['--output-http', urlOf(mirror)]);
    let answered = 0;
    let copied = 0;
    const countedLoad: Load = async (port) => {
      const requests = await load(port);
      answered += requests;
      return requests;
    };
    const sides = {
      nginx: () => cpuPerRequest(nginx, load),
      relay: () => cpuPerRequest(relay, load),
      ours: async () => {
        const before = await requestsServed(mirror);
        const microseconds = await cpuPerRequest(ours, countedLoad);
        copied += (await requestsServed(mirror)) - before - 1;
        return microseconds;
      },
    };
    const results = await alternate(sides, MANY_ROUNDS);
    const peak = ours.running.megabytes();
    for (const { running } of [nginx, relay, ours]) await running.stop();
    // wrk leaves out the requests that were under way when its time ran out, and we copy those too.
    const share = Math.min(100, (100 * copied) / Math.max(answered, ours.running.figures().seen ?? 0));
    const ratio = ratios(results.ours, results.nginx);
    const isMet = median(ratio) <= most && share >= 99.9 && peak < 100;
    rows.push([
      name,
      spread(results.nginx),
      spread(results.relay),
      spread(results.ours),
      spread(ratio),
      `${share.toFixed(2)}%`,
      round(peak),
      target(`≤ ${most}`, isMet),
    ]);
  }
  printTable(['Load', 'nginx µs', 'Relay alone µs', 'Mirroring µs', 'Over nginx', 'Copied', 'Peak MB', 'Target'], rows);
}
