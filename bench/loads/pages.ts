import { once } from 'node:events';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { parse } from 'parse5';
import { KB } from '../../src/core/limits.ts';
import { alternate, printTable, ratios, spread } from '../support/figures.ts';
import { type Bench, until } from '../support/processes.ts';
import { otherPage, productPage } from '../support/shop.ts';

interface Load {
  readonly name: string;
  readonly mirrorPage: (bytes: number) => string;
  /** There is a baseline, and sessions are followed. */
  readonly isThorough: boolean;
  /** How many small pages a round has. It has a tenth as many large ones. */
  readonly pages: number;
}

const SMALL = 30 * KB;
const LARGE = 10 * SMALL;
/** So many small pages wait for the copy process at most, which is within its share of memory. */
const BURST = 20;

const appPage = (bytes: number): string => productPage(bytes, 39);
const dearerPage = (bytes: number): string => productPage(bytes, 49);

const LOADS: readonly Load[] = [
  { name: 'A token and a price differ', mirrorPage: dearerPage, isThorough: false, pages: 400 },
  { name: 'The same beside a baseline, with sessions followed', mirrorPage: dearerPage, isThorough: true, pages: 200 },
  { name: 'Every text and link differs', mirrorPage: otherPage, isThorough: false, pages: 10 },
];

/** The CPU that the copy process spends on one exchange, beside what parse5 takes for two of its pages. */
export async function pages(bench: Bench): Promise<void> {
  const rows: string[][] = [];
  for (const load of LOADS) {
    const costs = await alternate({
      parsing: async () => parsingMicroseconds(load),
      small: await comparing(bench, load, SMALL),
      large: await comparing(bench, load, LARGE),
    });
    const overParsing = ratios(costs.small, costs.parsing);
    const growth = ratios(costs.large, costs.small);
    rows.push([load.name, ...[costs.parsing, costs.small, overParsing, growth].map(spread)]);
  }
  printTable(['Pages of 30 KB', 'parse5 on two, µs', 'Comparing, µs', 'Over parse5', '300 KB over 30 KB'], rows);
}

function parsingMicroseconds({ mirrorPage }: Load): number {
  const pairs = Array.from({ length: 100 }, () => [appPage, mirrorPage].map((page) => Buffer.from(page(SMALL))));
  const before = process.cpuUsage();
  for (const body of pairs.flat()) parse(body.toString());
  const { user, system } = process.cpuUsage(before);
  return (user + system) / pairs.length;
}

/** Starts a wrapper, and gives a function that measures one round on it. */
async function comparing(bench: Bench, load: Load, bytes: number): Promise<() => Promise<number>> {
  const mirror = await serve(() => load.mirrorPage(bytes));
  const app = await serve(() => appPage(bytes));
  const options = ['--output-http', `127.0.0.1:${mirror}`, '--compare', '--stats', '--output-http-stats-ms', '20'];
  if (load.isThorough)
    options.push('--compare-baseline', `127.0.0.1:${await serve(() => appPage(bytes))}`, '--follow-sessions');
  const { port, running } = await bench.wrapper(app, options);
  const count = (load.pages * SMALL) / bytes;
  let asked = 0;
  const haveAllDiffered = (): boolean => running.stderr.slice(-2 * KB).includes(` different=${asked} `);

  return async () => {
    const before = running.cpuMicroseconds('copy process');
    for (let left = count - 1; left >= 0; left--) {
      await (await fetch(`http://127.0.0.1:${port}/kettle`)).arrayBuffer();
      asked++;
      if ((left * bytes) % (BURST * SMALL) === 0) await until('a finding in every page', haveAllDiffered, 10);
    }
    return (running.cpuMicroseconds('copy process') - before) / count;
  };
}

async function serve(page: () => string): Promise<number> {
  const server = http.createServer((_, response) =>
    response.writeHead(200, { 'Content-Type': 'text/html' }).end(page()),
  );
  await once(server.unref().listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}
