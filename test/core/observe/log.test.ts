import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LIMITS } from '../../../src/core/limits.ts';
import { Log } from '../../../src/core/observe/log.ts';

test('a value cannot end its line or act on a terminal', async () => {
  let text = '';
  const log = new Log(async (bytes) => {
    text += bytes;
  });
  log.event('copy', { path: '/a b\n"\x1b\x9b\u2028', status: 200, absent: undefined });
  await log.flushed();
  assert.equal(text, 'traffic-duplicator at=copy path="/a b\\n\\"\\u001b\\u009b\\u2028" status=200\n');
});

test('a slow reader costs lines, which are counted, and not memory', async () => {
  const written = [];
  const log = new Log(async (bytes) => written.push(`${bytes}`));
  for (let line = 0; line < 1000; line++) log.event('long', { text: 'x'.repeat(1000) });
  await log.flushed();
  const text = written.join('');
  assert.ok(text.length < LIMITS.logQueueBytes + 2000);
  assert.equal(text.match(/at=long/g).length + Number(/at=log-lines-lost count=(\d+)/.exec(text)[1]), 1000);
});
