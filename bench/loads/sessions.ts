import { setTimeout as delay, setImmediate } from 'node:timers/promises';
import { SECOND } from '../../src/core/limits.ts';
import { alternate, median, printTable, ratios, round, spread, target } from '../support/figures.ts';
import { type Bench, CLI, freePort, listening, type Running, until } from '../support/processes.ts';
import { shopSession, startShop } from '../support/shop.ts';

const SESSIONS = 200;
const REQUESTS_EACH = 50;
const STEADY_USERS = 10;
const STEADY_MS = 100;
const STEADY_SECONDS = 120;
const FOLLOW = '--follow-sessions';

interface SteadyFigures {
  /** Peak megabytes after half of the time, and after all of it. */
  readonly half: number;
  readonly whole: number;
  /** Under 1 where the machine is too slow for the load. */
  readonly comparedShare: number;
}

/** What following sessions costs: in a replay, on a Redis worker, and in memory. */
export async function sessions(bench: Bench): Promise<void> {
  const app = await startShop(1);
  const mirror = await startShop(1_000_001);
  const redisPort = await freePort();
  const server = bench.run('redis-server', ['--port', String(redisPort), '--bind', '127.0.0.1', '--save', '']);
  await listening(redisPort, server);
  const redis = `redis://127.0.0.1:${redisPort}`;
  const recorder = await bench.wrapper(app, [
    '--output-file',
    'sessions.gor',
    '--output-redis',
    redis,
    '--track-response',
  ]);
  await Promise.all(
    Array.from({ length: SESSIONS }, () => shopSession(recorder.port, REQUESTS_EACH, false, setImmediate)),
  );
  await recorder.running.stop();

  const requests = SESSIONS * REQUESTS_EACH;
  const replay = (port: number, ...flags: string[]): Running =>
    bench.run(CLI, ['replay', '--output-http', `127.0.0.1:${port}`, '--compare', ...flags]);
  const rateOf = async (run: () => Promise<Running>): Promise<number> => {
    const startedAt = performance.now();
    const running = await run();
    const { compared, different } = running.figures();
    if (compared !== requests || different !== 0) throw new Error(`the replay went wrong:\n${running.stderr}`);
    return (1000 * requests) / (performance.now() - startedAt);
  };
  const fromFile =
    (port: number, ...flags: string[]) =>
    (): Promise<number> =>
      rateOf(async () => {
        const running = replay(port, '--input-file', 'sessions_*.gor', '--rate', 'max', ...flags);
        return running.exited.then(() => running);
      });
  let groups = 0;
  const fromRedis = (): Promise<number> =>
    rateOf(async () => {
      const running = replay(
        mirror,
        FOLLOW,
        '--input-redis',
        redis,
        '--redis-group',
        `group${groups++}`,
        '--stats',
        '--output-http-stats-ms',
        '100',
      );
      await until('the worker', () => running.stderr.includes(` compared=${requests} `), 20);
      return running.stop().then(() => running);
    });
  // Without the flag, only the app itself knows the recorded tokens, and its new ids differ.
  const rates = await alternate(
    { plain: fromFile(app, '--compare-ignore', 'id'), followed: fromFile(mirror, FOLLOW), worker: fromRedis },
    3,
  );
  const ratio = ratios(rates.followed, rates.plain);
  const { half, whole, comparedShare } = await steadyLoad(bench, app, mirror);
  printTable(
    ['Measure', 'Figure', 'Target'],
    [
      ['`replay --rate max --compare`, requests a second', spread(rates.plain), ''],
      ['The same with `--follow-sessions`', spread(rates.followed), ''],
      ['Ratio', spread(ratio), target('≥ 0.6', median(ratio) >= 0.6)],
      ['One Redis worker that follows and compares, requests a second', spread(rates.worker), ''],
      [
        'Peak MB of the wrapper and the copy process, after one minute and after two',
        `${round(half)}, ${round(whole)}`,
        target('< 180, within 10%', whole < 180 && whole <= half * 1.1),
      ],
      ['Of those pages, compared', `${(100 * comparedShare).toFixed(2)}%`, target('all', comparedShare === 1)],
    ],
  );
}

/** At 100 requests a second for pages of 30 KB, in sessions of twenty requests. */
async function steadyLoad(bench: Bench, app: number, mirror: number): Promise<SteadyFigures> {
  const { port, running } = await bench.wrapper(app, ['--output-http', `127.0.0.1:${mirror}`, '--compare', FOLLOW]);
  const end = performance.now() + STEADY_SECONDS * SECOND;
  const user = async (): Promise<void> => {
    let due = performance.now() + Math.random() * STEADY_MS;
    const pace = (): Promise<void> => {
      due += STEADY_MS;
      return delay(Math.max(0, due - performance.now()));
    };
    while (performance.now() < end) await shopSession(port, 20, true, pace);
  };
  const [half] = await Promise.all([
    delay((STEADY_SECONDS * SECOND) / 2).then(() => running.megabytes()),
    ...Array.from({ length: STEADY_USERS }, user),
  ]);
  const whole = running.megabytes();
  await running.stop();
  const { compared = 0, seen, different } = running.figures();
  if (!seen || different !== 0) throw new Error(`the steady load went wrong:\n${running.stderr}`);
  return { half, whole, comparedShare: compared / seen };
}
