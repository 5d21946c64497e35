import assert from 'node:assert/strict';
import net from 'node:net';
import { test } from 'node:test';
import { folder, ROOT } from '../support/files.ts';
import { accepts, ask, freePort, serve } from '../support/network.ts';
import { LINUX, run, start, startWrapper, WRAPPER } from '../support/processes.ts';

const APP = [process.execPath, `${ROOT}/test/support/app.mjs`];
const appPortOf = async (port) => Number(JSON.parse((await ask(port)).text).env.PORT);
const listeningOn = (port, host = '127.0.0.1') => [
  `${process.execPath} -e "require('net').createServer().listen(process.env.FIXED, '${host}')"; true`,
  { FIXED: port },
];

test('an app that takes PORT itself is noticed, and the log says what to write', LINUX, async (t) => {
  const port = await freePort();
  const [line, env] = listeningOn(port);
  const wrapper = start(t, WRAPPER, [line], { env: { PORT: port, ...env } });
  await wrapper.logged(new RegExp(`at=wrong-port port=${port} .*directly, and nothing is copied.*--port '\\$PORT'`));
});

test('so is one on the right port of an address that the wrapper does not try', LINUX, async (t) => {
  const port = await freePort();
  const [line, env] = listeningOn(port + 1, '127.0.0.2');
  const wrapper = start(t, WRAPPER, [line], { env: { PORT: port, ...env } });
  await wrapper.logged(new RegExp(`at=wrong-port .*listens on 127.0.0.2:${port + 1} only`));
});

test('--interface keeps PORT on one address, where another program may have the rest', LINUX, async (t) => {
  const port = await freePort();
  await serve(t, net.createServer(), port);
  const wrapper = start(t, WRAPPER, ['--interface', '127.0.0.2', '--', ...APP], { env: { PORT: port } });
  await wrapper.logged(new RegExp(`at=ready .*open=http://127.0.0.2:${port}/`));
  assert.equal((await ask(port, '/', { host: '127.0.0.2' })).status, 200);
  assert.equal(await accepts(port, '127.0.0.3'), false);
});

test('failing open does not open PORT to other machines', LINUX, async (t) => {
  const args = ['--interface', '127.0.0.1', '--nonsense', '--', ...APP];
  const { port, wrapper } = await startWrapper(t, args, { env: { TRAFFIC_DUPLICATOR_FAIL_OPEN: '1' } });
  await wrapper.logged(/at=ready/);
  assert.deepEqual([await accepts(port), await accepts(port, '127.0.0.2')], [true, false]);
});

test('a wrong --interface is refused before the app starts', async (t) => {
  const cases = { '192.0.2.1': /this machine has no such address/, '127.0.0.1:5000': /with no port/ };
  for (const [host, message] of Object.entries(cases)) {
    const { status, stdout, stderr } = await run(t, WRAPPER, ['--interface', host, '--', ...APP]);
    assert.deepEqual([status, stdout], [2, '']);
    assert.match(stderr, message);
  }
});

for (const count of [1, 3]) {
  test(`under a Procfile runner, web=${count} all serve, and only one alone has PORT+1`, async (t) => {
    const port = await freePort();
    const cwd = folder({ Procfile: `web: exec ${WRAPPER} ${APP.join(' ')}` });
    const runner = start(t, `${ROOT}/node_modules/.bin/nf`, ['start', `web=${count}`], { cwd, env: { PORT: port } });
    try {
      await runner.printed(new RegExp(`(?:at=ready.*){${count}}`, 's'));
      const ports = Array.from({ length: count }, (_, at) => port + at);
      const inner = await Promise.all(ports.map(appPortOf));
      assert.equal(new Set([...ports, ...inner]).size, 2 * count);
      assert.equal(inner[0] === port + 1, count === 1);
    } finally {
      await runner.stop('SIGINT');
    }
  });
}
