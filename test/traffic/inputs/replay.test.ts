import assert from 'node:assert/strict';
import dgram from 'node:dgram';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { assertFields } from '../../support/fields.ts';
import { folder, record, recording, recordingOf } from '../../support/files.ts';
import { connect, freePort, httpServer, numbered } from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { CLI, run, start, succeed } from '../../support/processes.ts';
import { replay } from '../../support/replay.ts';
import { SHOP } from '../../support/shop.ts';

for (const name of ['shop_0.gor', 'shop_0.gz', 'shop.gzob']) {
  test(`from ${name}, each method, target and body arrives unchanged`, async (t) => {
    const replayed = await replay(t, recording(name), ['--rate', 'max']);
    const arrived = replayed.mirror.requests.map(({ method, url, body }) => [method, url, body]);
    assert.deepEqual(
      arrived,
      SHOP.map(({ method, target, body }) => [method, target, body]),
    );
    assertFields(replayed.summary(), { sent: 8, code_200: 8 });
    assert.ok(replayed.status === 0 && replayed.summary().p99_ms > 0);
  });
}

test('chunks come in numeric order, and several recordings are merged by time', async (t) => {
  const files = {
    'a_2.gor': recordingOf(['/0', '/2'], 0, 2),
    'a_10.gor': recordingOf(['/6', '/4'], 6, -2),
    'b.gz': zlib.gzipSync(recordingOf(['/1', '/3', '/5'], 1, 2)),
  };
  assert.deepEqual((await replay(t, files)).mirror.urls(), numbered(7));
});

test('pauses can be scaled, capped or replaced by a rate', async (t) => {
  const files = { a: recordingOf(numbered(3), 0, 3_600_000) };
  for (const [glob, flags] of [
    ['a', ['--rate', 100]],
    ['a', ['--input-file-max-wait', '10ms']],
  ]) {
    assert.deepEqual((await replay(t, files, flags, { glob })).mirror.urls(), numbered(3));
  }
  const paced = await replay(t, files, ['--exit-after', '1s'], { glob: 'a|200%' });
  assert.deepEqual([paced.status, paced.mirror.urls()], [0, ['/0']]);
});

test('a replay waits for a slow target instead of dropping', async (t) => {
  const mirror = await httpServer(t, (_request, response) => setImmediate(() => response.end()));
  const flags = ['--rate', 'max', '--output-http-queue-len', 1, '--memory-limit', '64kb'];
  assertFields((await replay(t, { a: recordingOf(numbered(2000)) }, flags, { mirror })).summary(), { sent: 2000 });
  assert.deepEqual(mirror.urls(), numbered(2000));
});

test('--input-file-loop goes on until it is stopped, and a dry run sends nothing', async (t) => {
  const [mirror, cwd] = [await httpServer(t), folder({ a: recordingOf(['/a', '/b']) })];
  const args = ['replay', '--input-file', 'a', '--output-http', mirror.url];
  assertFields((await succeed(t, CLI, [...args, '--input-file-dry-run'], { cwd })).events('input')[0], { requests: 2 });
  assert.equal(mirror.requests.length, 0);
  const looping = start(t, CLI, [...args, '--input-file-loop'], { cwd });
  await mirror.received(10);
  assert.equal(await (await looping.stop('SIGINT')).exited, 0);
  assertFields(looping.summary(), { sent: mirror.requests.length });
});

test("it reads --config, and never the app's options unasked", async (t) => {
  const mirror = await httpServer(t);
  const cwd = folder({ a: recordingOf(['/a']), 'config/duplicator.options': `--output-http ${mirror.url}` });
  const env = { TRAFFIC_DUPLICATOR_OPTIONS: `--output-http ${mirror.url}` };
  assert.match((await run(t, CLI, ['replay', '--input-file', 'a'], { cwd, env })).stderr, /Name an output/);
  await succeed(t, CLI, ['replay', '--input-file', 'a', '--config', 'config/duplicator.options'], { cwd, env });
  assert.deepEqual(mirror.urls(), ['/a']);
});

