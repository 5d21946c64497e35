import assert from 'node:assert/strict';
import fs from 'node:fs';
import http from 'node:http';
import { test } from 'node:test';
import { assertFields } from '../../support/fields.ts';
import { answeredRecording, folder, ROOT, read } from '../../support/files.ts';
import { accepts, ask, freePort, httpServer } from '../../support/network.ts';
import { needs, pathOf } from '../../support/packages.ts';
import {
  CLI,
  childrenOf,
  isRunning,
  LINUX,
  start,
  startWrapper,
  succeed,
  WRAPPER,
  wrap,
} from '../../support/processes.ts';
import { eventually } from '../../support/waiting.ts';

const APP = [process.execPath, `${ROOT}/test/support/app.mjs`];

async function withSlowRequest(t, args) {
  const { port, wrapper } = await startWrapper(t, args);
  await wrapper.logged(/at=ready/);
  const slow = ask(port, '/slow');
  await wrapper.printed(/request \/slow/);
  return { port, wrapper, slow, pid: Number(/pid (\d+)/.exec(wrapper.stdout)[1]) };
}

for (const signal of ['SIGTERM', 'SIGINT']) {
  test(`a repeated ${signal} reaches the app once, and an open request is still answered and copied`, async (t) => {
    const mirror = await httpServer(t);
    const { port, wrapper, slow, pid } = await withSlowRequest(t, ['--output-http', mirror.url, '--', ...APP]);
    wrapper.child.kill(signal);
    await wrapper.printed(new RegExp(signal));
    await eventually(async () => !(await accepts(port)));
    wrapper.child.kill(signal);
    process.kill(pid, 'SIGUSR2');
    assert.equal((await slow).text, 'late');
    assert.equal(await wrapper.exited, 0);
    assert.deepEqual(wrapper.stdout.match(/SIGTERM|SIGINT/g), [signal]);
    assertFields(wrapper.summary(), { seen: 1, sent: 1 });
  });
}

test('an app that the platform has signalled itself gets no second signal', async (t) => {
  const { wrapper, slow, pid } = await withSlowRequest(t, ['--grace', '1s', '--', ...APP]);
  slow.catch(() => {});
  process.kill(pid, 'SIGTERM');
  await wrapper.printed(/SIGTERM/);
  await wrapper.stop();
  assert.deepEqual(wrapper.stdout.match(/SIGTERM/g), ['SIGTERM']);
});

test('nor does one that listens on, when the platform signals every process', LINUX, async (t) => {
  const { wrapper } = await startWrapper(t, ['--grace', '1s', '--', ...APP, 'deaf']);
  await wrapper.logged(/at=ready/);
  for (const child of childrenOf(wrapper, /./)) process.kill(child, 'SIGTERM');
  await wrapper.printed(/SIGTERM/);
  await wrapper.stop();
  assert.deepEqual(wrapper.stdout.match(/SIGTERM/g), ['SIGTERM']);
});

test('relaying goes on until the whole process group is done', async (t) => {
  const { wrapper, slow, pid } = await withSlowRequest(t, [`${APP.join(' ')} & wait`]);
  wrapper.child.kill('SIGTERM');
  await wrapper.printed(/SIGTERM/);
  process.kill(pid, 'SIGUSR2');
  assert.equal((await slow).text, 'late');
  assert.equal(await wrapper.exited, 143);
});

test('after the grace period nothing survives, even without ps', async (t) => {
  const bin = folder();
  fs.symlinkSync(process.execPath, `${bin}/node`);
  const stray = `require('child_process').spawn(process.execPath, ['${APP[1]}', 'late'], { detached: true, stdio: 'inherit' })`;
  const script = `${stray}; process.argv.splice(1, 9, 'app', 'deaf'); import('${APP[1]}')`;
  const { wrapper } = await startWrapper(t, ['--grace', '500ms', '--', 'node', '-e', script], {
    env: { PATH: process.platform === 'linux' ? bin : process.env.PATH },
  });
  await wrapper.logged(/at=ready/);
  const [, ...pids] = await wrapper.printed(/pid (\d+)\n.*pid (\d+)\n/s);
  assert.equal(await (await wrapper.stop()).exited, 137);
  assert.deepEqual(pids.map(Number).filter(isRunning), []);
});

test('the other signals are forwarded', async (t) => {
  const { wrapper } = await startWrapper(t, APP);
  await wrapper.logged(/at=ready/);
  for (const signal of ['SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGWINCH', 'SIGTTIN', 'SIGTTOU']) {
    wrapper.child.kill(signal);
    await wrapper.printed(new RegExp(signal));
  }
  assert.doesNotMatch(wrapper.stderr, /Debugger/);
});

test('PORT serves for as long as the app does after SIGTERM', async (t) => {
  const { port, wrapper } = await startWrapper(t, ['--output-null', '--', ...APP, 'deaf']);
  await wrapper.logged(/at=ready/);
  wrapper.child.kill('SIGTERM');
  await wrapper.printed(/SIGTERM/);
  const { pid } = JSON.parse((await ask(port, '/restart')).text);
  await eventually(async () => !(await accepts(port)));
  process.kill(pid, 'SIGKILL');
  await wrapper.exited;
  assertFields(wrapper.summary(), { seen: 1, sent: 1 });
});

