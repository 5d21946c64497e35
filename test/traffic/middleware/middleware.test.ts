import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFields } from '../../support/fields.ts';
import { folder, ROOT, read, record, recording, recordingOf } from '../../support/files.ts';
import { ask, askAll, numbered } from '../../support/network.ts';
import { isRunning, succeed, wrapWithMirror } from '../../support/processes.ts';
import { recordsIn, replay } from '../../support/replay.ts';
import { eventually } from '../../support/waiting.ts';

/** A middleware command. `change` gets a record's text, and returns what to print, if anything. */
function middleware(change) {
  const script = `console.error('pid', process.pid);
    require('readline').createInterface({ input: process.stdin }).on('line', (line) => {
      const kept = (${change})(Buffer.from(line, 'hex').toString('latin1'));
      if (kept) console.log(Buffer.from(kept, 'latin1').toString('hex'));
    });`;
  return ['--middleware', `${process.execPath} ${folder({ 'change.cjs': script })}/change.cjs`];
}

test('middleware changes records, and leaves out those that it does not print', async (t) => {
  const flags = middleware(
    (text) => !text.includes('/skip') && text.replace('/old', '/new').replace(/tiny$/, 'longer'),
  );
  const { port, mirror, wrapper } = await wrapWithMirror(t, flags);
  await askAll(port, ['/skip', '/old'], { body: 'tiny' });
  await mirror.received(1);
  await wrapper.stop();
  assert.deepEqual(
    mirror.requests.map(({ url, body }) => `${url} ${body}`),
    ['/new longer'],
  );
  assertFields(wrapper.summary(), { seen: 2, sent: 1, skipped_middleware: 1 });
  assert.equal(isRunning(Number(/pid (\d+)/.exec(wrapper.stderr)[1])), false);
});

test('middleware gets responses too, and may print in any order', async (t) => {
  const flags = ['--middleware', 'tac', '--output-file', 'out.gor', '--rate', 'max'];
  const { status, cwd, mirror } = await replay(t, recording('shop_0.gor'), flags);
  assert.deepEqual([status, mirror.requests.length], [0, 8]);
  assert.equal(recordsIn(`${cwd}/out_0.gor`).filter(({ type }) => type === 2).length, 8);
});

test('a replay through middleware loses nothing', async (t) => {
  const { mirror } = await replay(t, { a: recordingOf(numbered(3000)) }, ['--middleware', 'cat', '--rate', 'max']);
  assert.deepEqual(mirror.urls(), numbered(3000));
});

test('middleware that dies is restarted, and no copy goes round it', async (t) => {
  const flags = middleware((text) => (text.includes('/die') ? process.exit(1) : text.replace('GET /', 'GET /seen/')));
  const { port, mirror, wrapper } = await wrapWithMirror(t, flags);
  await ask(port, '/die');
  await wrapper.logged(/at=middleware-ended/);
  await eventually(() => ask(port, '/after').then(() => mirror.requests.length > 0));
  await wrapper.stop();
  assert.deepEqual(new Set(mirror.urls()), new Set(['/seen/after']));
  assert.ok(wrapper.summary().dropped_middleware > 0);
});

test('middleware that never reads costs copies only', async (t) => {
  const flags = ['--middleware', 'sleep 600', '--memory-limit', '1mb', '--grace', '500ms'];
  const { port, mirror, wrapper } = await wrapWithMirror(t, flags);
  const answers = await askAll(port, numbered(50), { body: 'x'.repeat(50_000) });
  assert.ok(answers.every(({ text }) => text === 'ok'));
  assertFields((await wrapper.stop()).summary(), { seen: 50, dropped: 50 });
  assert.deepEqual(mirror.urls(), []);
});

test('a replay fails when its middleware cannot start', async (t) => {
  const { status, stderr } = await replay(t, { a: recordingOf(['/']) }, ['--middleware', 'no-such-program']);
  assert.equal(status, 1);
  assert.match(stderr, /no-such-program: command not found/);
});

test('a record that is printed after it was given up is counted once', async (t) => {
  // It holds the first record back until the second comes.
  const script = 'read -r first; read -r second; echo "$first"; echo "$second"; cat';
  const { port, wrapper, mirror } = await wrapWithMirror(t, ['--middleware', script, '--admin', 0]);
  await ask(port, '/late');
  await wrapper.counted(({ dropped }) => dropped === 1);
  await ask(port, '/next');
  await mirror.received(1);
  assertFields((await wrapper.stop()).summary(), { seen: 2, sent: 1, dropped: 1 });
});

test('in a replay at full speed, middleware gets every replayed response', async (t) => {
  const flags = ['--middleware', 'tee seen', '--rate', 'max', '--output-http-track-response'];
  const { cwd } = await replay(t, { a: recordingOf(numbered(200)) }, flags);
  assert.equal(read(cwd, 'seen').match(/^33/gm).length, 200);
});

test('a line end after a record is no part of its body', async (t) => {
  const file = record(1, 1, 1, 'POST / HTTP/1.1\r\nContent-Length: 2\r\n\r\na\n') + recordingOf(['/'], 2);
  const { mirror } = await replay(
    t,
    { a: file },
    middleware((text) => `${text}\n`),
  );
  assert.deepEqual(
    mirror.requests.map(({ body }) => String(body)),
    ['a\n', ''],
  );
});

test('a replay that lost copies to a dead middleware fails', async (t) => {
  const flags = middleware((text) => (text.includes('/die') ? process.exit(1) : text));
  const { status, stderr } = await replay(t, { a: recordingOf(['/first', '/die']) }, flags);
  assert.deepEqual([status, /middleware died/.test(stderr)], [1, true]);
});

test('starting middleware does not run ~/.bashrc', async (t) => {
  const HOME = folder({ '.bashrc': 'echo from-bashrc >&2', a: recordingOf(['/']) });
  const args = [
    `${ROOT}/dist/traffic-duplicator.mjs`,
    'replay',
    '--input-file',
    'a',
    '--output-null',
    '--middleware',
    'cat',
  ];
  const { stderr } = await succeed(t, process.execPath, args, {
    cwd: HOME,
    isolated: true,
    env: { HOME, PATH: process.env.PATH },
  });
  assert.doesNotMatch(stderr, /from-bashrc/);
});
