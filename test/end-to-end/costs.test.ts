import assert from 'node:assert/strict';
import { test } from 'node:test';
import { openBrowser } from '../support/browser.ts';
import { assertFields } from '../support/fields.ts';
import { answeredRecording, folder, ROOT, read } from '../support/files.ts';
import { httpServer } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { CLI, LINUX, run } from '../support/processes.ts';
import { recordsIn } from '../support/replay.ts';

// The changes are tenfold and the share is large, so that a busy machine cannot turn a result.
const app = (words = '') => `exec ${process.execPath} ${ROOT}/test/support/costly-app.mjs ${words}`;
const TWICE = answeredRecording([['GET /cart'], ['GET /news'], ['GET /cart'], ['GET /news']]);
const GATE = ['--compare', '--fail-on-diff', '--compare-cost', '100%', '--compare-report', 'report.json'];

async function gate(t, words, flags = [], files = {}) {
  const sides = Array.isArray(words) ? words : ['--baseline-command', app(), '--output-command', app(words)];
  const cwd = folder({ 'in.gor': TWICE, ...files });
  const process = await run(t, CLI, ['replay', '--input-file', 'in.gor', ...sides, ...GATE, ...flags], { cwd });
  const report = process.status === 2 ? undefined : JSON.parse(read(cwd, 'report.json'));
  const findings = report?.routes.flatMap(({ route, findings }) => findings.map(({ path }) => `${route} ${path}`));
  const route = (name) => report.routes.find((each) => each.route === name);
  return Object.assign(process, { report, findings: findings?.sort(), route });
}

test('a slower route is found by extra plays, which count in nothing else and reach no other output', async (t) => {
  const flags = ['--output-file', 'out.gor', '--compare-report', 'report.md', '--middleware', 'cat'];
  const result = await gate(t, 'wait', flags);
  assert.deepEqual([result.status, result.findings], [1, ['GET /news (latency)']]);
  assert.deepEqual([result.route('GET /news').cost, result.route('GET /cart').cost], ['slower', 'no slower']);
  assert.ok(result.route('GET /news').measures.latency.pairs >= 10);
  assertFields(result.summary('next'), { seen: 4, sent: 4, compared: 4 });
  assert.equal(recordsIn(`${result.cwd}/out_0.gor`).filter(({ type }) => type === 1).length, 4);
  assert.match(result.report.headline, /Of 2 routes, 1 is slower\./);
  assert.match(read(result.cwd, 'report.md'), /\| `GET \/news` \| slower \| [\d.]+ ms → [\d.]+ ms \([\d.]+x\)/);
});

test("a child's CPU time counts, though it has ended", LINUX, async (t) => {
  const { findings } = await gate(t, 'spawn', ['--compare-ignore', '(latency)']);
  assert.deepEqual(findings, ['GET /news (cpu)']);
});

test('more bytes on the wire are found', async (t) => {
  assert.deepEqual((await gate(t, 'pad', ['--compare-ignore', 'header:x-padding'])).findings, ['GET /news (size)']);
});

test('memory that is kept is found', LINUX, async (t) => {
  const many = { 'in.gor': answeredRecording(Array(30).fill(['GET /cart'])) };
  const { findings, report } = await gate(
    t,
    'leak',
    ['--compare-ignore', '(cpu)', '--compare-ignore', '(latency)'],
    many,
  );
  assert.deepEqual(findings, ['(command) (memory)']);
  assert.match(report.headline, /in 0 of 30 exchanges and the memory of 1 command/);
});

test('a stream holds nothing up, and a write that is refused the second time stays undecided', async (t) => {
  const requests = [['GET /events', '', 'Accept: text/event-stream'], ['POST /once'], ['GET /cart'], ['GET /news']];
  const stream = 'HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nContent-Length: 2';
  const recording = answeredRecording(requests).replace('HTTP/1.1 200 OK\r\nContent-Length: 2', stream);
  const result = await gate(t, '', ['--min-coverage', '0', '--output-http-timeout', '1s'], { 'in.gor': recording });
  assert.deepEqual([result.route('GET /events')?.cost, result.route('POST /once').cost], [undefined, 'undecided']);
  assert.match(result.report.headline, /Of 3 routes, none is slower and 1 is undecided/);
});

test('a run in which most routes are undecided has no verdict', async (t) => {
  const { status, report } = await gate(t, 'wait', ['--compare-cost-time', '0']);
  assert.deepEqual([status, report.result], [1, 'no verdict']);
  assert.match(report.headline, /the costs are undecided.* 2 are undecided/);
});

test('servers that we do not start are timed, and the verdict says what was not measured', async (t) => {
  const servers = await Promise.all([0, 1].map(() => httpServer(t, (_, response) => response.end('ok'))));
  const result = await gate(t, ['--compare-baseline', servers[0].url, '--output-http', servers[1].url]);
  assert.equal(result.status, 0, result.stderr);
  assert.match(result.events('verdict')[0].message, /CPU and memory were not measured/);
});

test('it is refused with no baseline', async (t) => {
  const { status, stderr } = await gate(t, ['--output-command', app()]);
  assert.deepEqual([status, /--compare-cost needs the old version/.test(stderr)], [2, true]);
});

test('the page shows time and CPU as one entry, with both charts', needs('chromium'), async (t) => {
  const { cwd, findings } = await gate(t, 'spin wait', ['--compare-report', 'report.html']);
  assert.deepEqual(findings, ['GET /news (cpu)', 'GET /news (latency)']);
  const page = await (await openBrowser(t)).newPage();
  await page.goto(`file://${cwd}/report.html`);
  assert.match(
    (await page.locator('.finding .where').allInnerTexts()).join(),
    /^GET \/news, [\d.]+x, and in CPU time too$/,
  );
  assert.deepEqual([await page.locator('.intervals .bad').count(), await page.locator('canvas').count()], [2, 1]);
});
