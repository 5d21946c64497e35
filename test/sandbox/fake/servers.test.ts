import assert from 'node:assert/strict';
import { once } from 'node:events';
import net from 'node:net';
import { test } from 'node:test';
import * as library from '../../../src/index.ts';
import { recording } from '../../support/files.ts';
import { ask, askAll, connect, echoServer, freePort, httpServer, serve } from '../../support/network.ts';

const { formatNetworks, groupByConnection, RecordingProxy, ReplyServer, readLog, recordServer, splitHeaderBody } =
  library;
const portOf = (address) => Number(address.split(':')[1]);
const shop = () => readLog(recording('shop.gzob'));
const targetsOf = (log) =>
  groupByConnection(log).map(({ exchanges }) => exchanges.map(({ request }) => request.target));

test('the library exports these names, and programs rely on each', () => {
  const names = `DuplicatorError RecordingProxy ReplyServer duplicator fixture forkProxy formatNetworks formatNgrep
    groupByConnection parseNgrep readLog recordServer replay splitHeaderBody writeLog`;
  assert.deepEqual(Object.keys(library).sort(), names.split(/\s+/));
});

test('the proxy tells of each transmission, and its stop gives the log, by connection', async (t) => {
  const [proxy, told] = [new RecordingProxy((await httpServer(t)).url), []];
  proxy.on('transmission', (transmission) => told.push(transmission));
  const port = portOf(await proxy.listen());
  await askAll(port, ['/a', '/b']);
  await ask(port, '/c');
  const log = await proxy.stop();
  assert.deepEqual([told, targetsOf(log)], [log.transmissions, [['/a', '/b'], ['/c']]]);
  assert.equal(`${splitHeaderBody(told[1].raw).body}`, 'ok');
  assert.deepEqual(formatNetworks(log), ['127.0.0.1/255.255.255.255']);
});

test('the proxy answers 502 when its target is down, and records nothing', async () => {
  const proxy = new RecordingProxy(`http://127.0.0.1:${await freePort()}`);
  assert.equal((await ask(portOf(await proxy.listen()))).status, 502);
  assert.deepEqual((await proxy.stop()).transmissions, []);
});

test('both servers reject with coded errors when running already, or not running', async () => {
  for (const server of [new RecordingProxy('http://127.0.0.1:1'), new ReplyServer(await shop())]) {
    await assert.rejects(server.stop(), { code: 'ERR_NOT_RUNNING' });
    assert.throws(() => server.address(), { code: 'ERR_NOT_RUNNING' });
    assert.equal(await server.listen(), server.address());
    await assert.rejects(server.listen(), { code: 'ERR_ALREADY_RUNNING' });
    await server.stop();
  }
});

test('the reply server can serve one socket that it is handed', async (t) => {
  const replies = new ReplyServer(await shop());
  const { port } = await serve(
    t,
    net.createServer((socket) => replies.serve(socket)),
  );
  const [{ status }, [asked]] = await Promise.all([ask(port, '/missing'), once(replies, 'transmission')]);
  assert.equal(status, 404);
  assert.match(`${asked.raw}`, /^GET \/missing /);
});

test("a caller's own server is recorded turn by turn, in any protocol", async (t) => {
  const [echo, web, told] = [await echoServer(t), await httpServer(t), []];
  const [raw, http] = [recordServer(echo.server, ({ raw }) => told.push(`${raw}`)), recordServer(web.server)];
  const client = connect(t, echo.port);
  for (const word of ['one', 'two']) await client.write(word).heard(word);
  await askAll(web.port, ['/a', '/b']);
  assert.deepEqual(
    raw.stop().transmissions.map(({ raw }) => `${raw}`),
    ['one', 'one', 'two', 'two'],
  );
  assert.deepEqual([told.length, targetsOf(http.stop())], [4, [['/a', '/b']]]);
});
