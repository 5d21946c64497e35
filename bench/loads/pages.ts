import fs from 'node:fs';
import os from 'node:os';
import { parse } from 'parse5';
import { createTimeLimit } from '../../src/content/time-limit.ts';
import { heartbeat } from '../../src/copy-process/heartbeat.ts';
import type { Request, Response } from '../../src/http/message.ts';
import { makeField, NO_BYTES } from '../../src/http/message.ts';
import { KB, MB } from '../../src/limits.ts';
import { nanosecondsNow } from '../../src/pipeline/exchange.ts';
import { Comparer } from '../../src/report/comparer.ts';
import { alternate, median, printTable, ratios, spread, target } from '../support/figures.ts';
import { productPage } from '../support/shop.ts';

const SIZES = [30 * KB, 300 * KB] as const;
const BYTES_PER_ROUND = 12 * MB;
const NO_LISTS = {
  headers: [],
  ignores: [],
  ignoredTexts: [],
  routes: [],
  acceptedLines: [],
  redactHeaders: [],
  redactFields: [],
};

function microsecondsEach(count: number, work: (at: number) => void): number {
  const before = process.cpuUsage();
  for (let at = 0; at < count; at++) work(at);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / count;
}

/** The CPU that the copy process spends on two pages that differ in a token and a price. It runs in this process. */
export async function pages(): Promise<void> {
  const withinTime = createTimeLimit(heartbeat(fs.openSync(os.devNull, 'w')));
  const comparer = new Comparer(withinTime);
  const mask = { secretHeaders: [], secretFields: [], secretValues: [] };
  comparer.addOutput({ ...NO_LISTS, output: 'next', isRecorded: false, isShapeOnly: false, mask }, []);
  let exchanges = 0;
  const measure = (bytes: number): { parsing: () => Promise<number>; comparing: () => Promise<number> } => {
    const count = Math.round(BYTES_PER_ROUND / bytes);
    const pairs = Array.from(
      { length: count },
      () => [39, 49].map((price) => Buffer.from(productPage(bytes, price))) as [Buffer, Buffer],
    );
    const request: Request = { method: 'GET', target: `/kettle/${bytes}`, version: '1.1', fields: [], body: NO_BYTES };
    const answer = (body: Buffer): Response => ({
      status: 200,
      reason: 'OK',
      version: '1.1',
      fields: [makeField('Content-Type', 'text/html')],
      body,
    });
    const compare = (at: number): void => {
      const [app, copy] = pairs[at] as [Buffer, Buffer];
      const exchange = { id: String(exchanges++), nanoseconds: nanosecondsNow(), request, response: answer(app) };
      const result = { response: answer(copy), ms: 1, body: 'whole' as const };
      const answered = { exchange, sent: request, result, answeredAt: Date.now(), runStart: 0, writes: 0 };
      comparer.compare('next', { copy: answered, baseUrl: 'http://next.test' });
      const found = comparer
        .takeTallies()
        .flatMap(({ routes }) => Object.values(routes).flatMap(({ findings }) => Object.values(findings)));
      if (!found.some(({ path }) => path === 'main > p.price')) throw new Error('the price was not found');
    };
    return {
      parsing: async () => microsecondsEach(count, (at) => pairs[at]?.map((body) => parse(body.toString()))),
      comparing: async () => microsecondsEach(count, compare),
    };
  };
  const [small, large] = [await alternate(measure(SIZES[0])), await alternate(measure(SIZES[1]))];
  const [overParsing, growth] = [ratios(small.comparing, small.parsing), ratios(large.comparing, small.comparing)];
  printTable(
    ['Pages', 'parse5 on both, µs', 'Comparing, µs', 'Ratio', 'Target'],
    [
      [
        '30 KB',
        spread(small.parsing),
        spread(small.comparing),
        `${spread(overParsing)} over parse5`,
        target('≤ 3', median(overParsing) <= 3),
      ],
      [
        '300 KB',
        spread(large.parsing),
        spread(large.comparing),
        `${spread(growth)} over 30 KB`,
        target('≤ 15', median(growth) <= 15),
      ],
    ],
  );
}
