import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { assertFields } from '../../support/fields.ts';
import { answeredRecording, folder, ROOT, read, recording, recordingOf } from '../../support/files.ts';
import { ask, askAll, httpServer, numbered } from '../../support/network.ts';
import { copyProcessOf, LINUX, wrap, wrapWithMirror } from '../../support/processes.ts';
import { recordsIn, replay } from '../../support/replay.ts';

test('each rule gives what GoReplay gave', { concurrency: 2 }, async (t) => {
  const row = ({ method, url, headers, body }) => {
    const host = headers.host.startsWith('127.') ? 'OUTPUT' : headers.host;
    return [headers['x-case'], method, url, host, headers['api-version'], headers.origin, body].join(' | ');
  };
  const cases = JSON.parse(read(ROOT, 'test/fixtures/goreplay-rules.json'));
  const check = ({ args, expected }) =>
    t.test(args.join(' '), async (t) => {
      const { mirror } = await replay(t, recording('mixed.gor'), [...args, '--rate', 'max']);
      assert.deepEqual(mirror.requests.map(row), expected);
    });
  await Promise.all(cases.map(check));
});

test('a section has its own rules and name, below the general ones', async (t) => {
  const [reads, all] = [await httpServer(t), await httpServer(t)];
  const options = `--http-disallow-url ^/health
    [reads]\n--output-http ${reads.url} --http-allow-method GET
    [all]\n--output-http ${all.url} --http-rewrite-url '^/(\\w+):/v2/$1_new'`;
  const { port, wrapper } = await wrap(t, [], { cwd: folder({ 'config/duplicator.options': options }) });
  await askAll(port, ['/health', '/a']);
  await ask(port, '/b', { body: 'x' });
  await wrapper.stop();
  assert.deepEqual([reads.urls(), all.urls().sort()], [['/a'], ['/v2/a_new', '/v2/b_new']]);
  assertFields(wrapper.summary('reads'), { seen: 3, skipped_rule: 2 });
});

test('a pattern that takes long on one request does not stall another client', LINUX, async (t) => {
  const rules = ['--http-disallow-url', '^/(a+)+$', '--http-rewrite-url', '/v1(/.*\\.json)?:/v2$1', '--compare'];
  const { port, mirror, wrapper } = await wrapWithMirror(t, rules);
  // With the copy process stopped, whatever is still served needs none of that work.
  const child = await copyProcessOf(wrapper);
  process.kill(child, 'SIGSTOP');
  await askAll(port, [`/${'a'.repeat(5000)}!`, '/v1'.repeat(400)]);
  assert.equal((await ask(port, '/other')).text, 'ok');
  assert.deepEqual(mirror.urls(), []);
  process.kill(child, 'SIGCONT');
  await mirror.received(3);
  assert.ok(mirror.urls().includes('/v2'.repeat(400)));
});

test('--split-output takes turns', async (t) => {
  const other = await httpServer(t);
  const { mirror } = await replay(t, { a: recordingOf(numbered(4)) }, ['--output-http', other.url, '--split-output']);
  assert.deepEqual(
    [mirror.urls(), other.urls().sort()],
    [
      ['/0', '/2'],
      ['/1', '/3'],
    ],
  );
});

test('redirects are followed, and credentials never follow to another host', async (t) => {
  const elsewhere = await httpServer(t);
  const mirror = await httpServer(t, ({ url }, response) => {
    response.writeHead(url === '/' ? 307 : 302, { Location: url === '/' ? '/moved' : `${elsewhere.url}/away` }).end();
  });
  const { port } = await wrapWithMirror(t, ['--output-http-redirects', '2'], { mirror });
  await ask(port, '/', { body: 'x', headers: { Authorization: 'secret', Cookie: 'secret', 'X-Api-Key': 'secret' } });
  const [away] = await elsewhere.received(1);
  assertFields(mirror.requests[1], { url: '/moved', method: 'POST', body: Buffer.from('x') });
  assert.equal(mirror.requests[1].headers.authorization, 'secret');
  assert.deepEqual([away.method, away.url, away.rawHeaders.includes('secret')], ['GET', '/away', false]);
});

