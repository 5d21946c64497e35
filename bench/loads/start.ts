import { setTimeout as delay } from 'node:timers/promises';
import { alternate, median, printTable, round, spread, target } from '../support/figures.ts';
import { type Bench, freePort, listening, WRAPPER } from '../support/processes.ts';

const APP: readonly string[] = [
  '-e',
  "require('net').createServer((socket) => socket.resume()).listen(process.env.PORT)",
];
const OPTIONS: readonly string[] = ['--output-http', '127.0.0.1:9', '--', process.execPath];
const IDLE_SECONDS = 5;
// V8 tidies its heap twice in the first half minute, and then rests.
const SETTLE_MS = 30_000;

/** What the wrapper adds to an app's start, and what it costs while nothing happens. */
export async function start(bench: Bench): Promise<void> {
  const timed = (file: string, args: readonly string[]) => async (): Promise<number> => {
    const port = await freePort();
    const startedAt = performance.now();
    const running = bench.run(file, args, { PORT: String(port) });
    await listening(port, running);
    const ms = performance.now() - startedAt;
    await running.stop();
    return ms;
  };
  const { alone, wrapped } = await alternate(
    { alone: timed(process.execPath, APP), wrapped: timed(WRAPPER, [...OPTIONS, ...APP]) },
    11,
  );
  const added = wrapped.map((ms, at) => ms - (alone[at] as number));

  const idle = bench.run(WRAPPER, [...OPTIONS, ...APP], { PORT: String(await freePort()) });
  await delay(SETTLE_MS);
  const before = idle.cpuMicroseconds();
  await delay(IDLE_SECONDS * 1000);
  const microseconds = (idle.cpuMicroseconds() - before) / IDLE_SECONDS;
  const megabytes = idle.megabytes('VmRSS');
  printTable(
    ['Measure', 'Figure', 'Target'],
    [
      ['Added to the start, ms', spread(added), target('≤ 200', median(added) <= 200)],
      ['Idle CPU, µs a second', round(microseconds), target('none', microseconds < 100)],
      ['Idle memory, MB', round(megabytes), target('< 60', megabytes < 60)],
    ],
  );
}
