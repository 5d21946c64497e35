import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { compare, sendJson } from '../support/comparing.ts';
import { assertFields } from '../support/fields.ts';
import { folder, read, record, recording, recordingOf } from '../support/files.ts';
import { ask, askAll, httpServer, numbered } from '../support/network.ts';
import { findingsOf, noisyApi, ROUTES } from '../support/noisy-api.ts';
import { needs } from '../support/packages.ts';
import { CLI, start, succeed } from '../support/processes.ts';
import { replay } from '../support/replay.ts';

const everyRoute = (port) =>
  askAll(
    port,
    Object.keys(ROUTES).flatMap((name) => [1, 1, 1, 1].map((id) => `/${name}/${id}`)),
  );

test('every planted regression in a noisy API is found, and nothing else', async (t) => {
  const { report, summary } = await compare(t, [noisyApi(0), noisyApi(1)], everyRoute, [
    '--compare-header',
    'Cache-Control',
  ]);
  const planted = Object.entries(ROUTES).flatMap(([name, [, , finding]]) =>
    finding ? `GET /${name}/:id ${finding}` : [],
  );
  assert.deepEqual(findingsOf(report), planted.sort());
  assertFields(summary, { compared: 4 * Object.keys(ROUTES).length, different: 4 * planted.length });
  const { app, copy, findings } = report.routes.find(({ route }) => route === 'GET /status/:id');
  assert.deepEqual([app.errorRate, copy.errorRate, findings[0].count], [0, 1, 4]);
  assert.ok(app.latencyMs.p50 > 0 && copy.latencyMs.p99 > 0);
});

test('the same API against itself gives no finding, and its noise is listed apart', async (t) => {
  const { report } = await compare(t, [noisyApi(0)], everyRoute);
  assert.deepEqual([findingsOf(report), report.different], [[], 0]);
  const noise = findingsOf(report, 'noise');
  for (const expected of ['GET /value/:id trace random', 'GET /value/:id load learned', 'GET /value/:id at timestamp'])
    assert.ok(noise.includes(expected), expected);
});

test('what is learned late counts for earlier requests, and different users teach nothing', async (t) => {
  const traffic = async (port, wrapper) => {
    for (const user of ['a', 'b', 'c']) await ask(port, '/me', { headers: { Cookie: `user=${user}` } });
    assert.equal((await wrapper.counted(({ compared }) => compared === 3)).different, 3);
    await askAll(port, ['/me', '/me', '/me'], { headers: { Cookie: 'user=c' } });
  };
  const { summary } = await compare(t, [sendJson(() => ({ lucky: randomUUID() }))], traffic);
  assertFields(summary, { compared: 6, different: 0 });
});

test('a baseline and --compare-ignore name the noise that cannot be learned', async (t) => {
  const api = (total) => sendJson(() => ({ id: Math.random(), meta: { host: { name: total } }, total }));
  const flags = ['--compare-baseline', (await httpServer(t, api(1))).url, '--compare-ignore', 'meta.*'];
  const { report } = await compare(t, [api(1), api(2)], (port) => askAll(port, numbered(3), { body: 'x' }), flags);
  assert.deepEqual(findingsOf(report), ['POST /:id total changed']);
  assert.deepEqual(findingsOf(report, 'noise'), ['POST /:id id learned', 'POST /:id meta.host.name ignored']);
});

test('answers that are too large, a bomb or too deep are equal only where their bytes are', async (t) => {
  const bodies = {
    '/large': 'x'.repeat(2_200_000),
    '/bomb': zlib.gzipSync(Buffer.alloc(50_000_000)),
    '/deep': '['.repeat(900) + ']'.repeat(900),
  };
  const answer =
    (end) =>
    ({ url }, response) =>
      response
        .writeHead(200, url === '/bomb' ? { 'Content-Encoding': 'gzip' } : {})
        .end(url === '/deep' ? bodies[url] + end : bodies[url]);
  const { summary } = await compare(t, [answer(''), answer(' ')], (port) => askAll(port, Object.keys(bodies)));
  assertFields(summary, { compared: 2, uncompared_too_large: 1 });
});

