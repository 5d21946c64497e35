import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import { Transform, Writable } from 'node:stream';
import { test } from 'node:test';
import { duplicator } from '../../../src/proxy/library/duplicator.ts';
import { connect, echoServer, freePort, serve, tcpServer } from '../../support/network.ts';

async function say(t, handler, text) {
  const client = connect(t, (await serve(t, duplicator(handler))).port);
  client.socket.end(text, 'latin1');
  return client.ended();
}

const HOSTS = {
  'a port': (port) => port,
  'host:port': (port) => `127.0.0.1:${port}`,
  'options of net.connect': (port) => ({ host: '127.0.0.1', port }),
  'a function that returns the socket': (port) => () => net.connect(port),
  "a function whose callback's this is the socket": (port) => (done) => void net.connect(port, done),
};

for (const [name, host] of Object.entries(HOSTS)) {
  test(`a host can be ${name}`, async (t) => {
    const [app, twin] = [await echoServer(t), await echoServer(t)];
    const answer = await say(
      t,
      (_, forward, duplicate) => forward(host(app.port)) ?? duplicate(host(twin.port)),
      'hello',
    );
    assert.deepEqual([answer, await (await twin.peer()).ended()], ['hello', 'hello']);
  });
}

test('only the first forward answers, and later ones duplicate', async (t) => {
  const [app, other] = [await echoServer(t), await echoServer(t)];
  assert.equal(await say(t, (_, forward) => forward(app.port) ?? forward(other.port), 'hello'), 'hello');
  assert.equal(await (await other.peer()).ended(), 'hello');
});

test('a number is the rate', async (t) => {
  const [app, draws, opened] = [await echoServer(t), [0.4, 0.6, 0.05, 0.2], []];
  t.mock.method(Math, 'random', () => draws.shift());
  const handler = (_, forward, duplicate) => {
    for (const [index, rate] of [2.5, 2.5, 0.1, 0.1].entries())
      duplicate(() => opened.push(index) && net.connect(app.port), rate);
    forward(app.port);
  };
  await say(t, handler, 'hello');
  assert.deepEqual(opened, [0, 0, 0, 1, 1, 2]);
});

test('no byte is lost when the callback awaits before it forwards', async (t) => {
  const [app, twin, text] = [await echoServer(t), await tcpServer(t), randomBytes(2_000_000).toString('latin1')];
  const handler = async (connection, forward, duplicate) => {
    await once(connection, 'data');
    forward(app.port);
    duplicate(twin.port);
  };
  assert.ok((await say(t, handler, text)) === text);
  assert.ok((await (await twin.peer()).ended()) === text);
});

test("a readable stream is sent in the connection's place, and a writable one gets its bytes", async (t) => {
  const [app, logged] = [await echoServer(t), []];
  const shouting = new Transform({ transform: (bytes, _, done) => done(null, `${bytes}`.toUpperCase()) });
  const log = new Writable({ write: (bytes, _, done) => logged.push(`${bytes}`) && done() });
  const handler = (connection, forward, duplicate) => forward(app.port, connection.pipe(shouting)) ?? duplicate(log);
  assert.equal(await say(t, handler, 'hello'), 'HELLO');
  assert.deepEqual([logged, log.writableEnded], [['hello'], false]);
});

test('a dead twin does not affect the client, and a dead app closes it', async (t) => {
  const [app, dead] = [await echoServer(t), await freePort()];
  assert.equal(await say(t, (_, forward, duplicate) => duplicate(dead) ?? forward(app.port), 'hello'), 'hello');
  assert.equal(await say(t, (_, forward) => forward(dead), 'hello'), '');
});

test("a callback that throws costs its own connection, and is the server's error", async (t) => {
  const { server, port } = await serve(
    t,
    duplicator((_, forward) => forward('not a host')),
  );
  const client = connect(t, port);
  assert.match((await once(server, 'error'))[0].message, /"not a host" is not a host/);
  assert.equal(await client.ended(), '');
});
