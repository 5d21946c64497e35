import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { renderMarkdown } from '../../../src/analysis/report/formats/markdown.ts';
import { Accepts } from '../../../src/analysis/report/gate/accepts.ts';
import { summarize } from '../../../src/analysis/report/summary.ts';
import { readAcceptFile } from '../../../src/config/accept-file.ts';
import { compare, sendJson } from '../../support/comparing.ts';
import { folder, ROOT, read } from '../../support/files.ts';
import { ask, askAll, httpServer } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { needs } from '../../support/packages.ts';
import { CLI, start, succeed, wrap } from '../../support/processes.ts';
import { redisServer, worker } from '../../support/redis.ts';
import { html, json, verdictOn } from '../../support/verdict.ts';
import { eventually } from '../../support/waiting.ts';

const HOSTILE = ']]></failure><img src=x>\n```\n# title\x01 `';
const accepting = async (report) => ({
  report: { accepts: new Accepts((await readAcceptFile(`${folder({ a: JSON.stringify(report) })}/a`)).entries) },
});

test('a finding is logged once with both values, the report is written while running, and late noise is withdrawn', async (t) => {
  const traffic = async (port, wrapper) => {
    await ask(port, '/stats');
    await wrapper.logged(/at=finding .*path=load .*app=0\.\d+ copy=0\.\d+/);
    await eventually(() => fs.existsSync(`${wrapper.cwd}/report.json`));
    assert.equal(JSON.parse(read(wrapper.cwd, 'report.json')).different, 1);
    await askAll(port, Array(4).fill('/stats'));
    await wrapper.logged(/at=finding-withdrawn .*reason=learned/);
  };
  const { wrapper } = await compare(t, [sendJson(() => ({ load: 0.5 + Math.random() / 2 }))], traffic);
  assert.equal(wrapper.events('finding').length, 1);
});