test("the real-IP header replaces the client's own, in the copy only", async (t) => {
  const { port, mirror, app } = await wrapWithMirror(t, ['--input-raw-realip-header', 'X-Real-IP']);
  await ask(port, '/', { headers: { 'X-Real-IP': 'forged' } });
  assert.equal((await mirror.received(1))[0].headers['x-real-ip'], '127.0.0.1');
  assert.equal(app.requests[0].headers['x-real-ip'], 'forged');
});

test('--exit-after ends the copying, and not the app', async (t) => {
  const { port, mirror, wrapper } = await wrapWithMirror(t, ['--exit-after', '1ms']);
  await wrapper.logged(/at=copying-ended/);
  assert.equal((await ask(port)).text, 'ok');
  await wrapper.stop();
  assert.deepEqual(mirror.urls(), []);
});

test('redaction reaches queries, headers, gzipped JSON and recorded responses, and never the app', async (t) => {
  const app = await httpServer(t, (_request, response) =>
    response.writeHead(200, { 'Content-Type': 'application/json', 'X-Key': 'hunter2' }).end('{"PIN":"hunter2"}'),
  );
  const flags = '--redact-field pin --redact-header x-key --track-response --output-file out.gor --prettify-http=false';
  const { port, mirror, wrapper } = await wrapWithMirror(t, flags.split(' '), { app });
  const headers = { 'X-KEY': 'hunter2', 'Content-Type': 'application/json' };
  const body = zlib.gzipSync('{"id": 12345678901234567890, "user": {"Pin": "hunter2"}}');
  const answer = await ask(port, '/a?PIN=hunter2&b=1', { body, headers: { ...headers, 'Content-Encoding': 'gzip' } });
  await ask(port, '/broken', { body: '{"pin": "hunter2"', headers });
  await wrapper.stop();

  assert.deepEqual([answer.text, app.requests[0].body], ['{"PIN":"hunter2"}', body]);
  assert.deepEqual(mirror.urls(), ['/a?PIN=REDACTED&b=1']);
  assert.equal(mirror.requests[0].headers['x-key'], 'REDACTED');
  assert.equal(
    `${zlib.gunzipSync(mirror.requests[0].body)}`,
    '{"id": 12345678901234567890, "user": {"Pin": "REDACTED"}}',
  );
  assertFields(wrapper.summary(), { sent: 1, skipped_unredactable: 1 });
  assert.match(recordsIn(`${wrapper.cwd}/out_0.gor`)[1].message, /X-Key: REDACTED.*\{"PIN":"REDACTED"\}$/s);
  assert.doesNotMatch(read(wrapper.cwd, 'out_0.gor') + wrapper.stderr, /hunter2/);
});

test("a rewrite of Host applies once: to the output's host if that matches, and otherwise to the client's", async (t) => {
  const hostAfter = async (rule) =>
    (await replay(t, { a: recordingOf(['/']) }, ['--http-rewrite-header', rule])).mirror.requests[0].headers.host;
  assert.deepEqual(
    [await hostAfter('Host: (.*)\\.test,$1.beta.test'), await hostAfter('Host: ^([^.]*).*,$1.next')],
    ['shop.beta.test', '127.next'],
  );
});

test('--http-remove-header leaves a header out after the filters have seen it, but none that a request needs', async (t) => {
  const a = answeredRecording([['GET /', '', 'X-Debug: 1', 'x-debug: 2', 'X-Kept: 1']]);
  const { mirror } = await replay(t, { a }, ['--http-remove-header', 'X-DEBUG', '--http-allow-header', 'X-Debug:1']);
  assert.deepEqual([mirror.requests[0].headers['x-debug'], mirror.requests[0].headers['x-kept']], [undefined, '1']);
  for (const name of ['Host', 'Content-Length', 'X-Traffic-Duplicator'])
    assert.match(
      (await replay(t, { a }, ['--http-remove-header', name])).stderr,
      /--http-remove-header.*(?:needs|loop)/,
    );
});
