import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { LOG_WRITERS } from '../../../bench/support/logs.ts';
import { assertFields } from '../../support/fields.ts';
import { answeredRecording, folder, recordingOf } from '../../support/files.ts';
import { httpServer } from '../../support/network.ts';
import { CLI, run, start } from '../../support/processes.ts';

const lineFor = (target) => `${LOG_WRITERS.Combined.line(target, new Date('2026-01-05T12:00:00Z'), 'b')}\n`;

async function fromStandardInput(t, flags = []) {
  const mirror = await httpServer(t);
  return { mirror, process: start(t, CLI, ['replay', '--input-file', '-', '--output-http', mirror.url, ...flags]) };
}

for (const [name, pieceFor] of Object.entries({
  'a recording': (target) => recordingOf([target]),
  'a log': lineFor,
  'a gzipped log': (target) => gzipSync(lineFor(target)),
})) {
  test(`each request of ${name} on standard input is sent before the next is written`, async (t) => {
    const { mirror, process } = await fromStandardInput(t);
    for (const count of [1, 2, 3]) {
      process.child.stdin.write(pieceFor(`/${count}`));
      await mirror.received(count);
    }
    process.child.stdin.end();
    assert.deepEqual([await process.exited, mirror.urls()], [0, ['/1', '/2', '/3']]);
  });
}

test('a request waits for its answer while the pipe stalls between the two', async (t) => {
  const { mirror, process } = await fromStandardInput(t, ['--compare']);
  const whole = answeredRecording([['GET /a'], ['GET /b']]);
  const cut = whole.lastIndexOf('2 0000');
  process.child.stdin.write(whole.slice(0, cut));
  await mirror.received(1);
  process.child.stdin.end(whole.slice(cut));
  await process.exited;
  assertFields(process.summary(), { compared: 2, coverage: '100%' });
});

test('standard input may be a file, stands beside other files, and cannot be looped', async (t) => {
  const [mirror, cwd] = [await httpServer(t), folder({ a: recordingOf(['/a']), b: recordingOf(['/b'], 5) })];
  const line = `${CLI} replay --input-file - --input-file b --output-http ${mirror.url} --output-http-workers 1`;
  assert.deepEqual([(await run(t, 'sh', ['-c', `${line} <a`], { cwd })).status, mirror.urls()], [0, ['/a', '/b']]);
  assert.match(
    (await run(t, 'sh', ['-c', `${line} --input-file-loop <a`], { cwd })).stderr,
    /cannot read standard input again/,
  );
});
