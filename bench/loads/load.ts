import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { SECOND } from '../../src/core/limits.ts';
import type { LoadReport } from '../../src/load/report.ts';
import { CONNECTIONS } from '../support/clients.ts';
import { alternate, median, printTable, ratios, round, spread, target } from '../support/figures.ts';
import { startOrigin, urlOf } from '../support/nginx.ts';
import { type Bench, CLI, freePort, listening, type Running } from '../support/processes.ts';
import { replayFile, writeRecording } from './replay.ts';

const SUPPORT = path.join(import.meta.dirname, '../support');
const REQUESTS_PER_VISIT = 10;
/** At a low rate, most of the cost is waking up, and code that is not yet compiled. */
const RATES: readonly number[] = [500, 2000];
const WARM_SECONDS = 10;
const MEASURED_SECONDS = 8;
const USERS = 5000;
const CROWD_MINUTES = 10;
const MOST_MB = 300;

/** What `load` costs beside k6, and how much it can send. */
export async function load(bench: Bench): Promise<void> {
  const shop = await recordAndStartShop(bench, 0);
  const rows: string[][] = [];
  for (const rate of RATES) {
    const cpu = await besideK6(bench, shop, rate);
    const overK6 = ratios(cpu.load, cpu.k6);
    rows.push([String(rate), spread(cpu.k6), spread(cpu.load), spread(overK6), target('≤ 2', median(overK6) <= 2)]);
  }
  printTable(['Logged-in requests a second', "k6's CPU per request, µs", "`load`'s", 'Ratio', 'Target'], rows);

  const origin = await startOrigin(bench);
  const small = writeRecording(bench, 10);
  const large = writeRecording(bench, 100);
  const mostOf = async (): Promise<number> => {
    const flags = [
      '--output-http',
      urlOf(origin),
      '--output-http-workers',
      String(CONNECTIONS),
      '--report',
      'load.json',
    ];
    const rate = (await replayFile(bench, origin, large)).rate;
    await bench.run(CLI, ['load', '--input-file', small.file, ...flags, '--rate', rate.toFixed(), '--duration', '5s'])
      .exited;
    const [step] = reportOf(bench).outputs[0]?.steps ?? [];
    return step?.passed ? 1 : 0;
  };
  const { held } = await alternate({ held: mostOf }, 3);
  const passes = held.filter(Boolean).length;
  printTable(
    ['Measure', 'Figure', 'Target'],
    [
      [
        'Steps with no sessions that pass at the rate of `replay --rate max`',
        `${passes} of ${held.length}`,
        target('all', passes === held.length),
      ],
    ],
  );
}

function besideK6(bench: Bench, shop: string, rate: number): Promise<Record<'k6' | 'load', number[]>> {
  const seconds = WARM_SECONDS + MEASURED_SECONDS + 2;
  const variables = { BASE: shop, VISITS_PER_SECOND: String(rate / REQUESTS_PER_VISIT), SECONDS: String(seconds) };
  const k6 = (): Running =>
    bench.run('k6', ['run', '--quiet', '--no-usage-report', `${SUPPORT}/form-shop.k6.js`], variables);
  return alternate(
    {
      k6: () => cpuPerRequest(k6(), shop, rate),
      load: () => cpuPerRequest(loadShop(bench, shop, rate, seconds), shop, rate),
    },
    3,
  );
}

/** The memory of `load`, with thousands of users for ten minutes. */
export async function crowd(bench: Bench): Promise<void> {
  // A user counts from the first request to the last, which is one pause less than its visit has requests.
  const pauseSeconds = 5;
  const rate = Math.ceil((USERS * REQUESTS_PER_VISIT) / (REQUESTS_PER_VISIT - 1) / pauseSeconds);
  const running = loadShop(bench, await recordAndStartShop(bench, pauseSeconds), rate, CROWD_MINUTES * 60);
  const peaks: number[] = [];
  for (const _half of [1, 2]) peaks.push(await delay(CROWD_MINUTES * 30 * SECOND).then(() => running.megabytes()));
  await running.exited;
  const [step] = reportOf(bench).outputs[0]?.steps ?? [];
  if (!step?.passed || step.failureRate > 0) throw new Error(`the load went wrong:\n${running.stderr}`);
  const [half = 0, whole = 0] = peaks;
  printTable(
    ['Users at once', 'Requests a second', 'Peak MB after five minutes, and after ten', 'Target'],
    [
      [
        String(step.users),
        String(step.achieved),
        `${round(half)}, ${round(whole)}`,
        target(`< ${MOST_MB}, within 10%`, whole < MOST_MB && whole <= half * 1.1),
      ],
    ],
  );
}

async function startShop(bench: Bench, firstId: number): Promise<number> {
  const port = await freePort();
  const args = ['--import', import.meta.resolve('tsx'), `${SUPPORT}/form-shop.ts`];
  await listening(port, bench.run(process.execPath, args, { PORT: String(port), FIRST_ID: String(firstId) }));
  return port;
}

/** Records one visit to a shop. Gives the address of another, with its own secret and ids. */
async function recordAndStartShop(bench: Bench, pauseSeconds: number): Promise<string> {
  const recorder = await bench.wrapper(await startShop(bench, 1), ['--output-file', 'visit.gor', '--track-response']);
  let cookie = '';
  const ask = async (target: string, form?: Record<string, string>): Promise<string> => {
    const post = form && { method: 'POST', body: new URLSearchParams(form) };
    const answer = await fetch(`http://127.0.0.1:${recorder.port}${target}`, {
      ...post,
      headers: { cookie },
      redirect: 'manual',
    });
    const body = await answer.text();
    cookie = answer.headers.get('set-cookie')?.split(';')[0] ?? cookie;
    await delay(pauseSeconds * SECOND);
    return answer.headers.get('location') ?? body;
  };
  const submit = async (formPath: string, target: string): Promise<string> =>
    ask(target, { csrf_token: /name="csrf_token" value="(.*?)"/.exec(await ask(formPath))?.[1] ?? '', note: 'tea' });
  await ask(await submit('/login', '/login'));
  for (const product of [1, 2, 3, 4]) await ask(`/products/${product}`);
  await ask(await submit('/orders/new', '/orders'));
  await recorder.running.stop();
  return `http://127.0.0.1:${await startShop(bench, 1001)}`;
}

function loadShop(bench: Bench, shop: string, rate: number, seconds: number): Running {
  const flags = ['--rate', String(rate), '--duration', `${seconds}s`, '--report', 'load.json'];
  return bench.run(CLI, ['load', '--input-file', 'visit_*.gor', '--output-http', shop, ...flags]);
}

/** Once it is warm, and by the shop's own count. */
async function cpuPerRequest(running: Running, shop: string, rate: number): Promise<number> {
  const readAfter = async (seconds: number): Promise<{ served: number; refused: number; cpu: number }> => {
    await delay(seconds * SECOND);
    const counts = (await (await fetch(`${shop}/count`)).json()) as { served: number; refused: number };
    return { ...counts, cpu: running.cpuMicroseconds() };
  };
  const [before, after] = [await readAfter(WARM_SECONDS), await readAfter(MEASURED_SECONDS)];
  await running.exited;
  const served = after.served - before.served;
  if (after.refused > 0 || served < rate * MEASURED_SECONDS * 0.9)
    throw new Error(`the load went wrong:\n${running.stdout}${running.stderr}`);
  return (after.cpu - before.cpu) / served;
}

function reportOf({ folder }: Bench): LoadReport {
  return JSON.parse(fs.readFileSync(`${folder}/load.json`, 'utf8'));
}
