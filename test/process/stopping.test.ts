import assert from 'node:assert/strict';
import fs from 'node:fs';
import http from 'node:http';
import { test } from 'node:test';
import { folder, ROOT } from '../support/files.ts';
import { accepts, ask, httpServer } from '../support/network.ts';
import { needs, pathOf } from '../support/packages.ts';
import { assertFields, isRunning, startWrapper } from '../support/processes.ts';
import { eventually } from '../support/waiting.ts';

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
    assert.equal(await accepts(port), false);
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
