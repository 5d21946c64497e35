import assert from 'node:assert/strict';
import { test } from 'node:test';
import { folder, recordingOf } from '../support/files.ts';
import { ask, freePort, httpServer } from '../support/network.ts';
import { assertFields, CLI, isRunning, run, start, WRAPPER, wrap } from '../support/processes.ts';

const SERVER = `require('http').createServer((request, response) => request.url === '/die' ? process.exit(3) : response.end('ok'))
  .listen(process.argv[2] ?? process.env.PORT, () => console.log('up', process.pid))`;
const NEXT = `${process.execPath} ${folder({ 'next.cjs': SERVER })}/next.cjs`;

test('the command gets a free port, is restarted, has its lines prefixed, and ends with the wrapper', async (t) => {
  const cwd = folder();
  const { port, wrapper } = await wrap(
    t,
    ['--output-command', `until [ -e go ]; do sleep 0.05; done; ${NEXT}`, '--admin', 0],
    { cwd },
  );
  assert.equal((await ask(port, '/early')).text, 'ok');
  await run(t, 'touch', ['go'], { cwd });
  await wrapper.counted(({ sent }) => sent === 1);
  await ask(port, '/die');
  await wrapper.logged(/at=command-ended .*status=3/);
  await ask(port, '/after');
  await wrapper.counted(({ sent }) => sent === 2);
  assertFields((await wrapper.stop()).summary('next'), { sent: 2, failed: 1 });
  const ids = wrapper.stderr.match(/(?<=^\[next\] up )\d+$/gm);
  assert.deepEqual([ids.map(Number).map(isRunning), wrapper.stdout], [[false, false], '']);
});

test("a $PORT that a shell has expanded does not give the command the wrapper's port", async (t) => {
  const [port, app] = [await freePort(), await httpServer(t)];
  const wrapper = start(t, WRAPPER, ['--output-command', `${NEXT} ${port}`, '--', `PORT=${app.port}`, 'cat'], {
    env: { PORT: port },
  });
  await Promise.all([
    wrapper.logged(/\[next\] up/),
    wrapper.logged(new RegExp(`at=ready .*open=http://localhost:${port}/`)),
  ]);
  await ask(port);
  assert.deepEqual([(await wrapper.stop()).summary().sent, app.urls()], [1, ['/']]);
});

test('a replay waits for the command, and fails if it cannot start', async (t) => {
  const replayTo = (command) =>
    run(t, CLI, ['replay', '--input-file', 'a', '--output-command', command], {
      cwd: folder({ a: recordingOf(['/']) }),
    });
  assertFields((await replayTo(`sleep 0.3; ${NEXT}`)).summary(), { sent: 1 });
  const { status, stderr } = await replayTo('no-such-program');
  assert.deepEqual([status, /\[next\] .*not found.*did not come to listen/s.test(stderr)], [1, true]);
});
