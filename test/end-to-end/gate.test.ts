import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compare, sendJson } from '../support/comparing.ts';
import { assertFields } from '../support/fields.ts';
import { answeredRecording, folder, read, record, SEPARATOR } from '../support/files.ts';
import { ask, freePort, httpServer } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { PRICED_LOG, PRICED_RECORDING, PRODUCTS, pricedApp } from '../support/priced.ts';
import { CLI, run } from '../support/processes.ts';
import { fill, redisServer, worker } from '../support/redis.ts';
import { replay } from '../support/replay.ts';
import { eventually } from '../support/waiting.ts';

const REPORTS = ['json', 'md', 'xml', 'html'].flatMap((ending) => ['--compare-report', `report.${ending}`]);
const UPLOAD = ['POST /upload', 'x'.repeat(2000)];
const MOSTLY_UPLOADS = answeredRecording([['GET /a'], UPLOAD, UPLOAD]);
const SMALL_BUFFER = ['--copy-buffer-size', '1kb'];

async function gate(t, content, flags = [], options = {}) {
  const process = await replay(t, { content }, ['--compare', '--fail-on-diff', ...REPORTS, ...flags], options);
  const { coverage } = JSON.parse(read(process.cwd, 'report.json'));
  const isGreen = read(process.cwd, 'report.md').startsWith('### ✅');
  const hasFailure = read(process.cwd, 'report.xml').includes('<failure');
  assert.deepEqual([isGreen, !hasFailure], [process.status === 0, process.status === 0], process.stderr);
  return Object.assign(process, { coverage });
}

test('too little coverage fails the gate, and the log and each report say how much, where, and what to do', async (t) => {
  const { status, stderr, cwd } = await gate(t, MOSTLY_UPLOADS, SMALL_BUFFER);
  assert.equal(status, 1);
  for (const text of [stderr, read(cwd, 'report.md'), read(cwd, 'report.xml')])
    for (const expected of ['33.3%, under --min-coverage 80%', 'POST /upload', 'Raise --copy-buffer-size'])
      assert.ok(text.includes(expected), `${expected} in ${text}`);
});

for (const [name, flags] of Object.entries({
  'a lower minimum': ['--min-coverage', '30%'],
  'no minimum': ['--min-coverage', 0],
  'a filter that leaves the unusable requests out': ['--http-allow-method', 'GET'],
  'the same filter on a followed output': ['--http-allow-method', 'GET', '--follow-sessions'],
})) {
  test(`the same run passes with ${name}`, async (t) => {
    assert.equal((await gate(t, MOSTLY_UPLOADS, [...SMALL_BUFFER, ...flags])).status, 0);
  });
}

test('a share that is none is refused', async (t) => {
  for (const share of ['50', '0.5', '101%', '-1%', 'half']) {
    const { status, stderr } = await replay(t, { a: MOSTLY_UPLOADS }, ['--compare', `--min-coverage=${share}`]);
    assert.deepEqual([status, /from 0% to 100%/.test(stderr)], [2, true], share);
  }
});

test('a damaged request counts against coverage, and a damaged response only once', async (t) => {
  const wrongLength = (start) => `${start}\r\nContent-Length: 1\r\n\r\ntoo long`;
  const damaged = [
    record(1, 7, 7, wrongLength('POST /b HTTP/1.1')),
    record(1, 8, 8, 'GET /c HTTP/1.1\r\n\r\n'),
    record(2, 8, 8, wrongLength('HTTP/1.1 200 OK')),
  ];
  const { coverage } = await gate(t, answeredRecording([['GET /a']]) + damaged.join(''));
  assertFields(coverage, { gaps: { damaged: 1, no_response: 1 }, exchanges: { covered: 1, total: 3 } });
});

test("in a HAR file, a missing body counts, and other hosts' entries and cached ones do not", async (t) => {
  const entry = (method, url, more) => ({
    startedDateTime: '2026-01-01T00:00:00Z',
    request: { method, url, bodySize: method === 'POST' ? 9 : 0 },
    response: { status: 200, content: { size: 2, text: 'ok' } },
    ...more,
  });
  const entries = [
    entry('GET', 'http://shop.test/a'),
    entry('POST', 'http://shop.test/b'),
    entry('POST', 'http://ads.test/c'),
    entry('GET', 'http://shop.test/d', { _fromCache: 'disk' }),
  ];
  const { coverage } = await gate(t, JSON.stringify({ log: { entries } }));
  assertFields(coverage, { gaps: { body_missing: 1 }, untestedRoutes: ['POST /b'] });
});

test('an access log passes on its statuses, whatever its writes, and the verdict says so', async (t) => {
  const line = (request) => `10.0.0.1 - - [01/Jan/2026:00:00:00 +0000] "${request} HTTP/1.1" 200 2 "-" "curl"\n`;
  const { status, stderr } = await gate(t, ['GET /a', 'POST /b', 'POST /c'].map(line).join(''), ['--rate', 'max']);
  assert.equal(status, 0);
  assert.match(stderr, /No change found in the statuses of 1 exchange.*Only statuses were compared/);
});

test('each mirror needs its own coverage', async (t) => {
  const other = await httpServer(t, (_request, response) => response.writeHead(304).end());
  const content = answeredRecording([['GET /a', '', 'If-None-Match: "a"']]);
  const { status, stderr } = await gate(t, content, ['--output-http', other.url]);
  assert.deepEqual([status, stderr.includes(`Coverage at ${other.address} is 0%`)], [1, true], stderr);
});

test('a live copy that is too large is named by its route', async (t) => {
  const traffic = (port) => ask(port, '/upload/7', { body: UPLOAD[1] });
  const { report, summary } = await compare(t, [undefined], traffic, SMALL_BUFFER);
  assertFields(report.coverage, { gaps: { skipped_large: 1 }, untestedRoutes: ['POST /upload/:id'] });
  assertFields(summary, { skipped_large: 1, coverage: '0%' });
});