test("users' text stays text in JUnit and Markdown", needs('xmllint'), async (t) => {
  const reports = ['--compare-report', 'r.xml', '--compare-report', 'r.md'];
  const sides = [
    sendJson(() => ({ [HOSTILE]: 1 })),
    (_request, response) => response.writeHead(200, { 'Content-Type': 'application/json' }).end(HOSTILE),
  ];
  const { wrapper } = await compare(t, sides, (port) => ask(port, '/`<b>'), reports);
  const { stdout } = await succeed(t, 'xmllint', [
    '--xpath',
    'concat(count(//img), //testcase/@name, count(//failure))',
    `${wrapper.cwd}/r.xml`,
  ]);
  assert.equal(stdout.trim(), '0GET /`<b>1');
  const outsideCode = read(wrapper.cwd, 'r.md').replace(/(`+)(?!`)[\s\S]*?(?<!`)\1(?!`)/g, '');
  assert.doesNotMatch(outsideCode.replace(/<\/?(?:details|summary)>/g, ''), /[<`]|title/);
});

test('accepted findings are noise by route, path and kind, a status by its codes, and unused entries are named', async () => {
  const rows = (age, status) => [
    [json({ name: 'a', age: 1 }), json({ name: 'b', age }), { line: 'GET /users/1' }],
    [json(1), json(1, status), { line: 'GET /a' }],
  ];
  const known = await accepting((await verdictOn(rows(1, 404))).report);
  assert.deepEqual((await verdictOn(rows(1, 404), known)).noise, ['(status) accepted', 'name accepted']);
  const { findings, report } = await verdictOn(rows('1', 500), known);
  assert.deepEqual(
    [findings, report.unusedAccepts.map(({ route }) => route)],
    [['(status) changed', 'age type changed'], ['GET /a']],
  );
});

test('an entry of a stored report is accepted, also by its line and after its route was split', async () => {
  const stored = JSON.parse(read(ROOT, 'test/fixtures/version-1/report.json'));
  assert.deepEqual(
    (await verdictOn([[json({ age: 1 }), json({ age: '1' }), { line: 'GET /users/7' }]], await accepting(stored)))
      .findings,
    [],
  );
});

test('the summary says so when the mirror mostly failed, as the app did', async () => {
  const failing = [json(1, 500), json(1, 500)];
  const { report } = await verdictOn([[json(1), json(1)], failing, failing]);
  assert.match(summarize(report).details, /answered most requests with an error/);
});

test("report --admin serves a fleet's findings as they come", needs('redis-server'), async (t) => {
  const [redis, mirror] = [
    await redisServer(t),
    await httpServer(
      t,
      sendJson(() => 2),
    ),
  ];
  const { port } = await wrap(t, ['--output-redis', redis.url, '--track-response'], {
    app: await httpServer(
      t,
      sendJson(() => 1),
    ),
  });
  await worker(t, redis, ['--output-http', mirror.url, '--compare']);
  const viewer = start(t, CLI, ['report', '--input-redis', redis.url, '--admin', 0]);
  assert.equal((await viewer.stats()).comparison.compared, 0);
  await ask(port);
  await eventually(async () => (await viewer.stats()).comparison.different === 1);
  assert.match((await viewer.stop()).stdout, /^1 of 1 /);
});

test('accepting one place leaves the column and the word beside it compared', async () => {
  const page = (price, ms) =>
    html(`<table><tr><td>${price}</td><td>${ms} ms</td></tr></table><p>Costs ${price}, took ${ms}</p>`);
  const known = await accepting((await verdictOn([11, 14].map((ms) => [page(5, ms - 1), page(5, ms)]))).report);
  assert.deepEqual((await verdictOn([[page(5, 12), page(5, 13)]], known)).findings, []);
  assert.deepEqual((await verdictOn([[page(5, 12), page(6, 13)]], known)).findings, ['p changed', 'tr > td changed']);
});

test('an entry from before values were opened covers all that is inside its own', async () => {
  const known = await accepting({
    version: 1,
    routes: [{ route: 'GET /', findings: [{ path: 'message', kind: 'changed' }] }],
  });
  const rows = [
    [json({ message: '<p>1</p>', other: '<p>1</p>' }), json({ message: '<p>2</p><hr>', other: '<p>2</p>' })],
  ];
  assert.deepEqual((await verdictOn(rows, known)).findings, ['other p changed']);
});

test('what only one side has on every route is named once, and is noise where routers add it', async () => {
  const headers = { 'Strict-Transport-Security': 'max-age=1', 'Set-Cookie': 'lb=1', 'X-Frame-Options': 'DENY' };
  const rows = (...paths) =>
    paths.map((path) => [json(1), json(1, 200, path === '/plain' ? {} : headers), { line: `GET ${path}` }]);
  const { report } = await verdictOn(rows('/a', '/a', '/b'));
  assert.deepEqual(findingsOf(report), ['GET /a header:x-frame-options added']);
  assert.deepEqual(findingsOf(report, 'noise'), [
    'GET /a header:set-cookie.lb router',
    'GET /a header:strict-transport-security router',
  ]);
  assert.match(renderMarkdown(report), /3 times.*--compare-ignore 'header:x-frame-options'/);
  assert.deepEqual((await verdictOn(rows('/c', '/b'), await accepting(report))).findings, []);
  assert.equal(findingsOf((await verdictOn(rows('/a', '/b', '/plain'))).report).length, 6);
});

test('masking leaves a finding readable, and two secrets can be told apart', async () => {
  const side = (password, day, path) =>
    json({
      password,
      token_expires_at: `2020-01-0${day}T00:00:00Z`,
      reset_token_url: `https://shop.example/${path}/Xk9QzR2wLp7TbV`,
    });
  const { report } = await verdictOn([[side('hunter2', 1, 'reset'), side('hunter3', 2, 'oops')]]);
  assert.deepEqual(
    report.routes[0].findings.map(({ example }) => [example.app, example.copy]),
    [
      ['REDACTED-1', 'REDACTED-2'],
      ['"2020-01-01T00:00:00Z"', '"2020-01-02T00:00:00Z"'],
      ['"https://shop.example/reset/REDACTED"', '"https://shop.example/oops/REDACTED"'],
    ],
  );
  assert.doesNotMatch(JSON.stringify(report), /hunter|Xk9Q/);
});
