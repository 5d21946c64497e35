import { makeField } from '../../src/http/message.ts';
import { WriteLog } from '../../src/pipeline/write-log.ts';
import { Comparer } from '../../src/report/comparer.ts';
import { Findings } from '../../src/report/findings.ts';
import { Pattern } from '../../src/rules/pattern.ts';
import { pairOf } from '../../src/verdict/answer-pair.ts';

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

/**
 * Compares rows of `[app, mirror, request]` in this process, as a replay `lagMs` after the recording would.
 * The app is shop.test and the mirror next.test:8080. Findings and noise come as lines of text.
 */
export async function verdictOn(rows, { lagMs = 0, texts = [], report: options, ...settings } = {}) {
  const [comparer, writes, findings] = [new Comparer((_, work) => work()), new WriteLog(), new Findings(options)];
  const lists = { headers: [], ignores: [], routes: [], acceptedLines: [], redactHeaders: [], redactFields: [] };
  const mask = { secretHeaders: [], secretFields: [], secretValues: [] };
  comparer.addOutput(
    { output: 'next', baseUrl: 'http://next.test:8080', mask, ...lists, ...settings },
    texts.map((source) => new Pattern(source)),
  );
  for (const [at, [app, copy, { line = 'GET /', ms = 1, ...asked } = {}]] of rows.entries()) {
    const [method, target] = line.split(' ');
    const [request, sent] = ['shop.test', 'next.test:8080'].map((Host) => ({
      method,
      target,
      ...message({ ...asked, headers: { Host, ...asked.headers } }),
    }));
    writes.see(request);
    const exchange = {
      id: String(at),
      nanoseconds: BigInt(NOW + at) * 1_000_000n,
      request,
      response: response(app),
      latencyMs: 10,
    };
    const result = { response: response(copy), ms, body: 'whole' };
    const trial = {
      exchange,
      sent,
      result,
      answeredAt: NOW + at + lagMs + 10,
      runStart: NOW,
      writes: writes.countAt(request),
    };
    comparer.compare(
      'next',
      trial,
      pairOf(trial, (_, work) => work()),
    );
    for (const tally of comparer.takeTallies()) findings.add(JSON.parse(JSON.stringify(tally)));
  }
  const report = await findings.report();
  const lines = (list) =>
    [
      ...new Set(
        report.routes.flatMap((route) => route[list].map(({ path, kind, reason }) => `${path} ${reason ?? kind}`)),
      ),
    ].sort();
  return { report, findings: lines('findings'), noise: lines('noise') };
}
