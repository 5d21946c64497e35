import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Watchdog } from '../../../src/copy-process/parent/watchdog.ts';
import { assertFields } from '../../support/fields.ts';
import { answeredRecording, folder } from '../../support/files.ts';
import { ask, httpServer } from '../../support/network.ts';
import { copyProcessOf, LINUX, start, wrapWithMirror } from '../../support/processes.ts';
import { replay } from '../../support/replay.ts';

/** A valid frame with a window of 8 MB, which the decoder moves for each of these one-byte blocks. */
function costlyZstd(blocks = 300_000) {
  const block = (isLast) => [8 | Number(isLast), 0, 0, 0x20];
  const all = Array.from({ length: blocks }, (_, at) => block(at === blocks - 1));
  return Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, 13 << 3, ...all.flat()]);
}

const ZSTD = { 'Content-Encoding': 'zstd' };

test('a process that spins is killed for its CPU time', async (t) => {
  const { child, exited } = start(t, process.execPath, ['-e', 'for (;;);']);
  const watchdog = new Watchdog(child, () => true);
  watchdog.wake();
  assert.deepEqual([await exited, watchdog.killedAs], [137, 'spinning']);
});

test('a copy process that is stopped while copies wait in it is replaced, and they go out', LINUX, async (t) => {
  const held = [];
  const mirror = await httpServer(t, (_request, response) => (held.push(response) > 1 ? response.end() : undefined));
  const { port, wrapper } = await wrapWithMirror(t, ['--follow-sessions', '--output-http-timeout', '1m'], { mirror });
  const headers = { Cookie: 'session=5f2b8c1d9e7a4b3c8d6e1f0a2b4c6d8e' };
  for (const path of ['/first', '/second']) await ask(port, path, { body: 'x', headers });
  await mirror.received(1);
  process.kill(await copyProcessOf(wrapper), 'SIGSTOP');
  await wrapper.logged(/at=copy-process-ended .*cause=hung/);
  assert.deepEqual(mirror.urls(), ['/first']);
  held[0].end();
  await mirror.received(2);
  assertFields((await wrapper.stop()).summary(), { sent: 2 });
});

test('costly uploads at once are skipped, and the copy process lives on', async (t) => {
  const { port, wrapper, mirror } = await wrapWithMirror(t, ['--follow-sessions']);
  await Promise.all([1, 2, 3].map(() => ask(port, '/upload', { body: costlyZstd(), headers: ZSTD })));
  await ask(port, '/after');
  await mirror.received(1);
  assertFields((await wrapper.stop()).summary(), { sent: 1, skipped_costly: 3 });
  assert.deepEqual(wrapper.events('copy-process-ended'), []);
});

test('a costly request and a costly answer are opened within the limit when they are compared', async (t) => {
  const body = costlyZstd();
  const mirror = await httpServer(t, ({ url }, response) =>
    url === '/costly' ? response.writeHead(200, ZSTD).end(body) : response.end('no'),
  );
  const text = answeredRecording([
    ['POST /upload', body.toString('latin1'), 'Content-Encoding: zstd'],
    ['GET /costly'],
  ]);
  // Each byte of the body is a character of the text, and the separators are not.
  const bytes = Buffer.concat(
    text.split(/(\n🐵🙈🙉\n)/u).map((part, at) => Buffer.from(part, at % 2 ? 'utf8' : 'latin1')),
  );
  const process = await replay(t, `${folder({ a: bytes })}/a`, ['--compare'], { mirror });
  assertFields(process.summary(), { different: 1, uncompared_too_large: 1 });
  assert.deepEqual(process.events('copy-process-ended'), []);
});
