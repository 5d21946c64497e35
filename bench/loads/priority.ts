import os from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import { KB, SECOND } from '../../src/core/limits.ts';
import { ROUND_SECONDS, wrk } from '../support/clients.ts';
import { alternate, median, printTable, ratios, spread, target } from '../support/figures.ts';
import { type Bench, freePort, listening, type Server, until, WRAPPER } from '../support/processes.ts';
import { productPage, shopSession, startShop } from '../support/shop.ts';

const CORES: number = os.availableParallelism();
const BUSY_PER_CORE = 4;
const LOGINS = 20;
const LOGIN_MS = 250;
const MOST_SECONDS = 30;

interface Round {
  /** Requests a second. */
  readonly rate: number;
  /** The copy process's part of the CPU. */
  readonly percent: number;
}

/** A process for each core, each of which computes for some milliseconds before it answers with a page. */
const BUSY_APP = `
const cluster = require('node:cluster');
const page = require('node:fs').readFileSync('page.html');
if (cluster.isPrimary) for (let core = 0; core < ${CORES}; core++) cluster.fork();
else require('node:http').createServer((_, response) => {
  require('node:crypto').pbkdf2Sync('a', 'b', 20000, 32, 'sha256');
  response.setHeader('Content-Type', 'text/html').end(page);
}).listen(process.env.PORT);`;

const MIRROR = `
const page = require('node:fs').readFileSync('other-page.html');
require('node:http').createServer((_, response) => response.setHeader('Content-Type', 'text/html').end(page)).listen(process.env.PORT);`;

/** The two sides of the copy process's priority: what it takes from a busy app, and how late it is on a busy machine. */
export async function priority(bench: Bench): Promise<void> {
  const rounds = await busyAppRounds(bench);
  const [mirroring = [], comparing = []] = [rounds.mirroring, rounds.comparing].map((side) =>
    side.map(({ rate }) => rate),
  );
  const { seconds } = await alternate({ seconds: () => secondsForLogins(bench) }, 3);
  printTable(
    ['Measure', 'Figure', 'Target'],
    [
      ['A CPU-bound app with plain mirroring, requests a second', spread(mirroring), ''],
      ['The same with `--compare`', spread(comparing), ''],
      ['Ratio', spread(ratios(comparing, mirroring)), ''],
      [
        "The copy process's part of the machine's CPU meanwhile, %",
        spread(rounds.comparing.map(({ percent }) => percent)),
        '',
      ],
      [
        `Seconds until ${LOGINS} logins have reached the mirror, beside ${BUSY_PER_CORE * CORES} busy programs`,
        spread(seconds),
        target(`≤ ${MOST_SECONDS}`, median(seconds) <= MOST_SECONDS),
      ],
    ],
  );
}

async function busyAppRounds(bench: Bench): Promise<Record<'mirroring' | 'comparing', Round[]>> {
  bench.write('page.html', productPage(30 * KB, 39));
  bench.write('other-page.html', productPage(30 * KB, 49));
  const mirrorPort = await freePort();
  const mirror = bench.run(process.execPath, [bench.write('mirror.cjs', MIRROR)], { PORT: String(mirrorPort) });
  await listening(mirrorPort, mirror);
  const load = wrk(bench, '/', 0, BUSY_PER_CORE * CORES);
  const side =
    (...flags: string[]) =>
    async (): Promise<Round> => {
      // Anew for each round, so that no backlog of comparing runs on into the other side's.
      const { port, running } = await wrapBusyApp(bench, [
        '--output-http',
        `127.0.0.1:${mirrorPort}`,
        '--grace',
        '0',
        ...flags,
      ]);
      await load(port);
      const before = running.cpuMicroseconds('copy process');
      const rate = (await load(port)) / ROUND_SECONDS;
      const usedMs = (running.cpuMicroseconds('copy process') - before) / 1000;
      await running.stop();
      return { rate, percent: (100 * usedMs) / (CORES * ROUND_SECONDS * SECOND) };
    };
  return alternate({ mirroring: side(), comparing: side('--compare') });
}

async function wrapBusyApp(bench: Bench, options: readonly string[]): Promise<Server> {
  const port = await freePort();
  const app = [process.execPath, bench.write('app.cjs', BUSY_APP)];
  const running = bench.run(WRAPPER, [...options, '--', ...app], { PORT: String(port) });
  await until('the app', () => running.stderr.includes('at=ready'));
  await delay(SECOND);
  return { port, running };
}

/** From the first login. The copy process has to start on the busy machine too. */
async function secondsForLogins(bench: Bench): Promise<number> {
  const app = await startShop(1);
  const mirror = await startShop(1_000_001);
  const spin = ['timeout', String(4 * MOST_SECONDS), 'sh', '-c', 'while :; do :; done'];
  const busy = Array.from({ length: BUSY_PER_CORE * CORES }, () => bench.run('setsid', spin));
  const stats = ['--stats', '--output-http-stats-ms', '250'];
  const options = ['--output-http', `127.0.0.1:${mirror}`, '--follow-sessions', '--compare', ...stats];
  const { port, running } = await bench.wrapper(app, options);
  const startedAt = performance.now();
  for (let login = 0; login < LOGINS; login++) await shopSession(port, 1, false, () => delay(LOGIN_MS));
  await until('the logins', () => running.figures('stats').sent === LOGINS, 50, 3 * MOST_SECONDS * SECOND);
  const seconds = (performance.now() - startedAt) / SECOND;
  for (const each of [...busy, running]) await each.stop();
  return seconds;
}
