import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import net from 'node:net';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { httpAddress } from '../../src/core/net/parse-address.ts';
import { compare, sendJson } from '../support/comparing.ts';
import { assertFields } from '../support/fields.ts';
import { folder, read, record, recordingOf } from '../support/files.ts';
import { ask, httpServer, numbered, serve } from '../support/network.ts';
import { needs } from '../support/packages.ts';
import { PRICED_LOG, PRICED_RECORDING, pricedApp } from '../support/priced.ts';
import { CLI, LINUX, run, start, succeed, wrap, wrapWithMirror } from '../support/processes.ts';
import { redisServer, worker } from '../support/redis.ts';
import { replay } from '../support/replay.ts';
import { eventually } from '../support/waiting.ts';

const env = { DATABASE_URL: 'postgres://shop:hunter2@127.0.0.1:5432/shop' };

for (const [flags, isRefused] of [
  [['--output-command', 'node app.js'], true],
  [['--output-command', 'node app.js', '--http-allow-method', 'POST'], true],
  [['--output-command', 'node app.js', '--isolate', '--isolate-allow', 'localhost:5432'], true],
  [['--output-command', 'node app.js', '--isolate', '--isolate-allow', 'localhost:5433'], false],
  [['--output-command', 'node app.js', '--http-allow-method', 'GET'], false],
  [['--output-command', 'DATABASE_URL=postgres:///next node app.js'], false],
]) {
  test(`${flags.join(' ')} ${isRefused ? 'would share' : 'does not write to'} the app's database`, async (t) => {
    const { status, stderr } = await run(t, CLI, ['check', ...flags], { env });
    assert.deepEqual([status, /share DATABASE_URL with the app/.test(stderr)], [isRefused ? 2 : 0, isRefused], stderr);
    assert.doesNotMatch(stderr, /hunter2/);
  });
}

test('a store that is given in parts is shared, until the command names one of them', async (t) => {
  const env = { DB_HOST: 'db.test', DB_NAME: 'shop' };
  const checked = (command, ...flags) => run(t, CLI, ['check', '--output-command', command, ...flags], { env });
  assert.match((await checked('node app.js')).stderr, /would share DB_HOST and DB_NAME with the app/);
  assert.equal((await checked('node app.js', '--isolate', '--isolate-allow', 'db.test:5432')).status, 2);
  assert.equal((await checked('DB_NAME=next node app.js')).status, 0);
  const overSocket = { env: { PGDATABASE: 'shop' } };
  assert.equal((await run(t, CLI, ['check', '--output-command', 'node app.js', '--isolate'], overSocket)).status, 2);
});

test('a store is shared when the .env files of two checkouts name it', async (t) => {
  const statusOf = async (app, next, command = 'cd "../the next" && node app.js') => {
    const root = folder({ 'app/.env': `DATABASE_URL=${app}`, 'the next/.env': `DATABASE_URL=${next}` });
    return (await run(t, CLI, ['check', '--output-command', command], { cwd: `${root}/app` })).status;
  };
  assert.equal(await statusOf('postgres://db/shop', 'postgres://db/shop'), 2);
  assert.equal(await statusOf('postgres://db/shop', 'postgres://db/next'), 0);
  assert.equal(await statusOf('sqlite:shop.db', 'sqlite:shop.db'), 0);
  assert.equal(await statusOf('sqlite:shop.db', 'sqlite:shop.db', 'node next.js'), 2);
});

test('a replay that could not read a request exits 1', async (t) => {
  const { status, stderr, mirror } = await replay(t, {
    'a.gor': recordingOf(['/a']) + record(1, 1, 1, 'nonsense\r\n\r\n') + recordingOf(['/c'], 2),
  });
  assert.deepEqual([status, mirror.urls()], [1, ['/a', '/c']]);
  assert.match(stderr, /1 recorded request could not be read/);
});

