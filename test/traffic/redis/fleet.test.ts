import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { assertFields } from '../../support/fields.ts';
import { certificate, folder, read, recordingOf } from '../../support/files.ts';
import { ask, askAll, freePort, httpServer, numbered } from '../../support/network.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { needs } from '../../support/packages.ts';
import { CLI, run, succeed, wrap } from '../../support/processes.ts';
import { fill, redisServer, worker } from '../../support/redis.ts';
import { recordsIn } from '../../support/replay.ts';
import { eventually } from '../../support/waiting.ts';

const REDIS = needs('redis-server', 'openssl');
const sum = (rows, name) => rows.reduce((total, row) => total + (row[name] ?? 0), 0);

/** Resolves once the group has read and acknowledged the whole stream. */
function caughtUp({ client }) {
  const field = (list, name) => list[list.indexOf(name) + 1];
  return eventually(async () => {
    const [stream, [group]] = await Promise.all([client.xinfo('STREAM', 'traffic'), client.xinfo('GROUPS', 'traffic')]);
    return (
      group && field(group, 'pending') === 0 && field(group, 'last-delivered-id') === field(stream, 'last-generated-id')
    );
  });
}

test('three wrappers and two workers: once each in calm, and no POST twice through every failure', REDIS, async (t) => {
  let redis = await redisServer(t, { args: ['--appendonly', 'yes', '--appendfsync', 'always'] });
  let isStalling = false;
  const mirror = await httpServer(t, (_request, response) => isStalling || response.end());
  const wrappers = await Promise.all([1, 2, 3].map(() => wrap(t, ['--output-redis', redis.url, '--admin', 0])));
  const startWorker = () =>
    worker(t, redis, ['--output-http', mirror.url, '--redis-claim-after', '2s', '--output-http-timeout', '1m']);
  const workers = [await startWorker(), await startWorker()];
  const asked = [];
  const traffic = async (phase, count) => {
    const send = async ({ port }, dyno) => {
      const paths = numbered(count, `/${phase}/${dyno}/`);
      asked.push(...paths);
      for (const { text } of await askAll(port, paths, { body: 'pay' })) assert.equal(text, 'ok');
    };
    await Promise.all(wrappers.map(send));
  };
  const settled = () => Promise.all(wrappers.map(({ wrapper }) => wrapper.counted(({ pending }) => pending === 0)));
  const recovered = async (phase) => {
    let round = 0;
    const hasArrived = (dyno) => mirror.urls().some((url) => new RegExp(`^/${phase}\\d+/${dyno}/`).test(url));
    await eventually(() => traffic(phase + round++, 1).then(() => [0, 1, 2].every(hasArrived)));
  };

  await traffic('calm', 200);
  await mirror.received(600);
  await caughtUp(redis);
  assert.deepEqual(mirror.urls().sort(), asked.toSorted());

  isStalling = true;
  await traffic('killed', 60);
  await Promise.all(workers.map((process) => process.counted(({ pending }) => pending > 0)));
  const [killed] = workers.splice(0, 1);
  const lastWords = (await killed.stats()).outputs[0];
  await killed.stop('SIGKILL');
  isStalling = false;
  for (const { socket } of mirror.requests) socket.destroy();
  workers.push(await startWorker());
  await caughtUp(redis);

  redis.server.child.kill('SIGSTOP');
  await traffic('frozen', 50);
  await settled();
  redis.server.child.kill('SIGCONT');
  await recovered('thawed');

  await redis.server.stop();
  await traffic('stopped', 50);
  await settled();
  redis = await redisServer(t, redis);
  await recovered('restarted');

  const dynos = await Promise.all(wrappers.map(async ({ wrapper }) => (await wrapper.stop()).summary()));
  await caughtUp(redis);
  const replays = await Promise.all(workers.map(async (process) => (await process.stop()).summary()));
  assert.equal(new Set(mirror.urls()).size, mirror.requests.length);
  assert.equal(sum(dynos, 'seen'), asked.length);
  assert.ok(sum(dynos, 'dropped_down') >= 150);
  // A batch that timed out may still have been appended.
  const appended = await redis.client.xlen('traffic');
  assert.ok(appended >= sum(dynos, 'sent') && appended <= sum(dynos, 'sent') + sum(dynos, 'failed'));
  assert.equal(sum(replays, 'seen') + lastWords.sent, appended);
  assert.ok(lastWords.pending > 0 && sum(replays, 'skipped_reclaimed') >= lastWords.pending);
});

for (const [flags, resent] of [
  [[], ['/get']],
  [['--redis-resend-all'], ['/get', '/post']],
]) {
  test(`of a dead worker's entries, ${resent} is sent again ${flags}`, REDIS, async (t) => {
    const [redis, hung, mirror] = [await redisServer(t), await httpServer(t, () => {}), await httpServer(t)];
    await fill(t, redis, recordingOf(['/get', '/post']).replace('GET /post', 'POST /post'));
    const doomed = await worker(t, redis, ['--output-http', hung.url]);
    await hung.received(2);
    await doomed.stop('SIGKILL');
    const heir = await worker(t, redis, ['--output-http', mirror.url, '--redis-claim-after', '300ms', ...flags]);
    await caughtUp(redis);
    assert.deepEqual(mirror.urls().sort(), resent);
    assertFields((await heir.stop()).events('input')[0], { reclaimed: 2, not_resent: 2 - resent.length });
  });
}

