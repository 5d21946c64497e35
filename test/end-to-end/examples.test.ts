import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ROOT } from '../support/files.ts';
import { accepts, ask, connect, echoServer, freePort } from '../support/network.ts';
import { start, succeed } from '../support/processes.ts';

const example = (runner, t, name, args = [], options = {}) =>
  runner(t, process.execPath, ['--import', 'tsx', `examples/${name}.ts`, ...args], { cwd: ROOT, ...options });

test('the demo finds exactly its planted regressions, and stops on Ctrl-C', async (t) => {
  const port = await freePort();
  const demo = example(start, t, 'demo/run', [], { env: { PORT: port }, detached: true });
  await demo.printed(new RegExp(`curl http://127.0.0.1:${port}/users/7`));
  assert.equal((await ask(port, '/users/7')).status, 200);
  process.kill(-demo.child.pid, 'SIGINT');
  assert.equal(await demo.exited, 0);
  assert.deepEqual(
    demo
      .events('finding')
      .map(({ route, path, kind }) => `${route} ${path} ${kind}`)
      .sort(),
    [
      'GET /offers (latency) changed',
      'GET /orders/:id main > p.total changed',
      'GET /products items[].price type changed',
      'GET /search (status) changed',
      'GET /users/:id email missing',
    ],
  );
  assert.equal(await accepts(port), false);
});

for (const [name, copies] of Object.entries({ duplicator: 2, 'fork-proxy': 1 })) {
  test(`examples/${name}.ts relays and copies`, async (t) => {
    const [port, app, twin] = [await freePort(), await echoServer(t), await echoServer(t)];
    await example(start, t, name, [port, app.port, twin.port]).printed(/listening/);
    const client = connect(t, port);
    client.socket.end('hello');
    assert.deepEqual([await client.ended(), await (await twin.peer(copies - 1)).ended()], ['hello', 'hello']);
  });
}

test("the fixture's example passes", async (t) => {
  assert.match((await example(succeed, t, 'fixture/products.test')).stdout, /pass 1/);
});