test('in a replay two commands may share a database only for a log, and one command shares nothing', async (t) => {
  const statusOf = async (input, ...flags) => {
    const args = ['replay', '--input-file', 'in', '--rate', 'max', '--compare', '--output-command', pricedApp()];
    return (await run(t, CLI, [...args, ...flags], { env, cwd: folder({ in: input }) })).status;
  };
  const baseline = ['--baseline-command', pricedApp()];
  assert.equal(await statusOf(PRICED_RECORDING, ...baseline), 2);
  assert.equal(await statusOf(PRICED_LOG, ...baseline), 0);
  assert.equal(await statusOf(PRICED_RECORDING), 0);
});

test('a live request is not copied to the address that it was sent to', async (t) => {
  const { port, mirror, wrapper } = await wrapWithMirror(t);
  await ask(port, '/own', { headers: { Host: mirror.address } });
  await ask(port, '/other');
  await mirror.received(1);
  await wrapper.stop();
  assert.deepEqual(mirror.urls(), ['/other']);
  assertFields(wrapper.summary(mirror.address), { sent: 1, skipped_own: 1 });
});

test('an output is closed when its copy comes back, and no client can bring that about', async (t) => {
  const front = {};
  const router = await serve(
    t,
    net.createServer((client) =>
      client
        .on('error', () => {})
        .pipe(net.connect(front.port, '127.0.0.1').on('error', () => {}))
        .pipe(client),
    ),
  );
  Object.assign(front, await wrap(t, ['--output-http', `127.0.0.1:${router.port}`]));
  await ask(front.port, '/forged', { headers: { 'X-Traffic-Duplicator': 1, 'X-Traffic-Duplicator-Id': 1 } });
  await ask(front.port, '/first');
  await front.wrapper.logged(/at=output-closed/);
  await front.app.received(3);
  await ask(front.port, '/second', { body: 'x' });
  await front.wrapper.stop();
  assert.deepEqual(front.app.urls(), ['/forged', '/first', '/first', '/second']);
});

test('the lease is no key that a full Redis evicts, and it still ends', needs('redis-server'), async (t) => {
  const [redis, mirror] = [await redisServer(t), await httpServer(t)];
  const flags = ['--output-http', mirror.url, '--follow-sessions', '--redis-claim-after', '1s'];
  const first = await worker(t, redis, flags);
  await first.logged(/at=following/);
  const second = await worker(t, redis, flags);
  await second.logged(/at=standing-by/);
  assert.equal(await redis.client.pttl('traffic:replay:lease'), -1);
  first.child.kill('SIGKILL');
  await second.logged(/at=following/);
});

const UPLOAD = record(
  1,
  0,
  0,
  `POST /cut HTTP/1.1\r\nContent-Length: 20000\r\n\r\n${randomBytes(10_000).toString('hex')}`,
);

for (const [name, whole] of Object.entries({ 'all.gor.gz': zlib.gzipSync(UPLOAD), 'all.gor': Buffer.from(UPLOAD) })) {
  test(`what is appended to ${name} after a crash can be replayed`, async (t) => {
    const cwd = folder({ [name]: whole.subarray(0, whole.length / 2), new: recordingOf(numbered(3), 1) });
    await succeed(t, CLI, ['replay', '--input-file', 'new', '--output-file', name, '--output-file-append'], { cwd });
    assert.deepEqual((await replay(t, `${cwd}/${name}`)).mirror.urls(), numbered(3));
  });
}

test('a replay exits 1 when its target dies, and says what was not sent', async (t) => {
  const mirror = await httpServer(t, ({ url, socket }, response) => (url === '/2' ? socket.destroy() : response.end()));
  const posts = numbered(3).map((path, at) => record(1, at, at, `POST ${path} HTTP/1.1\r\nContent-Length: 0\r\n\r\n`));
  const { status, stderr } = await replay(t, { a: posts.join('') }, [], { mirror });
  assert.deepEqual([status, /1 request did not get through/.test(stderr)], [1, true], stderr);
});

