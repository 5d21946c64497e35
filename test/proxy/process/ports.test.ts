import assert from 'node:assert/strict';
import net from 'node:net';
import { test } from 'node:test';
import { folder, ROOT } from '../../support/files.ts';
import { accepts, ask, freePort, serve } from '../../support/network.ts';
import { LINUX, run, start, startWrapper, WRAPPER } from '../../support/processes.ts';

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

test('--app-port gives the app that port, or any free one', async (t) => {
  for (const wanted of [(port) => port + 2, () => 'auto']) {
    const port = await freePort();
    await start(t, WRAPPER, ['--app-port', wanted(port), '--', ...APP], { env: { PORT: port } }).logged(/at=ready/);
    const given = await appPortOf(port);
    assert.ok(wanted(port) === 'auto' ? given !== port + 1 : given === port + 2, `${given}`);
  }
});

test('PORT+1 is left to the app when its command or its environment names it', async (t) => {
  const cases = [
    [(next) => [['polite', '127.0.0.1', `--metrics=:${next}`], {}], false],
    [(next) => [[], { MANAGEMENT_SERVER_PORT: next }], false],
    [(next) => [['polite', '127.0.0.1', `${next}0`], { COMMIT: `ab${next}f` }], true],
  ];
  for (const [make, getsNext] of cases) {
    const port = await freePort();
    const [args, env] = make(port + 1);
    await start(t, WRAPPER, [...APP, ...args], { env: { PORT: port, ...env } }).logged(/at=ready/);
    assert.equal((await appPortOf(port)) === port + 1, getsNext);
  }
});

test('an --app-port that cannot be used is refused before the app starts', async (t) => {
  const [port, taken] = [await freePort(), await serve(t, net.createServer())];
  const cases = { [port]: /that is PORT/, [taken.port]: /another process/, any: /or auto/, 70000: /to 65535/ };
  for (const [value, message] of Object.entries(cases)) {
    const { status, stdout, stderr } = await run(t, WRAPPER, ['--app-port', value, '--', ...APP], {
      env: { PORT: port },
    });
    assert.deepEqual([status, stdout], [2, '']);
    assert.match(stderr, message);
  }
});

test('an app that dies before it is ready is told of --app-port, and one that was stopped is not', async (t) => {
  const { wrapper } = await startWrapper(t, ['exit 3']);
  assert.equal(await wrapper.exited, 3);
  assert.match(wrapper.stderr, /at=app-ended status=3 .*before it accepted.*--app-port/);
  const { wrapper: stopped } = await startWrapper(t, [...APP, 'late']);
  await stopped.printed(/pid/);
  assert.deepEqual((await stopped.stop()).events('app-ended'), []);
});

for (const kind of ['port', 'socket']) {
  test(`PORT closes once the app has left its ${kind}, and opens when it is back`, async (t) => {
    const SOCKET = kind === 'socket' ? `${folder()}/app.sock` : undefined;
    const flags = SOCKET ? ['--app-socket', SOCKET, '--'] : [];
    const { port, wrapper } = await startWrapper(t, [...flags, ...APP], { env: { SOCKET } });
    await wrapper.logged(/at=ready/);
    await ask(port, '/restart');
    await wrapper.printed(/closed/);
    if (SOCKET || process.platform !== 'linux') await accepts(port);
    await wrapper.logged(/at=closed/);
    assert.equal(await accepts(port), false);
    wrapper.child.kill('SIGHUP');
    await wrapper.logged(/at=reopened/);
    assert.equal((await ask(port)).status, 200);
  });
}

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