test("on a platform with a short stop the last copies are out in time, and the app's time is not cut", async (t) => {
  const flags = ['--output-file', 'out.gor', '--output-file-append', '--output-file-flush-interval', '1h', '--'];
  const { port, wrapper } = await startWrapper(t, [...flags, ...APP, 'deaf'], { env: { RAILWAY_REPLICA_ID: '1' } });
  await wrapper.logged(/at=ready/);
  await ask(port, '/before');
  wrapper.child.kill('SIGTERM');
  await wrapper.printed(/SIGTERM/);
  await ask(port, '/during');
  await wrapper.logged(/at=copying-ended .*Railway allows 3 s.*at=summary/s);
  assert.match(read(wrapper.cwd, 'out.gor'), /before.*during/s);
  process.kill(JSON.parse((await ask(port)).text).pid, 'SIGKILL');
  assert.equal(await wrapper.exited, 137);
  assert.equal(wrapper.events('summary').length, 1);
});

async function folderWithPipe(t, files) {
  const cwd = folder(files);
  await succeed(t, 'mkfifo', ['pipe'], { cwd });
  return cwd;
}

for (const reader of ['no reader', 'a reader that never reads']) {
  test(`a file that is a pipe with ${reader} does not keep the wrapper after the app`, async (t) => {
    const cwd = await folderWithPipe(t);
    const descriptor = reader === 'no reader' ? undefined : fs.openSync(`${cwd}/pipe`, 'r+');
    t.after(() => descriptor && fs.closeSync(descriptor));
    const { port, wrapper } = await wrap(t, ['--output-file', 'pipe', '--output-file-append', '--grace', '300ms'], {
      cwd,
    });
    await ask(port, '/', { body: 'x'.repeat(500_000) });
    wrapper.child.stdin.end();
    assert.equal(await wrapper.exited, 0);
    assertFields(wrapper.summary(), { seen: 1, dropped_shutdown: 1 });
  });
}

test('a recording passes whole through a pipe, from one replay to another', async (t) => {
  const lines = Array.from({ length: 3000 }, (_, at) => [`GET /${at}`]);
  const cwd = await folderWithPipe(t, { 'in.gor': answeredRecording(lines) });
  const replay = (...flags) => succeed(t, CLI, ['replay', '--rate', 'max', '--input-file', ...flags], { cwd });
  const runs = [replay('in.gor', '--output-file', 'pipe', '--output-file-append'), replay('pipe', '--output-null')];
  for (const run of await Promise.all(runs)) assertFields(run.summary(), { sent: 3000 });
});

const WAITS = {
  'a command that never listens': ['--input-file', 'in.gor', '--output-command', 'echo "pid $$"; exec sleep 600'],
  'a pipe that nobody writes to': ['--input-file', 'pipe', '--output-null', '--admin', '0'],
};
for (const [what, flags] of Object.entries(WAITS)) {
  test(`a signal ends a replay that waits for ${what}`, async (t) => {
    const cwd = await folderWithPipe(t, { 'in.gor': answeredRecording([['GET /']]) });
    const replay = start(t, CLI, ['replay', '--grace', '1h', ...flags], { cwd });
    const [, pid] = await replay.logged(/pid (\d+)|at=admin/);
    await replay.stop();
    assertFields(replay.summary(), { seen: 0 });
    assert.equal(replay.child.signalCode, null);
    assert.ok(!pid || !isRunning(Number(pid)));
  });
}

test('as process 1 it reaps orphans, and passes on its input, signals and status', LINUX, async (t) => {
  const port = await freePort();
  const line = `read -r word; echo "read $word"; (sleep 0 &); exec ${APP.join(' ')}`;
  const outer = start(t, 'unshare', ['-Urpf', '--mount-proc', WRAPPER, line], { env: { PORT: port } });
  outer.child.stdin.write('this\n');
  await outer.logged(/at=ready/);
  const [first] = childrenOf(outer, /./);
  await eventually(() => read(`/proc/${first}/task/${first}/children`).trim().split(' ').length === 1);
  process.kill(first, 'SIGUSR1');
  await outer.printed(/read this.*SIGUSR1/s);
  process.kill(first, 'SIGINT');
  assert.equal(await outer.exited, 0);
  assert.deepEqual(outer.stdout.match(/SIGINT/g), ['SIGINT']);
});

const SERVERS = {
  puma: ['puma', '-w', '2', '-p', '$PORT'],
  gunicorn: ['gunicorn', '-w', '2', '-b', '0.0.0.0:$PORT', 'app:app'],
};
const APPS = {
  'config.ru': "run ->(env) { sleep 1 if env['PATH_INFO'] == '/slow'; [200, {}, [env['PATH_INFO']]] }",
  'app.py': `import time
def app(env, start):
    if env['PATH_INFO'] == '/slow': time.sleep(1)
    start('200 OK', [])
    return [env['PATH_INFO'].encode()]`,
};

for (const [name, [program, ...args]] of Object.entries(SERVERS)) {
  test(`${name} loses no request under load, nor one that is open at the stop`, needs(name), async (t) => {
    const mirror = await httpServer(t);
    const command = ['--output-http', mirror.url, '--', pathOf(program), ...args];
    const { port, wrapper } = await startWrapper(t, command, { cwd: folder(APPS) });
    await eventually(() => accepts(port));
    const agent = new http.Agent({ keepAlive: true, maxSockets: 8 });
    const paths = Array.from({ length: 500 }, (_, index) => `/${index}`);
    const answers = await Promise.all(paths.map((path) => ask(port, path, { agent })));
    assert.deepEqual(
      answers.map(({ text }) => text),
      paths,
    );

    const slow = ask(port, '/slow');
    await mirror.received(501);
    await wrapper.stop();
    assert.equal((await slow).text, '/slow');
    assertFields(wrapper.summary(), { seen: 501, sent: 501 });
  });
}
