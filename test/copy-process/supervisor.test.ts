import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { compare, sendJson } from '../support/comparing.ts';
import { ask, askAll, numbered } from '../support/network.ts';
import { assertFields, childrenOf, copyProcessOf, LINUX, wrapWithMirror } from '../support/processes.ts';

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
    const { report, summary, wrapper } = await compare(t, DIFFERING, traffic, ['--admin', 0]);
    assert.deepEqual(report.routes.map(({ route }) => route).sort(), ['GET /after', 'GET /before']);
    assertFields(summary, { seen: 6, sent: 6, different: 6 });
    assert.equal(wrapper.events('copy-process-ended').length, 1);
  });
}

test("a platform's SIGTERM to every process still ends in a whole report", LINUX, async (t) => {
  const traffic = async (port, wrapper) => {
    await ask(port, '/0');
    await wrapper.counted(({ compared }) => compared === 1);
    await askAll(port, numbered(50));
    for (const child of childrenOf(wrapper, /./)) process.kill(child, 'SIGTERM');
  };
  assertFields((await compare(t, DIFFERING, traffic, ['--admin', 0])).report, { compared: 51, different: 51 });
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
  const { wrapper, report } = await compare(t, [deep(1), deep(2)], traffic, ['--admin', 0]);
  assert.deepEqual([report.different, wrapper.summary().sent], [report.compared, 2]);
});
