import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { test } from 'node:test';
import { WebSocket, WebSocketServer } from 'ws';
import { assertFields } from '../../support/fields.ts';
import {
  ask,
  askAll,
  connect,
  echoServer,
  freePort,
  httpServer,
  numbered,
  serve,
  tcpServer,
} from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { CLI, run, start, succeed, WRAPPER, wrap } from '../../support/processes.ts';
import { redisServer } from '../../support/redis.ts';
import { Changes, eventually } from '../../support/waiting.ts';

async function tee(t, app, flags) {
  const process = start(t, CLI, ['tee', '-f', `127.0.0.1:${app.port}`, '-p', 0, '-i', '127.0.0.1', ...flags]);
  return { process, port: await process.port('ready') };
}

async function echoed(t, port, bytes) {
  const client = connect(t, port);
  client.socket.end(bytes);
  await client.ended();
  return client.bytes;
}

test('a WebSocket session reaches a twin', async (t) => {
  const [heard, changes] = [{ app: [], twin: [] }, new Changes()];
  const chat = (name) => {
    const server = http.createServer();
    new WebSocketServer({ server }).on('connection', (socket) =>
      socket.on('message', (text) => heard[name].push(`${text}`) && (socket.send(name) ?? changes.notify())),
    );
    return serve(t, server);
  };
  const { port, wrapper } = await wrap(t, ['--output-raw', (await chat('twin')).address], { app: await chat('app') });
  const client = new WebSocket(`ws://127.0.0.1:${port}`);
  await once(client, 'open');
  for (const text of ['one', 'two']) {
    client.send(text);
    assert.equal(`${(await once(client, 'message'))[0]}`, 'app');
  }
  await changes.until(
    () => heard.twin.length === 2,
    () => heard.twin,
  );
  client.close();
  await once(client, 'close');
  assert.deepEqual(heard, { app: ['one', 'two'], twin: ['one', 'two'] });
  assertFields((await wrapper.stop()).summary(), { seen: 1, sent: 1 });
});

test('rules cannot be combined with raw bytes', async (t) => {
  const { status, stderr } = await run(t, WRAPPER, ['--output-raw', 'a.test:1', '--redact-field', 'pin', '--', 'true']);
  assert.equal(status, 2);
  assert.match(stderr, /--redact-field cannot apply to --output-raw/);
});

test('Redis behind tee ends with the same data as its twin', needs('redis-server', 'redis-benchmark'), async (t) => {
  const args = ['--enable-debug-command', 'local'];
  const [main, twin] = [await redisServer(t, { args }), await redisServer(t, { args })];
  const { port, process } = await tee(t, main, ['-d', `127.0.0.1:${twin.port}`]);
  await succeed(t, 'redis-benchmark', `-p ${port} -c 1 -n 3000 -r 500 -t set,incr,lpush,sadd,hset -q`.split(' '));
  assertFields((await process.stop()).summary(), { failed: 0, dropped: 0 });
  assert.ok((await main.client.dbsize()) > 500);
  assert.equal(await twin.client.call('DEBUG', 'DIGEST'), await main.client.call('DEBUG', 'DIGEST'));
});

test('a dead or talkative twin never affects the client', async (t) => {
  const talker = await tcpServer(
    t,
    ({ socket }) => socket.write(Buffer.alloc(5_000_000)) ?? socket.on('end', () => socket.end()),
  );
  const dead = `127.0.0.1:${await freePort()}`;
  const { port, process } = await tee(t, await echoServer(t), ['-d', dead, '-d', talker.address]);
  const bytes = randomBytes(1_000_000);
  assert.ok((await echoed(t, port, bytes)).equals(bytes));
  assert.equal(await (await talker.peer()).ended(), bytes.toString('latin1'));
  talker.close();
  assertFields((await process.stop()).summary(dead), { failed_unreachable: 1 });
});

test("a client's reset reaches its twin as a reset", async (t) => {
  const [app, twin] = [await echoServer(t), await tcpServer(t)];
  const client = connect(t, (await tee(t, app, ['-d', twin.address])).port).write('half an upload');
  const peer = await twin.peer();
  client.socket.resetAndDestroy();
  await peer.ended();
  assert.equal(peer.error?.code, 'ECONNRESET');
});

