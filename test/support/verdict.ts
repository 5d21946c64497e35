import { Comparer } from '../../src/analysis/report/comparing/comparer.ts';
import { Findings } from '../../src/analysis/report/tally/findings.ts';
import { makeField } from '../../src/core/http/message.ts';
import { asWhole } from '../../src/core/pipeline/exchange.ts';
import { WriteLog } from '../../src/core/pipeline/write-log.ts';
import { Pattern } from '../../src/core/rules/pattern.ts';

export const NOW = Date.UTC(2026, 11, 21, 11, 54, 54);
export const json = (value, status, headers) => ({
  status,
  headers: { 'Content-Type': 'application/json', ...headers },
  body: JSON.stringify(value),
});
export const typed = (type) => (body, status, headers) => ({
  status,
  headers: { 'Content-Type': type, ...headers },
  body,
});
export const html = typed('text/html');
export const plain = typed('text/plain');
export const xml = typed('application/xml');

const message = ({ headers = {}, body = '' }) => ({
  version: '1.1',
  fields: Object.entries(headers).flatMap(([name, value]) => [value].flat().map((each) => makeField(name, each))),
  body: Buffer.from(body),
});
const response = (answer) => ({ ...message(answer), status: answer.status ?? 200, reason: '' });

export const LIVE = { run: { input: 'endless', state: 'whole' } };
export const FILES = { run: { input: 'files', state: 'whole' } };

const HOSTS = { app: 'shop.test', mirror: 'next.test:8080', baseline: 'main.test:8080', second: 'twin.test:8080' };

/**
 * Compares rows of `[app, mirror, request]` in this process, as a replay `lagMs` after the recording would.
 * The request may have a `baseline` and a `second`, which are those sides' answers. Findings and noise come as lines of text.
 */
export async function verdictOn(
  rows,
  { lagMs = 0, texts = [], patterns = [], report: options, account = LIVE, ...settings } = {},
) {
  const [comparer, writes, findings] = [new Comparer((_, work) => work()), new WriteLog(), new Findings(options)];
  const lists = { headers: [], ignores: [], routes: [], operations: [], redactHeaders: [], redactFields: [] };
  const mask = { secretHeaders: [], secretFields: [], secretValues: [] };
  comparer.addOutput({ output: 'next', mask, ...lists, ...settings }, [
    ...patterns,
    ...texts.map((source) => new Pattern(source)),
  ]);
  for (const [at, [app, copy, { line = 'GET /', ms = 1, baseline, second, ...asked } = {}]] of rows.entries()) {
    const [method, target] = line.split(' ');
    const requestTo = (side) => ({
      method,
      target,
      ...message({ ...asked, headers: { Host: HOSTS[side], ...asked.headers } }),
    });
    const request = requestTo('app');
    writes.see(request);
    const exchange = {
      id: String(at),
      nanoseconds: BigInt(NOW + at) * 1_000_000n,
      request,
      response: asWhole(app && response(app)),
      latencyMs: 10,
    };
    const timing = { answeredAt: NOW + at + lagMs + 10, runStart: NOW, writes: writes.countAt(request) };
    const sideOf = (side, answer) => ({
      baseUrl: `http://${HOSTS[side]}`,
      copy: { ...timing, exchange, sent: requestTo(side), result: { response: response(answer), ms, body: 'whole' } },
    });
    const baselines = Object.entries({ baseline, second }).filter(([, answer]) => answer);
    const sides = baselines.map(([side, answer]) => (answer === 'missing' ? answer : sideOf(side, answer)));
    comparer.compare('next', sideOf('mirror', copy), sides);
    for (const tally of comparer.takeTallies()) findings.add(JSON.parse(JSON.stringify(tally)));
  }
  const report = await findings.report(account);
  const lines = (list) =>
    [
      ...new Set(
        report.routes.flatMap((route) => route[list].map(({ path, kind, reason }) => `${path} ${reason ?? kind}`)),
      ),
    ].sort();
  return { report, findings: lines('findings'), noise: lines('noise') };
}
