import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sendJson } from '../../support/comparing.ts';
import { assertFields } from '../../support/fields.ts';
import { recordingOf } from '../../support/files.ts';
import { ask, askAll, connect, freePort, httpServer, numbered, tcpServer } from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { CLI, run, succeed, WRAPPER, wrap } from '../../support/processes.ts';
import { fill, redisServer, worker } from '../../support/redis.ts';
import { eventually } from '../../support/waiting.ts';

const REDIS = needs('redis-server');

/** Stands before a Redis. `onSent` may make it swallow the connection's replies from then on, or move `target`. */
async function unreliable(t, target, onSent = () => false) {
  const proxy = await tcpServer(t, ({ socket }) => {
    const upstream = connect(t, proxy.target.port).socket;
    upstream.pipe(socket);
    socket.on('data', (bytes) => onSent(String(bytes)) && upstream.unpipe(socket)).pipe(upstream);
  });
  return Object.assign(proxy, { target, url: `redis://${proxy.address}` });
}

const askUntil = (port, isSo) => eventually(() => ask(port).then(isSo));

test('a full Redis loses its oldest entries, and a worker can join and counts them', REDIS, async (t) => {
  const redis = await redisServer(t, { args: ['--maxmemory', '3mb', '--maxmemory-policy', 'noeviction'] });
  const { port, wrapper } = await wrap(t, ['--output-redis', redis.url, '--admin', 0]);
  await askAll(port, numbered(600), { body: 'x'.repeat(8000) });
  assertFields(await wrapper.counted(({ pending }) => pending === 0), { sent: 600 });
  const mirror = await httpServer(t);
  const reader = await worker(t, redis, ['--output-http', mirror.url]);
  await mirror.until(() => mirror.urls().includes('/599'));
  const [{ read, trimmed }] = (await reader.stop()).events('input');
  assert.deepEqual([read + trimmed, trimmed > 0, wrapper.events('redis-full').length], [600, true, 1]);
});

test('what an eviction of the stream lost is counted', REDIS, async (t) => {
  const [redis, mirror] = [await redisServer(t), await httpServer(t)];
  await fill(t, redis, recordingOf(numbered(3)));
  const reader = await worker(t, redis, ['--output-http', mirror.url]);
  await mirror.received(3);
  reader.child.kill('SIGSTOP');
  await fill(t, redis, recordingOf(numbered(5)));
  await redis.client.del('traffic');
  await fill(t, redis, recordingOf(['/after']));
  reader.child.kill('SIGCONT');
  await mirror.received(4);
  assertFields((await reader.stop()).events('input')[0], { read: 4, trimmed: 5 });
});

test('a worker keeps its backlog while its target is down, and gives it back at a stop', REDIS, async (t) => {
  const [redis, port] = [await redisServer(t), await freePort()];
  await fill(t, redis, recordingOf(numbered(500)).replaceAll('GET', 'POST'));
  const flags = ['--output-http', `127.0.0.1:${port}`];
  const first = await worker(t, redis, flags);
  await first.logged(/at=waiting/);
  assertFields((await first.stop()).summary(), { sent: 0, failed: 0 });
  await (await worker(t, redis, flags)).logged(/at=waiting/);
  const mirror = await httpServer(t, undefined, { port });
  await mirror.received(500);
  assert.deepEqual(mirror.urls().sort(), numbered(500).sort());
});

test('after a fail-over, copies go to the new primary', REDIS, async (t) => {
  const [old, next] = [await redisServer(t), await redisServer(t)];
  const name = await unreliable(t, old);
  const { port } = await wrap(t, ['--output-redis', name.url]);
  await askUntil(port, () => old.client.xlen('traffic'));
  await old.client.replicaof('127.0.0.1', next.port);
  name.target = next;
  await askUntil(port, () => next.client.xlen('traffic'));
});

test('a worker reconnects after silence, and a lost reply does not count findings twice', REDIS, async (t) => {
  const redis = await redisServer(t);
  const [app, mirror] = [
    await httpServer(
      t,
      sendJson(() => 1),
    ),
    await httpServer(
      t,
      sendJson(() => 2),
    ),
  ];
  const { port } = await wrap(t, ['--output-redis', redis.url, '--track-response'], { app });
  let shares = 0;
  const proxy = await unreliable(t, redis, (sent) => sent.includes('sha1hex') && ++shares === 1);
  const reader = await worker(t, proxy, ['--output-http', mirror.url, '--compare']);
  await ask(port, '/first');
  await proxy.peer(1);
  await ask(port, '/second');
  await eventually(() => shares === 2);
  await reader.stop();
  assert.match((await succeed(t, CLI, ['report', '--input-redis', redis.url])).stdout, /^2 of 2 /);
});

test('a database that does not exist is logged, and is never database 0', REDIS, async (t) => {
  const redis = await redisServer(t);
  const { port, wrapper } = await wrap(t, ['--output-redis', `${redis.url}/99`]);
  await wrapper.logged(/database in the URL does not exist/);
  await ask(port);
  assertFields((await wrapper.stop()).summary(), { sent: 0, dropped_down: 1 });
  assert.equal(await redis.client.dbsize(), 0);
});

test('cluster mode is refused, with the remedy', REDIS, async (t) => {
  const redis = await redisServer(t, { args: ['--cluster-enabled', 'yes', '--cluster-port', await freePort()] });
  const { status, stderr } = await run(t, CLI, ['replay', '--input-redis', redis.url, '--output-null']);
  assert.deepEqual([status, /Use a single Redis server/.test(stderr)], [1, true]);
  const { port, wrapper } = await wrap(t, ['--output-redis', redis.url]);
  await askUntil(port, () => /Use a single Redis server/.test(wrapper.stderr));
});

test("DEBUG reaches the app, and does not make us print Redis's password", REDIS, async (t) => {
  const redis = await redisServer(t, { args: ['--requirepass', 'hunter2'] });
  const { port, wrapper } = await wrap(t, ['--output-redis', redis.url.replace('//', '//:hunter2@')], {
    env: { DEBUG: '*' },
  });
  await ask(port);
  assertFields((await wrapper.stop()).summary(), { sent: 1 });
  assert.doesNotMatch(wrapper.stderr, /hunter2/);
  const env = { DEBUG: 'app:*', PORT: await freePort() };
  assert.equal((await run(t, WRAPPER, ['printenv', 'DEBUG'], { env })).stdout, 'app:*\n');
});
