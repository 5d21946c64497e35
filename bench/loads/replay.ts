import fs from 'node:fs';
import { MB } from '../../src/core/limits.ts';
import { SEPARATOR } from '../../src/traffic/formats/gor/record.ts';
import { CONNECTIONS, ROUND_SECONDS, requestText, wrk } from '../support/clients.ts';
import { alternate, median, printTable, ratios, round, spread, target } from '../support/figures.ts';
import { startOrigin, urlOf } from '../support/nginx.ts';
import { type Bench, CLI, type Server, until } from '../support/processes.ts';

const RECORDS_PER_WRITE = 10_000;

/** Small GETs. Returns the file and how many it holds. */
export function writeRecording(bench: Bench, megabytes: number): { file: string; requests: number } {
  const file = bench.write(`${megabytes}.gor`, '');
  const record = (n: number): string =>
    `1 ${n.toString(16).padStart(24, '0')} ${1_700_000_000_000 + n}000000 0\n${requestText(`/users/${n}`)}${SEPARATOR}`;
  let requests = 0;
  for (; fs.statSync(file).size < megabytes * MB; requests += RECORDS_PER_WRITE) {
    fs.appendFileSync(file, Array.from({ length: RECORDS_PER_WRITE }, (_, n) => record(requests + n)).join(''));
  }
  return { file, requests };
}

export function replayOptions(origin: Server): string[] {
  return ['replay', '--output-http', urlOf(origin), '--output-http-workers', String(CONNECTIONS)];
}

/** The rate includes the time to start. */
export async function replayFile(
  bench: Bench,
  origin: Server,
  { file, requests }: { file: string; requests: number },
): Promise<{ rate: number; peak: number }> {
  const startedAt = performance.now();
  const running = bench.run(CLI, [...replayOptions(origin), '--input-file', file, '--rate', 'max']);
  let peak = 0;
  const isOver = (): boolean => {
    if (running.isRunning) peak = running.megabytes() || peak;
    return !running.isRunning;
  };
  await until('the replay', isOver, 20, 600_000);
  await running.exited;
  if (running.figures().sent !== requests) throw new Error(`the replay lost requests:\n${running.stderr}`);
  return { rate: (1000 * requests) / (performance.now() - startedAt), peak };
}

export async function replay(bench: Bench): Promise<void> {
  const origin = await startOrigin(bench);
  const small = writeRecording(bench, 100);
  const results = await alternate(
    {
      wrk: async () => ({ rate: (await wrk(bench, '/users/42')(origin.port)) / ROUND_SECONDS, peak: 0 }),
      replay: () => replayFile(bench, origin, small),
    },
    3,
  );
  const wrkRates = results.wrk.map(({ rate }) => rate);
  const rates = results.replay.map(({ rate }) => rate);
  const smallPeak = Math.max(...results.replay.map(({ peak }) => peak));
  const large = await replayFile(bench, origin, writeRecording(bench, 1024));
  printTable(
    ['Measure', 'Figure', 'Target'],
    [
      ['wrk, requests a second', spread(wrkRates), ''],
      ['`replay --rate max`, requests a second', spread(rates), ''],
      ["Over wrk's", spread(ratios(rates, wrkRates)), target('≥ 0.5', median(ratios(rates, wrkRates)) >= 0.5)],
      [
        'Peak MB for 100 MB, and for 1 GB',
        `${round(smallPeak)}, ${round(large.peak)}`,
        target('within 10%, < 150', large.peak <= smallPeak * 1.1 && large.peak < 150),
      ],
    ],
  );
}
