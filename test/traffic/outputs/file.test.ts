import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { assertFields } from '../../support/fields.ts';
import { certificate, folder, read, record, recordingOf, SEPARATOR } from '../../support/files.ts';
import { ask, askAll, exchange, httpServer, numbered } from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { CLI, start, succeed, wrap, wrapWithMirror } from '../../support/processes.ts';
import { recordsIn, replay, splitRecords } from '../../support/replay.ts';

const echoUrl = ({ url }, response) => response.end(`for ${url}`);

test('on a pipelined connection, each response is paired with its request, in a private file', async (t) => {
  const app = await httpServer(t, echoUrl);
  const { port, wrapper } = await wrap(t, ['--output-file', 'log/shop.gor', '--track-response'], { app });
  const requests = ['GET /a', 'HEAD /b', 'GET /c'].map((start) => `${start} HTTP/1.1\r\nHost: a\r\n`);
  await exchange(port, `${requests.join('\r\n')}Connection: close\r\n\r\n`);
  await wrapper.stop();
  const file = `${wrapper.cwd}/log/shop_0.gor`;
  const pairs = recordsIn(file).map(({ type, id, firstLine, message }, at, all) =>
    type === 1 ? firstLine : [id === all[at - 1].id, message.split('\r\n\r\n')[1]],
  );
  assert.deepEqual(pairs.flat(), [
    'GET /a HTTP/1.1',
    true,
    'for /a',
    'HEAD /b HTTP/1.1',
    true,
    '',
    'GET /c HTTP/1.1',
    true,
    'for /c',
  ]);
  assert.equal(fs.statSync(file).mode & 0o777, 0o600);
});

test("--output-stdout prints records, and an output's responses too when asked", async (t) => {
  const mirror = await httpServer(t, (_request, response) => response.end('from the mirror'));
  const flags = ['--output-stdout', '--output-http-track-response'];
  const records = splitRecords((await replay(t, { a: recordingOf(['/a']) }, flags, { mirror })).stdout);
  assert.deepEqual(
    records.map(({ type, id }) => [type, Number(id)]),
    [
      [1, 0],
      [3, 0],
    ],
  );
  assert.match(records[1].message, /from the mirror$/);
});

test('a body that holds the separator cannot plant a record, and comes back whole', async (t) => {
  const body = `a${SEPARATOR}${record(1, 9, 0, 'DELETE /everything HTTP/1.1\r\n\r\n')}`;
  const { port, wrapper } = await wrap(t, ['--output-file', 'out.gor']);
  await ask(port, '/note', { body });
  const file = `${(await wrapper.stop()).cwd}/out_0.gor`;
  assert.equal(recordsIn(file).length, 1);
  assert.deepEqual(
    (await replay(t, file)).mirror.requests.map((request) => `${request.body}`),
    [body],
  );
});

test('files rotate by count and by size, and a restart never overwrites one', async (t) => {
  const cwd = folder({ in: recordingOf(numbered(5)) });
  const copy = (...flags) =>
    succeed(t, CLI, ['replay', '--input-file', 'in', '--output-file', 'out/a.gor', ...flags], { cwd });
  await copy('--output-file-queue-limit', 2);
  await copy('--output-file-size-limit', 250);
  await copy('--output-file-append');
  await copy('--output-file-append');
  const counts = fs.readdirSync(`${cwd}/out`).map((name) => `${name} ${recordsIn(`${cwd}/out/${name}`).length}`);
  assert.deepEqual(counts, ['a.gor 10', 'a_0.gor 2', 'a_1.gor 2', 'a_2.gor 1', 'a_3.gor 3', 'a_4.gor 2']);
});

test('files rotate by time', async (t) => {
  const cwd = folder({ in: recordingOf(numbered(2), 0, 1200) });
  await succeed(t, CLI, ['replay', '--input-file', 'in', '--output-file', 'out/%Y-%m-%d-%H%M%S.gor'], { cwd });
  assert.match(fs.readdirSync(`${cwd}/out`).join(' '), /^\d{4}-\d\d-\d\d-\d{6}_0\.gor \S+_0\.gor$/);
});

test('recording stops at its total limit, and a disk that fails costs copies only', async (t) => {
  const options = `[capped]\n--output-file a.gor --output-file-max-size-limit 1kb
    [broken]\n--output-file config/duplicator.options/a.gor`;
  const { port, wrapper, mirror } = await wrapWithMirror(t, [], {
    cwd: folder({ 'config/duplicator.options': options }),
  });
  await askAll(port, numbered(30));
  await wrapper.stop();
  const kept = recordsIn(`${wrapper.cwd}/a_0.gor`).length;
  assert.ok(kept > 0 && read(wrapper.cwd, 'a_0.gor').length <= 1024);
  assertFields(wrapper.summary('capped'), { sent: kept, dropped_disk: 30 - kept });
  assertFields(wrapper.summary('broken'), { failed_write: 30 });
  assert.equal(mirror.requests.length, 30);
});

for (const name of ['out.gor', 'out.gor.gz']) {
  test(`after kill -9, all that was flushed to ${name} can be replayed`, async (t) => {
    const { port, wrapper } = await wrap(t, [
      '--output-file',
      name,
      '--output-file-flush-interval',
      '20ms',
      '--admin',
      '0',
    ]);
    for (const [index, path] of numbered(3).entries())
      await ask(port, path).then(() => wrapper.counted(({ sent }) => sent > index));
    wrapper.child.kill('SIGKILL');
    const { mirror, stderr } = await replay(t, `${wrapper.cwd}/out*`, ['--rate', 'max']);
    assert.deepEqual(mirror.urls(), numbered(3));
    assert.doesNotMatch(stderr, /damaged-record/);
  });
}

for (const isSecure of [false, true]) {
  test(
    `--output-tcp feeds another instance's --input-tcp${isSecure ? ', over TLS' : ''}`,
    needs('openssl'),
    async (t) => {
      const [mirror, { certFile, keyFile }] = [await httpServer(t), certificate()];
      const serving = [
        '--input-tcp-secure',
        '--input-tcp-certificate',
        certFile,
        '--input-tcp-certificate-key',
        keyFile,
      ];
      const args = [
        'replay',
        '--input-tcp',
        ':0',
        '--output-http',
        mirror.url,
        '--compare',
        ...(isSecure ? serving : []),
      ];
      const receiver = start(t, CLI, args);
      const output = [
        '--output-tcp',
        `localhost:${await receiver.port('listening')}`,
        `--output-tcp-secure=${isSecure}`,
      ];
      const { port } = await wrap(t, [...output, '--track-response'], { env: { NODE_EXTRA_CA_CERTS: certFile } });
      await askAll(port, numbered(20));
      await mirror.received(20);
      assert.equal(await (await receiver.stop()).exited, 0);
      assert.match(receiver.stderr, /address=127.0.0.1:\d+ message="on loopback only/);
      assertFields(receiver.summary(), { sent: 20, compared: 20, different: 0 });
    },
  );
}
