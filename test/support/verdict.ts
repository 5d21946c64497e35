import { makeField } from '../../src/http/message.ts';
import { WriteLog } from '../../src/pipeline/write-log.ts';
import { Comparer } from '../../src/report/comparer.ts';
import { Findings } from '../../src/report/findings.ts';
import { Pattern } from '../../src/rules/pattern.ts';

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

const HOSTS = { app: 'shop.test', mirror: 'next.test:8080', baseline: 'main.test:8080' };

/**
 * Compares rows of `[app, mirror, request]` in this process, as a replay `lagMs` after the recording would.
 * The request may have a `baseline`, which is that side's answer. Findings and noise come as lines of text.
 */
export async function verdictOn(rows, { lagMs = 0, texts = [], patterns = [], report: options, ...settings } = {}) {
  const [comparer, writes, findings] = [new Comparer((_, work) => work()), new WriteLog(), new Findings(options)];
  const lists = { headers: [], ignores: [], routes: [], acceptedLines: [], redactHeaders: [], redactFields: [] };
  const mask = { secretHeaders: [], secretFields: [], secretValues: [] };
  comparer.addOutput({ output: 'next', mask, ...lists, ...settings }, [
    ...patterns,
    ...texts.map((source) => new Pattern(source)),
  ]);
  for (const [at, [app, copy, { line = 'GET /', ms = 1, baseline, ...asked } = {}]] of rows.entries()) {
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
      response: app && response(app),
      latencyMs: 10,
    };
    const timing = { answeredAt: NOW + at + lagMs + 10, runStart: NOW, writes: writes.countAt(request) };
    const sideOf = (side, answer) => ({
      baseUrl: `http://${HOSTS[side]}`,
      copy: { ...timing, exchange, sent: requestTo(side), result: { response: response(answer), ms, body: 'whole' } },
    });
    comparer.compare('next', sideOf('mirror', copy), baseline && sideOf('baseline', baseline));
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
