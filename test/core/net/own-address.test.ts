import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ask, freePort, httpServer } from '../../support/network.ts';
import { CLI, run, startWrapper, WRAPPER } from '../../support/processes.ts';

const OUTPUTS = [
  '--output-http 127.0.0.1',
  '--output-raw localhost',
  '--output-tcp 0.0.0.0',
  '--output-redis redis://[::1]',
  '--compare-baseline 127.0.0.2',
];

for (const output of OUTPUTS) {
  test(`${output} is refused at the wrapper's port and at the app's`, async (t) => {
    const port = await freePort();
    for (const [target, whose] of [
      [port, "this program's"],
      [port + 1, "the app's"],
    ]) {
      const flags = ['--output-http', '127.0.0.1:1', '--compare', ...`${output}:${target}`.split(' ')];
      for (const [program, args] of [
        [WRAPPER, [...flags, '--', 'echo', 'started']],
        [CLI, ['check', ...flags]],
      ]) {
        const { status, stdout, stderr } = await run(t, program, args, { env: { PORT: port } });
        assert.deepEqual([status, stdout, stderr.includes(`${whose} own address`)], [2, '', true], stderr);
      }
    }
  });
}

test('the port that a command sets for the app is refused too', async (t) => {
  const args = ['--output-http', '127.0.0.1:4', '--', 'PORT=4', 'true'];
  assert.equal(await (await startWrapper(t, args)).wrapper.exited, 2);
});

test("a mirror's redirect to the app is not followed", async (t) => {
  const app = await httpServer(t);
  const mirror = await httpServer(t, (_request, response) => response.writeHead(307, { Location: app.url }).end());
  const args = ['--output-http', mirror.url, '--output-http-redirects', 1, '--', `PORT=${app.port}`, 'cat'];
  const { port, wrapper } = await startWrapper(t, args);
  await wrapper.logged(/at=ready/);
  await ask(port, '/pay', { body: 'x' });
  assert.deepEqual([(await wrapper.stop()).summary().status_3xx, app.urls()], [1, ['/pay']]);
});
