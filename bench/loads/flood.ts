import { setTimeout as delay } from 'node:timers/promises';
import { KB, SECOND } from '../../src/core/limits.ts';
import { printTable, round, target } from '../support/figures.ts';
import type { Bench } from '../support/processes.ts';
import { shopSession, startShop } from '../support/shop.ts';

const PAGE_BYTES = 200 * KB;
const USERS = 20;
const SECONDS = 30;
const USUAL_RATE = 20;
const MOST_MB = 250;

interface Figures {
  readonly seen: number;
  readonly compared: number;
  readonly megabytes: number;
}

/** Large pages behind a login, compared live beside a baseline: at a usual rate, and at ten times that. */
export async function flood(bench: Bench): Promise<void> {
  const usual = await atRate(bench, USUAL_RATE);
  const flooded = await atRate(bench, 10 * USUAL_RATE);
  const rowOf = (rate: number, { seen, compared, megabytes }: Figures, goal: string): string[] => [
    String(rate),
    `${compared} of ${seen}`,
    goal,
    round(megabytes),
    target(`< ${MOST_MB}`, megabytes < MOST_MB),
  ];
  printTable(
    ['Requests a second', 'Compared', 'Target', 'Peak MB', 'Target'],
    [
      rowOf(USUAL_RATE, usual, target('≥ 90%', usual.compared >= usual.seen * 0.9)),
      rowOf(10 * USUAL_RATE, flooded, target('no fewer', flooded.compared >= usual.compared)),
    ],
  );
}

async function atRate(bench: Bench, rate: number): Promise<Figures> {
  const [app, mirror, baseline] = await Promise.all([1, 2, 3].map((side) => startShop(side * 1_000_000, PAGE_BYTES)));
  const sides = ['--output-http', `127.0.0.1:${mirror}`, '--compare-baseline', `127.0.0.1:${baseline}`];
  const { port, running } = await bench.wrapper(app as number, [...sides, '--compare', '--follow-sessions']);
  const pauseMs = (USERS * SECOND) / rate;
  const user = (number: number): Promise<void> => {
    let due = performance.now() + (number * pauseMs) / USERS;
    return shopSession(port, (SECONDS * rate) / USERS, true, () => {
      due += pauseMs;
      return delay(Math.max(0, due - performance.now()));
    });
  };
  await Promise.all(Array.from({ length: USERS }, (_, number) => user(number)));
  const megabytes = running.megabytes();
  await running.stop();
  const { seen, compared, different } = running.figures('summary', `127.0.0.1:${mirror}`);
  if (!seen || !compared || different !== 0) throw new Error(`the flood went wrong:\n${running.stderr}`);
  return { seen, compared, megabytes };
}