test('a limit holds for the whole group, and waiting on it never looks like death', REDIS, async (t) => {
  const redis = await redisServer(t);
  const mirror = await httpServer(t);
  const flags = ['--output-http', `${mirror.url}|10`, '--redis-claim-after', '1s'];
  const workers = await Promise.all([worker(t, redis, flags), worker(t, redis, flags)]);
  const startedAt = performance.now();
  await fill(t, redis, recordingOf(numbered(40)));
  await mirror.received(40);
  assert.ok(performance.now() - startedAt > 3900);
  await caughtUp(redis);
  await Promise.all(workers.map((process) => process.stop()));
  assert.deepEqual(mirror.urls().sort(), numbered(40).sort());
  assert.equal(
    sum(
      workers.flatMap((process) => process.events('input')),
      'reclaimed',
    ),
    0,
  );
});

test(
  'each group gets the whole stream, counts what was trimmed, and sets a malformed entry aside',
  REDIS,
  async (t) => {
    const redis = await redisServer(t);
    await fill(t, redis, recordingOf(numbered(30)), ['--redis-max-length', 10]);
    await redis.client.xadd('traffic', '*', 'version', '1', 'request', 'nonsense');
    for (const group of ['first', 'second']) {
      const archiver = await worker(t, redis, ['--redis-group', group, '--output-file', 'out.gor']);
      await archiver.counted(({ sent }) => sent === 10);
      assert.match(
        (await ask(await archiver.port('admin'), '/metrics')).text,
        /^traffic_duplicator_input_lag\{input="redis"\} 0$/m,
      );
      assertFields((await archiver.stop()).events('input')[0], { trimmed: 20, malformed: 1, held: 0 });
      assert.deepEqual(
        recordsIn(`${archiver.cwd}/out_0.gor`).map(({ firstLine }) => firstLine.split(' ')[1]),
        numbered(30).slice(20),
      );
      assert.equal(await redis.client.xlen(`traffic:${group}:rejected`), 1);
    }
  },
);

test("workers merge their findings and noise into the group's one report", REDIS, async (t) => {
  const api = (price) => (_request, response) => response.end(JSON.stringify({ price, trace: randomUUID() }));
  const [redis, app, mirror] = [await redisServer(t), await httpServer(t, api(1)), await httpServer(t, api(2))];
  const { port } = await wrap(t, ['--output-redis', redis.url, '--track-response'], { app });
  for (const paths of [
    ['/a/1', '/a/2'],
    ['/a/3', '/a/3'],
  ]) {
    const process = await worker(t, redis, ['--output-http', mirror.url, '--compare']);
    await askAll(port, paths);
    await process.counted(({ compared }) => compared === 2);
    await process.stop();
  }
  const { status, cwd, stdout } = await run(t, CLI, [
    'report',
    '--input-redis',
    redis.url,
    '--compare-report',
    'r.json',
    '--fail-on-diff',
  ]);
  assert.deepEqual([status, stdout], [1, '4 of 4 compared exchanges differ.\n']);
  assert.deepEqual(findingsOf(JSON.parse(read(cwd, 'r.json'))), ['GET /a/:id price changed']);
});

test(
  'the wrapper starts without Redis, drops while it is away or full, and redacts what it appends',
  REDIS,
  async (t) => {
    const redisPort = await freePort();
    const { port, wrapper } = await wrap(t, [
      '--output-redis',
      `redis://127.0.0.1:${redisPort}`,
      '--redact-field',
      'pin',
      '--admin',
      0,
    ]);
    const askUntil = (isSo) => eventually(() => ask(port, '/?pin=hunter2').then(isSo));
    await ask(port);
    await wrapper.counted(({ dropped }) => dropped === 1);
    const { client } = await redisServer(t, { port: redisPort, args: ['--maxmemory', 1] });
    await askUntil(() => wrapper.stderr.includes('at=redis-full'));
    await client.config('SET', 'maxmemory', 0);
    await askUntil(() => client.xlen('traffic'));
    const [[, fields]] = await client.xrange('traffic', '-', '+');
    assert.match(fields.join(' '), /^version 1 request 1 \w{24} \d+ 0\nGET \/\?pin=REDACTED /);
  },
);

test('rediss:// checks the certificate, unless told not to', REDIS, async (t) => {
  const [{ certFile, keyFile }, port] = [certificate(), await freePort()];
  const tls = ['--tls-port', port, '--tls-cert-file', certFile, '--tls-key-file', keyFile, '--tls-auth-clients', 'no'];
  await redisServer(t, { args: [...tls, '--requirepass', 'hunter2'] });
  const args = ['replay', '--input-file', 'a', '--output-redis', `rediss://:hunter2@localhost:${port}`];
  const cwd = folder({ a: recordingOf(['/']) });
  const { status, stderr } = await run(t, CLI, args, { cwd });
  assert.deepEqual([status, /self-signed/.test(stderr), /hunter2/.test(stderr)], [1, true, false]);
  assertFields((await succeed(t, CLI, [...args, '--redis-skip-verify'], { cwd })).summary(), { sent: 1 });
});

test('reading and writing the same stream is an error', async (t) => {
  const { status, stderr } = await run(t, CLI, [
    'replay',
    '--input-redis',
    'redis://localhost:1',
    '--output-redis',
    'redis://127.0.0.1:1/0',
  ]);
  assert.deepEqual([status, /writes the same stream/.test(stderr)], [2, true]);
});