test('reports mask credentials, cookies and redacted fields, wherever an answer repeats them', async (t) => {
  const api = (version) =>
    sendJson(({ headers, url }) => ({ version, seen: [version, headers, url], iban: `hunter2-${version}` }));
  const headers = { Authorization: 'Bearer hunter2-a', Cookie: 'sid=hunter2-b', 'X-Private': 'hunter2-c' };
  const traffic = (port) => ask(port, '/a?api_key=hunter2-d', { headers, body: '{"password":"hunter2-e"}' });
  const flags = ['--redact-field', 'iban', '--redact-header', 'X-Private'];
  const { report, wrapper } = await compare(t, [api(1), api(2)], traffic, flags);
  assert.equal(report.different, 1);
  assert.doesNotMatch(read(wrapper.cwd, 'report.json') + read(wrapper.cwd, 'report.html') + wrapper.stderr, /hunter2/);
});

test("an example's curl repeats the copy, and a request cannot add commands to it", needs('curl'), async (t) => {
  const [path, body, headers] = ["/a';echo$IFS?b[]=$(id)", "@it's\n`id`\x1b[1m\x15\n", { 'X-Note': "'$HOME'" }];
  const { report, mirror } = await compare(t, [sendJson(() => 1), sendJson(() => 2)], (port) =>
    ask(port, path, { body, headers }),
  );
  const { curl } = report.routes[0].findings[0].example;
  assert.doesNotMatch(curl, /\p{Cc}/u);
  await succeed(t, 'sh', ['-c', curl]);
  const seen = mirror.requests.map((request) => [request.url, `${request.body}`, request.headers['x-note']]);
  assert.deepEqual(seen, Array(2).fill([path, body, headers['X-Note']]));
});

test('--fail-on-diff passes on equal answers, and fails on a difference or on nothing compared', async (t) => {
  const gate = ['--compare', '--fail-on-diff', '--rate', 'max'];
  const fake = start(t, CLI, ['reply', '--loop', '--log', recording('shop.gzob')]);
  const equal = await replay(t, recording('shop_0.gor'), gate, {
    mirror: { url: `127.0.0.1:${await fake.port('listening')}` },
  });
  assertFields({ ...equal.summary(), status: equal.status }, { compared: 8, different: 0, status: 0 });
  const different = await replay(t, recording('shop_0.gor'), gate);
  assertFields({ ...different.summary(), status: different.status }, { different: 8, status: 1 });
  const blind = await replay(t, { a: recordingOf(['/']) }, gate);
  assert.deepEqual([blind.status, /nothing could be compared/.test(blind.stderr)], [1, true]);
});

test("--fail-on-diff fails when a signal cuts a replay of files short, and not when it ends a loop's later round", async (t) => {
  const rows = numbered(100).map(
    (target, at) =>
      recordingOf([target], at * 100) + record(2, at * 100, at * 100, 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok'),
  );
  for (const [flags, requests, expected] of [
    [[], 2, 1],
    [['--input-file-loop', '--rate', 200], 110, 0],
  ]) {
    const mirror = await httpServer(t);
    const gate = start(
      t,
      CLI,
      ['replay', '--input-file', 'a', '--output-http', mirror.url, '--compare', '--fail-on-diff', ...flags],
      { cwd: folder({ a: rows.join('') }) },
    );
    await mirror.received(requests);
    assert.equal(await (await gate.stop()).exited, expected);
  }
});

test('a live answer over --copy-buffer-size is compared by its size and hash', async (t) => {
  const csv = (row) => (request, response) => {
    const body = (request.url.startsWith('/changed') ? row : '1,right\n').repeat(750_000);
    if (request.url.endsWith('chunked')) response.write(body);
    response.end(request.url.endsWith('chunked') ? '' : body);
  };
  const flags = ['--compare-baseline', (await httpServer(t, csv('1,right\n'))).url];
  const traffic = (port) => askAll(port, ['/same', '/changed', '/changed-chunked']);
  const { report } = await compare(t, [csv('1,right\n'), csv('0,WRONG\n')], traffic, flags);
  assert.deepEqual(findingsOf(report), ['GET /changed (body) changed', 'GET /changed-chunked (body) changed']);
  assert.equal(report.compared, 3);
});