test('it exits 1 when an output could not be reached at all', async (t) => {
  const { status, stderr } = await replay(t, { a: recordingOf(['/a']) }, [
    '--output-http',
    `127.0.0.1:${await freePort()}`,
  ]);
  assert.equal(status, 1);
  assert.match(stderr, /could not be reached at all/);
});

test('a damaged or cut record is reported with its file and offset, and the rest is replayed', async (t) => {
  const [first, damaged, third] = [recordingOf(['/a']), record(1, 1, 1, 'nonsense\r\n\r\n'), recordingOf(['/c'], 2)];
  const cut = record(1, 3, 3, 'POST /d HTTP/1.1\r\nContent-Length: 900\r\n\r\nhalf').slice(0, -9);
  const replayed = await replay(t, { 'a.gor': first + damaged + third + cut });
  assert.deepEqual([replayed.status, replayed.mirror.urls()], [1, ['/a', '/c']]);
  const offsets = [first, first + damaged + third].map((before) => ['a.gor', Buffer.byteLength(before)]);
  assert.deepEqual(
    replayed.events('damaged-record').map(({ file, offset }) => [file, offset]),
    offsets,
  );
});

test('what is no recording, a bomb, or no file at all is an error that says so', async (t) => {
  const zeros = zlib.gzipSync(Buffer.alloc(50_000_000));
  const bomb = Buffer.concat([
    zlib.gzipSync(record(1, 1, 0, 'GET / HTTP/1.1\r\n').slice(0, -8)),
    ...Array(200).fill(zeros),
  ]);
  const cases = [
    [{ a: 'Dear diary' }, 1, /a: it is not a recording/],
    [{ a: zeros }, 1, /a: it is not a recording/],
    [{ a: bomb }, 1, /no usable record/],
    [{ a: '' }, 1, /no usable request/],
    [{}, 2, /matches no file/],
  ];
  for (const [files, status, message] of cases) {
    const replayed = await replay(t, files);
    assert.match(replayed.stderr, message);
    assert.equal(replayed.status, status);
  }
});

test('an oversized record is refused, and the next one is replayed', async (t) => {
  const large = record(1, 1, 0, `POST /large HTTP/1.1\r\nContent-Length: 2000\r\n\r\n${'x'.repeat(2000)}`);
  const { mirror, stderr } = await replay(t, { a: large + recordingOf(['/next'], 2) }, ['--copy-buffer-size', '1kb']);
  assert.deepEqual(mirror.urls(), ['/next']);
  assert.match(stderr, /offset=0 .*over --copy-buffer-size/);
});

test('on a terminal it shows progress', needs('script'), async (t) => {
  const [mirror, cwd] = [await httpServer(t), folder({ a: recordingOf(numbered(2), 0, 1000) })];
  const command = `${CLI} replay --input-file a --output-http ${mirror.url}`;
  const { stdout } = await succeed(t, 'script', ['-qec', command, '/dev/null'], { cwd, env: { TERM: 'xterm' } });
  assert.match(stdout, /: 1 sent, 0 failed, 0 skipped, 0 under way/);
});

test('the 2013 replay server takes raw requests over TCP and UDP, for every address within its limit', async (t) => {
  const [staging, dev] = [
    await httpServer(t),
    await httpServer(t, (_request, response) => response.writeHead(500).end()),
  ];
  const server = start(t, CLI, [
    'replay',
    '-f',
    `${staging.url}|0%,${dev.url}|20`,
    '-p',
    await freePort(),
    '--verbose',
  ]);
  const port = await server.port('listening');
  const listener = connect(t, port);
  listener.socket.end('POST /tcp HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nhi');
  assert.equal(await listener.ended(), '');
  const udp = dgram.createSocket('udp4');
  udp.send('GET /udp HTTP/1.1\r\nHost: a\r\n\r\n', port, '127.0.0.1', () => udp.close());
  await dev.received(2);
  await server.stop();
  assert.deepEqual([staging.urls(), dev.urls().sort()], [[], ['/tcp', '/udp']]);
  assertFields(server.summary(dev.address), { sent: 2, failed: 0, code_500: 2 });
});
