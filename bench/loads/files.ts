import fs from 'node:fs';
import { MB } from '../../src/core/limits.ts';
import { printTable, round } from '../support/figures.ts';
import { LOG_WRITERS, type LogWriter } from '../support/logs.ts';
import { startOrigin } from '../support/nginx.ts';
import type { Bench } from '../support/processes.ts';
import { replayFile } from './replay.ts';

const START_MS: number = Date.parse('2026-01-05T12:00:00Z');
const USER_AGENT: string = 'a browser '.repeat(45);
const ITEMS_PER_WRITE = 1000;

/** Appends items until the file has its size. Returns the file and how many it holds. */
function fill(file: string, megabytes: number, item: (n: number) => string): { file: string; requests: number } {
  let requests = 0;
  for (; fs.statSync(file).size < megabytes * MB; requests += ITEMS_PER_WRITE)
    fs.appendFileSync(file, Array.from({ length: ITEMS_PER_WRITE }, (_, n) => item(requests + n)).join(''));
  return { file, requests };
}

/** A thousand requests a second. */
function writeLog(bench: Bench, { header = '', line }: LogWriter): { file: string; requests: number } {
  return fill(
    bench.write('access.log', header),
    1024,
    (n) => `${line(`/users/${n}`, new Date(START_MS + n), USER_AGENT)}\n`,
  );
}

function writeHar(bench: Bench, answerBytes: number): { file: string; requests: number } {
  const headers = Array.from({ length: 10 }, (_, n) => ({ name: `X-Header-${n}`, value: 'a value '.repeat(4) }));
  const text = '<p>A line.</p>\n'.repeat(answerBytes / 15);
  const entry = (n: number): object => ({
    startedDateTime: new Date(START_MS + n),
    time: 1,
    request: { method: 'GET', url: `https://shop.test/users/${n}`, headers },
    response: { status: 200, headers, content: { size: text.length, text } },
  });
  const written = fill(
    bench.write('visit.har', '{"log":{"entries":['),
    200,
    (n) => (n > 0 ? ',' : '') + JSON.stringify(entry(n), null, 2),
  );
  fs.appendFileSync(written.file, ']}}');
  return written;
}

export async function files(bench: Bench): Promise<void> {
  const origin = await startOrigin(bench);
  const writers = [
    ...Object.entries(LOG_WRITERS).map(([name, writer]) => [`${name}, 1 GB`, () => writeLog(bench, writer)] as const),
    ['HAR with answers of 15 KB, 200 MB', () => writeHar(bench, 15_000)] as const,
    ['HAR with answers of 300 bytes, 200 MB', () => writeHar(bench, 300)] as const,
  ];
  const rows: string[][] = [];
  for (const [name, write] of writers) {
    const written = write();
    const { peak } = await replayFile(bench, origin, written);
    fs.rmSync(written.file);
    rows.push([name, String(written.requests), round(peak)]);
  }
  printTable(['File', 'Requests', 'Peak MB'], rows);
}
