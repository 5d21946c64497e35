import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { LIMITS } from '../../../src/core/limits.ts';
import { compare, sendJson } from '../../support/comparing.ts';
import { assertFields } from '../../support/fields.ts';
import { answeredRecording, folder, read } from '../../support/files.ts';
import { ask, askAll, httpServer, numbered } from '../../support/network.ts';
import { CLI, childrenOf, copyProcessOf, isSuspended, LINUX, start, wrapWithMirror } from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

const DIFFERING = [sendJson(() => ({ ok: true })), sendJson(() => ({ ok: false }))];
const JSON_TYPE = { 'Content-Type': 'application/json' };

test('plain mirroring starts no copy process', LINUX, async (t) => {
  const { port, wrapper, mirror } = await wrapWithMirror(t, ['--redact-header', 'Cookie']);
  await ask(port, '/', { body: 'x' });
  await mirror.received(1);
  assert.deepEqual(childrenOf(wrapper, /copy-process/), []);
});

test('the copy process yields to the app, and has none of its secrets', LINUX, async (t) => {
  const { wrapper } = await wrapWithMirror(t, ['--compare'], { env: { DATABASE_URL: 'hunter2' } });
  const child = await copyProcessOf(wrapper);
  assert.ok(os.getPriority(child) > os.getPriority(wrapper.child.pid));
  assert.doesNotMatch(fs.readFileSync(`/proc/${child}/environ`, 'latin1'), /hunter2/);
});

for (const [fate, signal] of [
  ['killed', 'SIGKILL'],
  ['hung', 'SIGSTOP'],
]) {
  test(`a ${fate} copy process is replaced, and no finding is lost`, LINUX, async (t) => {
    const traffic = async (port, wrapper) => {
      await ask(port, '/before');
      await wrapper.counted(({ compared }) => compared === 1);
      process.kill(await copyProcessOf(wrapper), signal);
      for (const { status } of await askAll(port, Array(5).fill('/after'))) assert.equal(status, 200);
      await wrapper.counted(({ compared }) => compared === 6);
    };
    const { report, summary, wrapper } = await compare(t, DIFFERING, traffic);
    assert.deepEqual(report.routes.map(({ route }) => route).sort(), ['GET /after', 'GET /before']);
    assertFields(summary, { seen: 6, sent: 6, different: 6 });
    assert.equal(wrapper.events('copy-process-ended').length, 1);
  });
}

test("a platform's SIGTERM to every process still ends in a whole report", LINUX, async (t) => {
  const [app, mirror] = [await httpServer(t, DIFFERING[0]), await httpServer(t, DIFFERING[1])];
  const flags = ['--compare', '--compare-report', 'report.json', '--admin', 0, '--grace', '20s'];
  const { port, wrapper } = await wrapWithMirror(t, flags, { app, mirror });
  await ask(port, '/0');
  await wrapper.counted(({ compared }) => compared === 1);
  await askAll(port, numbered(50));
  for (const child of childrenOf(wrapper, /./)) process.kill(child, 'SIGTERM');
  await wrapper.stop();
  assertFields(JSON.parse(read(wrapper.cwd, 'report.json')), { compared: 51, different: 51 });
});

test('a body that would cost too much to redact is skipped and counted, and later ones go on', async (t) => {
  const { port, wrapper, mirror } = await wrapWithMirror(t, ['--redact-field', 'password']);
  const bomb = zlib.gzipSync('['.repeat(4_190_000) + ']'.repeat(4_190_000));
  await ask(port, '/bomb', { body: bomb, headers: { ...JSON_TYPE, 'Content-Encoding': 'gzip' } });
  await ask(port, '/types', { body: '{}', headers: { 'Content-Type': numbered(1500, 'a/b') } });
  await ask(port, '/fine', { body: '{"password":"hunter2"}', headers: JSON_TYPE });
  await mirror.received(1);
  assert.deepEqual(mirror.urls(), ['/fine']);
  assertFields((await wrapper.stop()).summary(), { sent: 1, skipped_costly: 1, skipped_unredactable: 1 });
});

test('a deep answer of 1 MB that differs leaves the wrapper serving', async (t) => {
  const deep = (version) => (_request, response) =>
    response
      .writeHead(200, JSON_TYPE)
      .end(
        `{"v":${version},"id":12345678901234567890,"data":${'['.repeat(150)}${'0,'.repeat(500_000)}0${']'.repeat(150)}}`,
      );
  const traffic = async (port, wrapper) => {
    await ask(port);
    // On a busy machine it may run out of time, which is counted too.
    await wrapper.counted(({ compared, uncompared }) => compared + uncompared.too_large > 0);
    assert.equal((await ask(port)).status, 200);
  };
  const { wrapper, report } = await compare(t, [deep(1), deep(2)], traffic);
  assert.deepEqual([report.different, wrapper.summary().sent], [report.compared, 2]);
});

test('a replay loses no copy to deaths of the copy process, and keeps their order', LINUX, async (t) => {
  const paths = numbered(300);
  const mirror = await httpServer(t, async (_request, response) => {
    if (mirror.requests.length % 60 === 0) process.kill(await copyProcessOf(replay), 'SIGKILL');
    response.end('ok');
  });
  const cwd = folder({ a: answeredRecording(paths.map((path) => [`POST ${path}`, '{}'])) });
  const flags = ['--rate', 'max', '--follow-sessions', '--compare', '--fail-on-diff'];
  const replay = start(t, CLI, ['replay', '--input-file', 'a', '--output-http', mirror.url, ...flags], { cwd });
  assert.equal(await replay.exited, 0, replay.stderr);
  assert.deepEqual(mirror.urls(), paths);
  assertFields(replay.summary(), { sent: 300, compared: 300 });
});

test('a time-out in the burst after the copy process was late is no finding, and any other is', LINUX, async (t) => {
  const sides = [(_request, response) => response.end(), () => {}];
  const flags = ['--redact-field', 'password', '--output-http-timeout', '300ms', '--admin', 0];
  const traffic = async (port, wrapper) => {
    await ask(port, '/timely');
    await wrapper.counted(({ compared }) => compared === 1);
    const child = await copyProcessOf(wrapper);
    process.kill(child, 'SIGSTOP');
    await ask(port, '/late', { body: '{}', headers: JSON_TYPE });
    const { uptimeSeconds } = await wrapper.stats();
    await eventually(async () => (await wrapper.stats()).uptimeSeconds > uptimeSeconds + LIMITS.lateCopyMs / 1000);
    process.kill(child, 'SIGCONT');
    await wrapper.counted(({ failed }) => failed === 2);
  };
  const { summary } = await compare(t, sides, traffic, flags);
  assertFields(summary, { failed_timeout: 2, different: 1, uncompared_too_many: 1 });
});

test('an answer that came while the wrapper stood still is no time-out', LINUX, async (t) => {
  const held = [];
  const mirror = await httpServer(t, (_request, response) => held.push(response));
  const { port, wrapper } = await wrapWithMirror(t, ['--output-http-timeout', '2s'], { mirror });
  await ask(port);
  await mirror.received(1);
  wrapper.child.kill('SIGSTOP');
  await eventually(() => isSuspended(wrapper.child.pid));
  const stoppedAt = performance.now();
  held[0].end(Buffer.alloc(400_000));
  await eventually(() => performance.now() - stoppedAt > 2000);
  wrapper.child.kill('SIGCONT');
  assertFields((await wrapper.stop()).summary(), { sent: 1, failed: 0 });
});
