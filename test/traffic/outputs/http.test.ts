import assert from 'node:assert/strict';
import http from 'node:http';
import { test } from 'node:test';
import { assertFields } from '../../support/fields.ts';
import { certificate, folder } from '../../support/files.ts';
import { ask, askAll, connect, exchange, freePort, httpServer, numbered, tcpServer } from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { start, WRAPPER, wrap, wrapWithMirror } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

const LAST = 'GET /last HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n';
const never = () => {};

test("a copy keeps the headers' bytes, case and order, and is framed afresh", async (t) => {
  const mirror = await tcpServer(t);
  const { port, app } = await wrapWithMirror(t, ['--grace', '0'], { mirror });
  const head = [
    'PATCH /a%20b?c=d HTTP/1.1',
    'x-LOWER:  caf\xe9 ',
    'Host: shop.test',
    'Cookie: a=1',
    'Connection: close, X-Hop',
    'X-Hop: 1',
    'Cookie: b=2',
    'Keep-Alive: 5',
    'Expect: 100-continue',
    'Transfer-Encoding: chunked',
  ];
  await exchange(port, `${head.join('\r\n')}\r\n\r\n2;ext=1\r\n\x00\xff\r\n3\r\nend\r\n0\r\nX-Trailer: 1\r\n\r\n`);
  const copy = await mirror.peer();
  await copy.heard('end');
  const kept = [head[0], head[1], `Host: ${mirror.address}`, head[3], head[6], 'Content-Length: 5'];
  const marks = ['X-Traffic-Duplicator: 1', /X-Traffic-Duplicator-Id: [0-9a-f]{24}/.exec(copy.text)?.[0]];
  assert.equal(copy.text, `${[...kept, ...marks].join('\r\n')}\r\n\r\n\x00\xffend`);
  assert.equal(app.requests[0].headers.host, 'shop.test');
});

test('pipelined requests, HTTP/1.0 and a head of almost 64 KB are all copied', async (t) => {
  const { port, mirror } = await wrapWithMirror(t);
  const large = `GET /large HTTP/1.1\r\nHost: a\r\nX-Large: ${'x'.repeat(65_000)}\r\n\r\n`;
  await exchange(port, `POST /one HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nhi${large}GET /old HTTP/1.0\r\n\r\n`);
  await mirror.received(3);
  assert.deepEqual(mirror.urls().sort(), ['/large', '/old', '/one']);
});

test('ambiguous, abandoned, oversized and already copied requests are relayed, counted and never copied', async (t) => {
  const { port, mirror, wrapper, app } = await wrapWithMirror(t, ['--copy-buffer-size', '1kb']);
  await exchange(
    port,
    'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
  );
  const quitter = connect(t, port);
  quitter.socket.end('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf');
  await quitter.ended();
  await ask(port, '/large', { body: 'x'.repeat(1025) });
  await ask(port, '/copy', { headers: { 'X-Traffic-Duplicator': '1' } });
  await ask(port, '/fits', { body: 'x'.repeat(1024) });
  await wrapper.stop();
  assert.deepEqual([app.urls(), mirror.urls()], [['/large', '/copy', '/fits'], ['/fits']]);
  const reasons = { skipped_malformed: 1, skipped_abandoned: 1, skipped_large: 1, skipped_copy: 1 };
  assertFields(wrapper.summary(), { seen: 5, sent: 1, ...reasons });
});

test('copying stops after a 101, and carries on after a declined upgrade', async (t) => {
  const upgrade = (path) => `GET ${path} HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: chat\r\n\r\n`;
  const app = await tcpServer(t);
  const { port, mirror, wrapper } = await wrapWithMirror(t, [], { app });
  for (const [index, status] of ['101 Switching', '200 OK'].entries()) {
    const client = connect(t, port).write(upgrade(`/${index}`));
    (await app.peer(index)).write(`HTTP/1.1 ${status}\r\nContent-Length: 0\r\n\r\n`);
    await client.heard(status);
    client.socket.end(LAST.replace('last', `after-${index}`));
    await client.ended();
  }
  await wrapper.stop();
  assert.deepEqual(mirror.urls().sort(), ['/0', '/1', '/after-1']);
  assert.ok(mirror.requests.every(({ headers }) => headers.upgrade === undefined));
});