test('so it does when its disk is full', LINUX, async (t) => {
  const flags = ['--output-file', '/dev/full', '--output-file-append'];
  const { status, stderr } = await replay(t, { a: recordingOf(numbered(3)) }, flags);
  assert.deepEqual([status, /3 requests did not get through.*could not be written/.test(stderr)], [1, true], stderr);
});

test('a signal half way fails a replay, and --exit-after or the stop of a loop does not', async (t) => {
  const statusOf = async (flags, isSignalled) => {
    const mirror = await httpServer(t);
    const cwd = folder({ a: recordingOf(numbered(100), 0, 500) });
    const running = start(t, CLI, ['replay', '--input-file', 'a', '--output-http', mirror.url, ...flags], { cwd });
    await mirror.received(1);
    if (isSignalled) await running.stop();
    return running.exited;
  };
  const runs = [statusOf([], true), statusOf(['--input-file-loop'], true), statusOf(['--exit-after', '1s'], false)];
  assert.deepEqual(await Promise.all(runs), [1, 0, 0]);
});

test('a copy whose answer had begun at the stop was sent', async (t) => {
  let hasBegun = false;
  const mirror = await httpServer(t, (_request, response) => response.write('more', () => (hasBegun = true)));
  const { port, wrapper } = await wrapWithMirror(t, ['--grace', '500ms'], { mirror });
  await ask(port);
  await eventually(() => hasBegun);
  await wrapper.stop();
  assertFields(wrapper.summary(mirror.address), { sent: 1, dropped: 0 });
});

test('with no scheme, what may cross the internet goes by HTTPS', () => {
  const secure = ['shop.example.com', 'a:b@shop.example.com/v2', 'shop:443', '192.0.2.1:443'];
  const plain = ['shop.example.com:80', 'http://shop.example.com', 'web', 'web.internal', '192.0.2.1', '[::1]', '80'];
  assert.deepEqual(
    [...secure, ...plain].filter((address) => httpAddress(address).secure),
    secure,
  );
});

test('check shows no password, even one with a slash', async (t) => {
  for (const url of ['https://a:hunter/2@shop.test', 'https://a:12/hunter@shop.test', 'a:/hunter@shop.test']) {
    const { status, stdout, stderr } = await run(t, CLI, ['check', '--output-http', url]);
    assert.deepEqual([status, /hunter/.test(stdout + stderr)], [2, false], stderr);
  }
});

test('a word that is not UTF-8 is refused with its line, and a comment may hold anything', async (t) => {
  const checked = (text) =>
    run(t, CLI, ['check', '--config', 'a'], { cwd: folder({ a: Buffer.from(text, 'latin1') }) });
  assert.match((await checked('--output-null\n--redact-field \xef\xe0\xf0\n')).stderr, /a:2.*Save the file as UTF-8/);
  assert.equal((await checked('--output-null # \xef\xe0\x85\xf0\n')).status, 0);
});

test("an answer's right-to-left override reaches neither the log nor JUnit", async (t) => {
  const sides = [sendJson(() => ({ name: 'a' })), sendJson(() => ({ name: 'a\u202eb', '\u2066': 1 }))];
  const { wrapper } = await compare(t, sides, (port) => ask(port), ['--compare-report', 'report.xml']);
  for (const text of [wrapper.stderr, read(wrapper.cwd, 'report.xml')])
    assert.deepEqual([/\p{Bidi_Control}/u.test(text), text.includes('\\u202e')], [false, true]);
});

test('a HAR file that is too deep or too wide, and a log with an endless line, are refused by their limits', async (t) => {
  const start = '{"log":{"version":"1.2","entries":[';
  for (const [content, expected] of [
    [start + '['.repeat(1_000_000), /nested over 2000 deep/],
    [`${start}[${'[],'.repeat(1_000_000)}`, /over 2000000 pieces of JSON/],
    [PRICED_LOG + 'x'.repeat(70_000_000), /in a row hold no request/],
  ]) {
    const { status, stderr } = await replay(t, { a: zlib.gzipSync(content, { level: 1 }) }, ['--rate', 'max']);
    assert.deepEqual([status, expected.test(stderr)], [1, true], stderr);
  }
});