test('a twin that falls too far behind is reset and counted, and what it got has no hole', async (t) => {
  const stalled = await serve(t, net.createServer({ pauseOnConnect: true }));
  const app = await serve(
    t,
    net.createServer((socket) => socket.resume()),
  );
  const { port, process } = await tee(t, app, ['-d', stalled.address]);
  const bytes = randomBytes(40_000_000);
  await echoed(t, port, bytes);
  const [[twin], pieces] = [stalled.sockets, []];
  await new Promise((resolve) =>
    twin
      .on('data', (piece) => pieces.push(piece))
      .on('close', resolve)
      .resume(),
  );
  const got = Buffer.concat(pieces);
  assert.ok(got.length < bytes.length && got.equals(bytes.subarray(0, got.length)));
  assertFields((await process.stop()).summary(), { seen: 1, dropped_behind: 1 });
});

test('-r is copies per connection', async (t) => {
  const twin = await tcpServer(t);
  const { port, process } = await tee(t, await echoServer(t), ['-d', twin.address, '-r', 2]);
  await echoed(t, port, 'hello');
  assertFields((await process.stop()).summary(), { seen: 2, sent: 2 });
  assert.deepEqual(
    twin.peers.map(({ text }) => text),
    ['hello', 'hello'],
  );
});

test('HTTP outputs, rules, limits and the summary hold across workers', async (t) => {
  const [all, limited] = [await httpServer(t), await httpServer(t)];
  const flags = [
    '--workers',
    3,
    '--output-http',
    `${all.url},${limited.url}|2`,
    '--http-disallow-url',
    '^/0$',
    '--compare',
  ];
  const { port, process } = await tee(t, await httpServer(t), flags);
  const startedAt = performance.now();
  await Promise.all(numbered(30).map((path) => ask(port, path)));
  await all.received(29);
  const seconds = Math.ceil((performance.now() - startedAt) / 1000);
  await process.stop();
  assertFields(process.summary(all.address), { seen: 30, sent: 29, skipped_rule: 1, compared: 29 });
  assert.ok(limited.requests.length >= 2 && limited.requests.length <= 2 * seconds);
  assertFields(process.summary(limited.address), { seen: 30, sent: limited.requests.length });
});

test('a worker that dies is restarted on the same port, and its counts are kept', async (t) => {
  const { port, process: primary } = await tee(t, await httpServer(t), ['--output-null', '--admin', '0']);
  await askAll(port, numbered(3));
  await primary.counted(({ sent }) => sent === 3);
  process.kill(primary.events('worker')[0].pid, 'SIGKILL');
  await primary.logged(/at=worker-died.*at=worker /s);
  await eventually(() => ask(port).catch(() => {}));
  assertFields((await primary.stop()).summary(), { sent: 4 });
  assert.equal(await primary.exited, 0);
});

test('tee refuses a port that is taken, and a loop to itself', async (t) => {
  const { port } = await httpServer(t);
  const taken = await run(t, CLI, ['tee', '-f', '127.0.0.1:1', '-i', '127.0.0.1'], { env: { PORT: port } });
  assert.deepEqual([taken.status, /another process is using it/.test(taken.stderr)], [1, true]);
  assert.match((await run(t, CLI, ['tee', '-f', `localhost:${port}`, '-p', port])).stderr, /go round for ever/);
});

test('fork answers from the first target, copies to the rest, and shows byte counts', needs('script'), async (t) => {
  const [app, twin, port] = [await echoServer(t), await tcpServer(t), await freePort()];
  const command = `exec ${CLI} fork ${port} ${app.port} ${twin.address} -i 127.0.0.1`;
  const terminal = start(t, 'script', ['-qec', command, '/dev/null'], { env: { TERM: 'xterm' } });
  await terminal.printed(/at=ready/);
  await connect(t, port).write('hello').heard('hello');
  await (await twin.peer()).heard('hello');
  await terminal.printed(new RegExp(`${twin.address} +sent +5 B +received +0 B`));
  terminal.child.stdin.write('\x03');
  assert.equal(await terminal.exited, 0);
  assert.match(terminal.stdout, /at=summary .* seen=1 sent=1/);
});