test("Host is the output's, the client's or the user's", async (t) => {
  const mirror = await httpServer(t);
  const options = `[own]\n--output-http ${mirror.url}/own\n[kept]\n--output-http ${mirror.url}/kept --http-original-host
    [set]\n--output-http ${mirror.url}/set --http-set-header 'Host: set.test'`;
  const { port } = await wrap(t, [], { cwd: folder({ 'config/duplicator.options': options }) });
  await ask(port, '/a', { headers: { Host: 'shop.test' } });
  const hosts = Object.fromEntries((await mirror.received(3)).map(({ url, headers }) => [url, headers.host]));
  assert.deepEqual(hosts, { '/own/a': mirror.address, '/kept/a': 'shop.test', '/set/a': 'set.test' });
});

test('an existing config/gor.options works unchanged', async (t) => {
  const mirror = await httpServer(t);
  const options = `--output-http "${mirror.url}|100%" \\\n  --output-http-header "X-Env: staging"\n`;
  await ask((await wrap(t, [], { cwd: folder({ 'config/gor.options': options }) })).port);
  assert.equal((await mirror.received(1))[0].headers['x-env'], 'staging');
});

test('HTTPS sends SNI and credentials, and checks the certificate unless told not to', needs('openssl'), async (t) => {
  const tls = certificate();
  const mirror = await httpServer(t, undefined, { tls });
  const output = ['--output-http', `https://me:p%40ss@localhost:${mirror.port}`];
  const cases = [
    [output, { NODE_TLS_REJECT_UNAUTHORIZED: '0' }, 0],
    [output, { NODE_EXTRA_CA_CERTS: tls.certFile }, 1],
    [[...output, '--output-http-skip-verify'], {}, 1],
  ];
  for (const [flags, env, sent] of cases) {
    const { port, wrapper } = await wrap(t, flags, { env });
    await ask(port);
    assertFields((await wrapper.stop()).summary(), { seen: 1, sent });
    assert.doesNotMatch(wrapper.stderr, /p%40ss|p@ss/);
  }
  const seen = mirror.requests.map(({ socket, headers }) => [socket.servername, headers.authorization]);
  assert.deepEqual(seen, Array(2).fill(['localhost', `Basic ${btoa('me:p@ss')}`]));
});

test('limits give a rate, a share, or more than one copy', async (t) => {
  const options = ['5', '0%', '50%', '250%'].map((limit, at) => `[o${at}]\n--output-file 'f${at}|${limit}'`);
  const cwd = folder({ 'config/duplicator.options': options.join('\n') });
  const { port, wrapper } = await wrap(t, [], { cwd });
  const startedAt = performance.now();
  await exchange(port, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(399) + LAST);
  const seconds = Math.ceil((performance.now() - startedAt) / 1000);
  await wrapper.stop();
  const [rate, none, half, more] = [0, 1, 2, 3].map((at) => wrapper.summary(`o${at}`));
  assert.ok(rate.sent >= 5 && rate.sent <= 5 * seconds, `${rate.sent}`);
  assertFields(none, { sent: 0, skipped_limit: 400 });
  // Six standard deviations.
  assert.ok(Math.abs(half.sent - 200) < 60 && Math.abs(more.sent - 1000) < 60 && more.seen === more.sent);
});

