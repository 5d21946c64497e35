import assert from 'node:assert/strict';
import net from 'node:net';
import { test } from 'node:test';
import tls from 'node:tls';
import { RecordingProxy } from '../../../src/index.ts';
import { assertFields } from '../../support/fields.ts';
import { answeredRecording, certificate, folder } from '../../support/files.ts';
import { ask, connect, httpServer, serve, tcpServer } from '../../support/network.ts';
import { needs } from '../../support/packages.ts';
import { CLI, run, wrapWithMirror } from '../../support/processes.ts';

const TOO_LARGE = 'HTTP/1.1 413 Too Large\r\nContent-Length: 3\r\nConnection: close\r\n\r\nbig';
const UPLOAD = 'x'.repeat(4_000_000);
const refuse = (socket) => socket.once('data', () => socket.pause().write(TOO_LARGE, () => socket.destroy()));

function replay(t, lines, ...flags) {
  const args = ['replay', '--input-file', 'in.gor', '--output-http-workers', 1, '--output-http', ...flags];
  return run(t, CLI, args, { cwd: folder({ 'in.gor': answeredRecording(lines.map((line) => [line])) }) });
}

for (const scheme of ['http', 'https']) {
  test(`over ${scheme}, a mirror that refuses an upload unread has answered`, needs('openssl'), async (t) => {
    const server = await serve(
      t,
      scheme === 'http' ? net.createServer(refuse) : tls.createServer(certificate(), refuse),
    );
    const mirror = { url: `${scheme}://${server.address}` };
    const { port, wrapper } = await wrapWithMirror(t, ['--output-http-skip-verify', '--memory-limit', '200mb'], {
      mirror,
    });
    for (let count = 0; count < 10; count++) await ask(port, '/', { body: UPLOAD });
    assertFields((await wrapper.stop()).summary(), { seen: 10, status_4xx: 10 });
  });
}

test('the same answer passes through the recording proxy, and is recorded', async (t) => {
  const proxy = new RecordingProxy((await serve(t, net.createServer(refuse))).url);
  const port = Number((await proxy.listen()).split(':')[1]);
  for (let count = 0; count < 5; count++) assert.equal((await ask(port, '/', { body: UPLOAD })).text, 'big');
  assert.equal((await proxy.stop()).transmissions.length, 10);
});

/** It closes each connection when a second request arrives, as one does whose keep-alive has just run out. */
function closesWhenReused(t) {
  return httpServer(t, ({ socket }, response) => {
    if (socket.isUsed) return socket.destroy();
    socket.isUsed = true;
    response.end();
  });
}

test('a read that meets a closing connection is sent once more, on a new one', async (t) => {
  const mirror = await closesWhenReused(t);
  assertFields((await replay(t, ['GET /1', 'GET /2', 'HEAD /3'], mirror.url)).summary(), { sent: 3 });
  assert.deepEqual(mirror.urls(), ['/1', '/2', '/2', '/3', '/3']);
});

test('a write takes a new connection when the last has been idle', async (t) => {
  const mirror = await closesWhenReused(t);
  assertFields((await replay(t, ['POST /1', 'POST /2', 'POST /3'], mirror.url, '--rate', 2)).summary(), { sent: 3 });
  assert.deepEqual(mirror.urls(), ['/1', '/2', '/3']);
});

test('a mirror that dies of a read has failed, whether or not it comes back', async (t) => {
  for (const comesBack of [true, false]) {
    const mirror = await httpServer(t, ({ url, socket }, response) => {
      if (url === '/fine') response.end();
      else if (comesBack) socket.destroy();
      else mirror.close();
    });
    assertFields((await replay(t, ['GET /fine', 'GET /fatal'], mirror.url)).summary(), { sent: 1, failed_closed: 1 });
    assert.equal(mirror.requests.length, comesBack ? 3 : 2);
  }
});

const ODD_ANSWERS = {
  'a folded header': 'X-Note: one\r\n\ttwo\r\nContent-Length: 2\r\n\r\nok',
  'a tab after a colon': 'Content-Length:\t2\r\n\r\nok',
  'a space before a colon': 'Content-Length : 2\r\n\r\nok',
  'its length twice': 'Content-Length: 2\r\nContent-Length: 2\r\n\r\nok',
  "spaces around a chunk's semicolon": 'Transfer-Encoding:\tchunked\r\n\r\n2 ; a = b\r\nok\r\n0 \r\nA: b\r\n c\r\n\r\n',
};
for (const [what, rest] of Object.entries(ODD_ANSWERS)) {
  test(`an answer with ${what} is compared`, async (t) => {
    const answer = ({ socket }) => socket.on('data', () => socket.write(`HTTP/1.1 200 OK\r\n${rest}`));
    const [app, mirror] = [await tcpServer(t, answer), await tcpServer(t, answer)];
    const { port, wrapper } = await wrapWithMirror(t, ['--compare'], { app, mirror });
    const client = connect(t, port).write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    await client.heard(rest);
    client.socket.destroy();
    assertFields((await wrapper.stop()).summary(), { sent: 1, compared: 1, different: 0 });
  });
}
