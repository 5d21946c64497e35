import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { forkProxy } from '../../../src/proxy/library/fork-proxy.ts';
import { connect, echoServer, freePort, serve } from '../../support/network.ts';

test('the first target answers, the others get copies, and a listener sees all their sockets', async (t) => {
  const [app, twin] = [await echoServer(t), await echoServer(t)];
  const server = forkProxy([{ port: app.port }, { port: await freePort() }, { port: twin.port }]);
  const targets = new Promise((resolve) => server.on('connection', (connection) => resolve([...connection.targets])));
  const client = connect(t, (await serve(t, server)).port);
  const [answering, ...others] = await targets;
  client.socket.end('hello');
  assert.deepEqual([`${await once(answering, 'data')}`, others.length], ['hello', 2]);
  assert.deepEqual([await client.ended(), await (await twin.peer()).ended()], ['hello', 'hello']);
});

test('a connection that has ended leaves no timer to keep the program alive', async (t) => {
  const [app, twin] = [await echoServer(t), await echoServer(t)];
  const server = forkProxy([{ port: app.port }, { port: await freePort() }, { port: twin.port }]);
  const closeOf = (socket) => new Promise((resolve) => socket.on('close', resolve));
  const closed = new Promise((resolve) =>
    server.on('connection', (own) => resolve(Promise.all([own, ...own.targets].map(closeOf)))),
  );
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const before = timers();
  connect(t, (await serve(t, server)).port).socket.end('hello');
  await closed;
  assert.ok(timers() <= before);
});

test('an empty list throws', () => {
  assert.throws(() => forkProxy([]), /at least one target/);
});