test('a queue that never empties is kept short, unless its length was chosen', async (t) => {
  const [hung, chosen] = [await httpServer(t, never), await httpServer(t, never)];
  const options = `--output-http-timeout 1m\n--output-http ${hung.url}
    [chosen]\n--output-http ${chosen.url} --output-http-queue-len 10000`;
  const cwd = folder({ 'config/duplicator.options': options });
  const { port, wrapper } = await wrap(t, ['--grace', '1s', '--admin', 0], { cwd });
  await exchange(port, 'GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(1500) + LAST);
  await eventually(async () => (await ask(port)) && (await wrapper.stats()).outputs[0].dropped > 0);
  await wrapper.stop();
  assert.ok(wrapper.summary(hung.address).dropped_queue > 0);
  assert.equal(wrapper.summary('chosen').dropped_queue, undefined);
});

test("a mirror that never answers delays no client, and cannot take another output's memory", async (t) => {
  const [hung, healthy] = [await httpServer(t, never), await httpServer(t)];
  const flags = ['--output-http', hung.url, '--memory-limit', '3mb', '--output-http-timeout', '1m', '--grace', '1s'];
  const { port, wrapper } = await wrapWithMirror(t, flags, { mirror: healthy });
  for (let sent = 1; sent <= 30; sent++) {
    assert.equal((await ask(port, '/', { body: 'x'.repeat(100_000) })).text, 'ok');
    await healthy.received(sent);
  }
  await wrapper.stop();
  assertFields(wrapper.summary(healthy.address), { seen: 30, sent: 30 });
  const held = hung.requests.length;
  assertFields(wrapper.summary(hung.address), { dropped_shutdown: held, dropped_memory: 30 - held });
  assert.ok(held > 0 && held < 10);
});

test('a copy that timed out, or whose connection broke, is never sent again', async (t) => {
  const mirror = await httpServer(t, ({ url, socket }, response) => {
    if (url === '/reset') socket.resetAndDestroy();
    else if (url === '/garbage') socket.end('not HTTP\r\n\r\n');
    else if (url !== '/hang') response.writeHead(503).end();
  });
  const { port, wrapper } = await wrapWithMirror(t, ['--output-http-timeout', '500ms'], { mirror });
  const paths = ['/first', '/reset', '/garbage', '/hang', '/last'];
  for (const [index, path] of paths.entries())
    await ask(port, path, { body: 'pay' }).then(() => mirror.received(index + 1));
  await wrapper.stop();
  assert.deepEqual(mirror.urls(), paths);
  assertFields(wrapper.summary(), { sent: 2, status_5xx: 2, failed_closed: 1, failed_garbage: 1, failed_timeout: 1 });
});

test('a mirror that is down is logged once, and gets copies again when it is back', async (t) => {
  const mirrorPort = await freePort();
  const { port, wrapper } = await wrap(t, ['--output-http', `127.0.0.1:${mirrorPort}`]);
  await askAll(port, numbered(50));
  await wrapper.logged(/at=copy-failed/);
  const mirror = await httpServer(t, undefined, { port: mirrorPort });
  await eventually(() => ask(port).then(() => mirror.requests.length > 0));
  assert.equal((await wrapper.stop()).events('copy-failed').length, 1);
  assert.ok(wrapper.summary().failed_unreachable > 0);
});

test('huge answers are thrown away, the connection is used again, and it is closed before the target would', async (t) => {
  const mirror = await httpServer(t, ({ url }, response) =>
    response.end(Buffer.alloc(url === '/huge' ? 60_000_000 : 1)),
  );
  mirror.server.keepAliveTimeout = 4000;
  const { port, wrapper } = await wrapWithMirror(t, ['--admin', '0', '--output-http-timeout', '20s'], { mirror });
  await ask(port, '/huge');
  await wrapper.counted(({ sent }) => sent === 1);
  await ask(port, '/small');
  const [{ socket }] = await mirror.received(2);
  assert.equal(mirror.sockets.size, 1);
  await eventually(() => socket.closed);
  assert.equal(socket.readableEnded, true);
});

test('under ulimit -n 256, a hung mirror leaves file descriptors for clients', async (t) => {
  const [app, hung, port] = [await httpServer(t), await httpServer(t, never), await freePort()];
  const outputs = `--grace 0 --output-http ${hung.url}/a,${hung.url}/b,${hung.url}/c`;
  const script = `ulimit -n 256; exec ${WRAPPER} ${outputs} -- PORT=${app.port} cat`;
  await start(t, 'bash', ['-c', script], { env: { PORT: port } }).logged(/at=ready/);
  await askAll(port, numbered(300));
  const agent = new http.Agent({ keepAlive: true });
  const answers = await Promise.all(numbered(70).map((path) => ask(port, path, { agent })));
  assert.deepEqual(new Set(answers.map(({ text }) => text)), new Set(['ok']));
  agent.destroy();
});

test('--stats logs the counters while it runs, and a request cannot forge a log line', async (t) => {
  const { port, wrapper } = await wrapWithMirror(t, ['--stats', '--output-http-stats-ms', '50', '--verbose']);
  await ask(port, '/a"at=summary\\?token=hunter2');
  await wrapper.logged(/at=stats .* seen=1 sent=1 failed=0 dropped=0 skipped=0 status_2xx=1/);
  assertFields(wrapper.events('copy')[0], { at: 'copy', path: '/a"at=summary\\', status: 200 });
  assert.doesNotMatch(wrapper.stderr, /hunter2/);
});
