import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { LIMITS } from '../../../src/core/limits.ts';
import { Log } from '../../../src/core/observe/log.ts';
import { Listener } from '../../../src/proxy/tee/listener.ts';
import { folder } from '../../support/files.ts';
import { ask, connect, echoServer, httpServer, numbered, serve, tcpServer } from '../../support/network.ts';
import { startWrapper, wrap, wrapWithMirror } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

test('bytes that are not HTTP pass unchanged, and half-close passes with them', async (t) => {
  const { port, mirror } = await wrapWithMirror(t, [], { app: await echoServer(t) });
  const [client, bytes] = [connect(t, port), randomBytes(3_000_000)];
  client.socket.end(bytes);
  await client.ended();
  assert.ok(client.bytes.equals(bytes));
  assert.deepEqual([client.error, mirror.requests], [undefined, []]);
});

test('a server that speaks first is heard, and still hears after it has ended its side', async (t) => {
  const app = await tcpServer(t, ({ socket }) => socket.end('220 ready\r\n'));
  const client = connect(t, (await wrapWithMirror(t, [], { app })).port);
  assert.equal(await client.ended(), '220 ready\r\n');
  client.socket.end('QUIT');
  assert.equal(await (await app.peer()).ended(), 'QUIT');
});

test('a reset passes through in both directions', async (t) => {
  const app = await tcpServer(t, () => {});
  const { port } = await wrapWithMirror(t, [], { app });
  for (const [index, side] of ['client', 'app'].entries()) {
    const client = connect(t, port).write('hello');
    const server = await app.peer(index);
    const [resetting, other] = side === 'client' ? [client, server] : [server, client];
    resetting.socket.resetAndDestroy();
    await other.until(() => other.socket.closed);
    assert.equal(other.error?.code, 'ECONNRESET', side);
  }
});

for (const reader of ['client', 'app']) {
  test(`while the ${reader} does not read, it holds the other side back, and then gets every byte`, async (t) => {
    const sockets = {};
    const accepted = (socket) => socket.once('data', () => Object.assign(sockets, { app: socket.pause() }));
    const { port } = await wrapWithMirror(t, [], { app: await serve(t, net.createServer(accepted)) });
    sockets.client = net.connect(port, '127.0.0.1').pause();
    sockets.client.write('\0');
    await eventually(() => sockets.app);
    const [writer, piece, pieces] = [sockets[reader === 'app' ? 'client' : 'app'], randomBytes(1 << 20), 200];
    const [sent, received] = [createHash('md5'), createHash('md5')];
    let written = 0;
    const writing = (async () => {
      for (; written < pieces; written++) if (sent.update(piece) && !writer.write(piece)) await once(writer, 'drain');
      writer.end();
    })();

    const looks = [];
    await eventually(() => looks.push(written) > 10 && looks.at(-10) === written);
    assert.ok(written < pieces / 2, `${written} MB were taken`);
    await Promise.all([writing, once(sockets[reader].on('data', (bytes) => received.update(bytes)).resume(), 'end')]);
    assert.equal(received.digest('hex'), sent.digest('hex'));
    sockets.client.destroy();
  });
}

test('an event stream is passed on event by event, also while responses are tracked', async (t) => {
  const streams = [];
  const app = await httpServer(t, (_request, response) => {
    streams.push(response.writeHead(200, { 'Content-Type': 'text/event-stream' }));
    response.write('data: one\n\n');
  });
  const { port, mirror } = await wrapWithMirror(t, ['--compare'], { app });
  const client = connect(t, port).write('GET /events HTTP/1.1\r\nHost: a\r\n\r\n');
  await client.heard('data: one');
  await mirror.received(1);
  streams[0].write('data: two\n\n');
  await client.heard('data: two');
  client.socket.destroy();
});

test('an answer to an upload that the app refuses early still reaches the client', async (t) => {
  const refuse = (socket) =>
    socket.once('data', () => socket.pause().end('HTTP/1.1 413 Too Large\r\n\r\n', () => socket.destroy()));
  const { port } = await wrapWithMirror(t, [], { app: await serve(t, net.createServer(refuse)) });
  const client = connect(t, port).write(`POST / HTTP/1.1\r\nContent-Length: 900000\r\n\r\n${'x'.repeat(100_000)}`);
  await client.heard('413 Too Large');
  client.socket.destroy();
});

test('a tap that throws costs its copies, and not the connection', async (t) => {
  const [app, lines, seen] = [await echoServer(t), [], []];
  const broken = { fromClient: () => assert.fail('a fault'), close: () => assert.fail('another') };
  const sound = { fromClient: (bytes) => seen.push(String(bytes)), close() {} };
  const log = new Log(async (bytes) => lines.push(String(bytes)));
  const listener = new Listener(
    { endpoints: [{ host: '127.0.0.1', port: app.port }], restartMs: 0 },
    () => [broken, sound],
    log,
  );
  t.after(() => listener.stopAccepting());
  const client = connect(t, Number((await listener.listen({ host: '127.0.0.1', port: 0 })).split(':')[1]));
  for (const word of ['one', 'two']) await client.write(word).heard(word);
  assert.deepEqual(seen, ['one', 'two']);
  assert.deepEqual(lines, ['traffic-duplicator at=copy-fault error="a fault"\n']);
});

test('a connection that the app has ended is freed once its client has been silent for long', async (t) => {
  const app = await tcpServer(t, ({ socket }) => socket.end('bye'));
  const target = { endpoints: [{ host: '127.0.0.1', port: app.port }], restartMs: 0 };
  const listener = new Listener(target, () => [], new Log());
  t.after(() => listener.stopAccepting());
  const port = Number((await listener.listen({ host: '127.0.0.1', port: 0 })).split(':')[1]);
  const { halfClosedMs } = LIMITS;
  t.after(() => Object.assign(LIMITS, { halfClosedMs }));
  Object.assign(LIMITS, { halfClosedMs: 50 });
  assert.equal(await connect(t, port).write('hello').ended(), 'bye');
  const peer = await app.peer();
  await peer.until(() => peer.socket.closed);
});

test("a burst past a Unix socket's backlog waits its turn", async (t) => {
  const path = `${folder()}/app.sock`;
  const script = `require('http').createServer((request, response) => response.end(request.url)).listen({ path: '${path}', backlog: 1 })`;
  const { port, wrapper } = await startWrapper(t, [
    '--app-socket',
    path,
    '--',
    'sh',
    '-c',
    'echo "$$"; exec "$0" -e "$1"',
    process.execPath,
    script,
  ]);
  await wrapper.logged(/at=ready/);
  const pid = Number(wrapper.stdout);
  process.kill(pid, 'SIGSTOP');
  const answers = Promise.all(numbered(50).map((url) => ask(port, url)));
  // Longer than a client waits for an app that restarts.
  await delay(LIMITS.appRestartMs + 500);
  process.kill(pid, 'SIGCONT');
  assert.deepEqual(
    (await answers).map(({ text }) => text),
    numbered(50),
  );
});

test('a connection that the app resets as it accepts is not tried again', async (t) => {
  const app = await serve(
    t,
    net.createServer((socket) => socket.resetAndDestroy()),
  );
  const { port } = await wrap(t, [], { app });
  app.sockets.clear();
  for (let count = 0; count < 50; count++) await connect(t, port).ended();
  assert.equal(app.sockets.size, 50);
});
