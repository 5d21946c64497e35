import { type Load, openConnections, UPLOADERS, wrk } from '../support/clients.ts';
import { alternate, median, printTable, ratios, round, spread } from '../support/figures.ts';
import { startOrigin, urlOf } from '../support/nginx.ts';
import type { Bench } from '../support/processes.ts';
import { cpuPerRequest } from './cost.ts';

interface Step {
  readonly options: readonly string[];
  readonly load: Load;
  readonly idle?: number;
}

/** How the cost grows with outputs, rules, idle connections and the size of bodies. */
export async function growth(bench: Bench): Promise<void> {
  const app = await startOrigin(bench);
  const mirror = await startOrigin(bench);
  const outputs = (count: number): string[] =>
    Array.from({ length: count }, () => ['--output-http', urlOf(mirror)]).flat();
  const rules = Array.from({ length: 5 }, (_, n) => [
    ['--http-disallow-url', `^/admin${n}/.*\\.php$`],
    ['--http-disallow-header', `User-Agent:crawler${n}`],
    ['--http-set-header', `X-Extra-${n}: yes`],
    ['--http-rewrite-url', `^/v${n}/(.*):/next/$1`],
  ]).flat(2);
  const options = outputs(1);
  const load = wrk(bench, '/users/42?fields=name');
  const series: Record<string, Step>[] = [
    {
      '1 output': { options, load },
      '2 outputs': { options: outputs(2), load },
      '10 outputs': { options: outputs(10), load },
    },
    { '0 rules': { options, load }, '20 rules': { options: [...options, ...rules], load } },
    { '500 idle connections': { options, load, idle: 500 }, '5,000 idle connections': { options, load, idle: 5000 } },
    {
      '100 KB bodies': { options, load: wrk(bench, '/', 100 * 1024, UPLOADERS) },
      '1 MB bodies': { options, load: wrk(bench, '/', 1024 * 1024, UPLOADERS) },
    },
  ];

  const rows: string[][] = [];
  for (const steps of series) {
    const sides = [];
    for (const [name, step] of Object.entries(steps)) {
      const server = await bench.wrapper(app.port, step.options);
      sides.push({ name, step, server, idle: await openConnections(server.port, step.idle ?? 0) });
    }
    const results = await alternate(
      Object.fromEntries(sides.map(({ name, step, server }) => [name, () => cpuPerRequest(server, step.load)])),
    );
    for (const { name, server, idle } of sides) {
      const [own = [], first = []] = [results[name], Object.values(results)[0]];
      const peak = server.running.megabytes();
      for (const socket of idle) socket.destroy();
      await server.running.stop();
      const { sent = 0, seen = 1 } = server.running.figures();
      rows.push([
        name,
        spread(own),
        round(median(ratios(own, first))),
        `${((100 * sent) / seen).toFixed(2)}%`,
        round(peak),
      ]);
    }
  }
  printTable(['With', 'CPU per request, µs', 'Over the first of its kind', 'Copied', 'Peak MB'], rows);
}