test("a worker's skipped copies reach its group's gate", needs('redis-server'), async (t) => {
  const [redis, mirror] = [await redisServer(t), await httpServer(t)];
  await fill(t, redis, MOSTLY_UPLOADS);
  const running = await worker(t, redis, ['--output-http', mirror.url, '--compare', ...SMALL_BUFFER]);
  await running.counted(({ coverage }) => coverage.exchanges.total === 3);
  await running.stop();
  const report = (...flags) => run(t, CLI, ['report', '--input-redis', redis.url, '--fail-on-diff', ...flags]);
  assert.deepEqual([(await report()).status, (await report('--min-coverage', '30%')).status], [1, 0]);
});

const commands = (old, next) => ['--baseline-command', pricedApp(old), '--output-command', pricedApp(next)];

async function gateOf(t, input, flags, files = {}) {
  const cwd = folder({ in: input, ...files });
  const process = await run(
    t,
    CLI,
    ['replay', '--input-file', 'in', '--rate', 'max', '--compare', '--fail-on-diff', ...REPORTS, ...flags],
    { cwd },
  );
  return Object.assign(process, { report: JSON.parse(read(cwd, 'report.json')) });
}

test("a crash after the last answer is a finding with the command's last lines, unless the baseline's crashes too", async (t) => {
  const crash = `CRASH=${PRODUCTS - 1}`;
  const inTurn = ['--output-http-workers', 1];
  const { report, cwd } = await gateOf(t, PRICED_RECORDING, [...inTurn, ...commands('', crash)]);
  const [{ path, example }] = report.routes.flatMap(({ findings }) => findings);
  assert.deepEqual([report.result, path], ['failed', '(crash)']);
  assert.match(example.copy, /status 3.*a job with password=REDACTED failed$/s);
  assert.match(read(cwd, 'report.md'), /^\+ a job with/m);
  assert.equal((await gateOf(t, PRICED_RECORDING, [...inTurn, ...commands(crash, crash)])).report.result, 'passed');
  assert.match(
    (await gateOf(t, PRICED_RECORDING, [...inTurn, ...commands(crash, '')])).report.headline,
    /baseline did not/,
  );
});

test('a mirror that is down has compared nothing', async (t) => {
  const { report } = await gateOf(t, PRICED_RECORDING, ['--output-http', `127.0.0.1:${await freePort()}`]);
  assertFields(report, { result: 'no verdict', compared: 0, different: 0, untested: [] });
  assertFields(report.coverage, { share: 0, gaps: { failed_unreachable: PRODUCTS } });
});

test("a run that cannot start replaces an earlier run's report, but not a file of accepts", async (t) => {
  const green = '{"routes":[],"result":"passed"}';
  for (const flags of [
    ['--output-command', 'exit 3'],
    ['--output-http', 'a.test', '--nonsense'],
    ['--output-http', 'a.test', '--input-file', 'missing'],
  ]) {
    const { report } = await gateOf(t, PRICED_RECORDING, flags, { 'report.json': green });
    assert.deepEqual(
      [report.result, /could not start|no such file/.test(report.faults[0])],
      ['no verdict', true],
      `${report.faults}`,
    );
  }
  const { cwd } = await gateOf(t, PRICED_RECORDING, ['--output-command', 'exit 3', '--compare-accept', 'report.json'], {
    'report.json': green,
  });
  assert.equal(read(cwd, 'report.json'), green);
});

test('a recording that is cut in a record has no verdict, and a log says how many writes it could not send', async (t) => {
  const cut = await gateOf(t, PRICED_RECORDING.slice(0, -20), commands());
  assert.match(cut.stderr, /it is cut short.*No verdict: the run was not whole/s);
  const logged = await gateOf(t, PRICED_LOG + PRICED_LOG.replaceAll('GET', 'POST'), commands());
  assert.deepEqual([logged.status, /12 writes of the log could not be sent/.test(logged.stderr)], [0, true]);
});

test("a copy gets three times the app's time, unless the time-out is set", async (t) => {
  const slowly =
    PRICED_RECORDING.split(SEPARATOR)
      .slice(0, 2)
      .join(SEPARATOR)
      .replace(/^(2 \S+ \d+) \d+/m, '$1 2000000000') + SEPARATOR;
  const mirror = await httpServer(t, (request, response) =>
    setTimeout(
      sendJson(() => ({ price: 39 })),
      5300,
      request,
      response,
    ),
  );
  const runs = [[], ['--output-http-timeout', '5s']].map((flags) =>
    gateOf(t, slowly, ['--output-http', mirror.url, ...flags]),
  );
  assert.deepEqual(
    (await Promise.all(runs)).map(({ report }) => report.result),
    ['passed', 'failed'],
  );
});

test(
  'entries that wait in the stream count against a group, and deleting its findings starts anew',
  needs('redis-server'),
  async (t) => {
    const redis = await redisServer(t);
    const reported = async () => (await run(t, CLI, ['report', '--input-redis', redis.url])).events('verdict')[0];
    const running = await worker(t, redis, ['--output-command', pricedApp(), '--compare']);
    for (let round = 0; round < 2; round++) {
      if (round > 0) await redis.client.del('traffic:replay:findings');
      await fill(t, redis, PRICED_RECORDING);
      await eventually(async () => /in 12 exchanges so far.*is 100%/.test((await reported()).message));
    }
    await running.stop();
    await fill(t, redis, PRICED_RECORDING + PRICED_RECORDING);
    assertFields(await reported(), { result: 'no verdict' });
    assert.match((await reported()).message, /24 still waiting in the stream/);
  },
);
