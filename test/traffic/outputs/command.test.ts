import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertFields } from '../../support/fields.ts';
import { folder, recordingOf } from '../../support/files.ts';
import { ask, freePort, httpServer } from '../../support/network.ts';
import { CLI, isRunning, LINUX, run, start, succeed, WRAPPER, wrap } from '../../support/processes.ts';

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

const SLOW_TO_STOP = `${SERVER}; process.on('SIGTERM', () => setTimeout(() => console.log('drained') ?? process.exit(), 2500))`;

test("a server behind the command's shell gets the whole grace period", async (t) => {
  const cwd = folder({ 'next.cjs': SLOW_TO_STOP });
  const { wrapper } = await wrap(t, ['--grace', '20s', '--output-command', `${process.execPath} next.cjs & wait`], {
    cwd,
  });
  await wrapper.logged(/\[next\] up/);
  assert.match((await wrapper.stop()).stderr, /\[next\] drained/);
});

test('so it does at the end of a replay', async (t) => {
  const cwd = folder({ 'next.cjs': SLOW_TO_STOP, a: recordingOf(['/']) });
  const args = ['replay', '--input-file', 'a', '--output-command', `${process.execPath} next.cjs & wait`];
  assert.match((await succeed(t, CLI, args, { cwd })).stderr, /\[next\] drained/);
});

test('what the command has detached is ended, after a crash and at the stop, even if it is deaf', LINUX, async (t) => {
  const detach = `(trap '' TERM; setsid sleep 60 & echo "left $!")`;
  const { port, wrapper } = await wrap(t, ['--grace', '500ms', '--output-command', `${detach}; ${NEXT}`]);
  await wrapper.logged(/\[next\] up/);
  await ask(port, '/die');
  const [, first, second] = await wrapper.logged(/left (\d+).*left (\d+)\n.*\[next\] up/s);
  assert.deepEqual([first, second].map(Number).map(isRunning), [false, true]);
  await wrapper.stop();
  assert.equal(isRunning(Number(second)), false);
  assert.match(wrapper.stderr, /at=killing output=next/);
});

test('a command that listens on a port of its own choice is noticed', LINUX, async (t) => {
  const fixed = await freePort();
  const { wrapper } = await wrap(t, ['--output-command', `${NEXT} ${fixed}`]);
  await wrapper.logged(new RegExp(`at=wrong-port port=${fixed} .*the command of .*--port '\\$PORT'`));
});
