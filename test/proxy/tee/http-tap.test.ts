import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ProxyPreamble } from '../../../src/core/http/proxy-preamble.ts';
import { portInUse } from '../../../src/core/net/listen.ts';
import { assertFields } from '../../support/fields.ts';
import { ask, connect, httpServer, tcpServer } from '../../support/network.ts';
import { wrapWithMirror } from '../../support/processes.ts';

const get = (target) => `GET ${target} HTTP/1.1\r\nHost: shop.test\r\n\r\n`;
const HEADERS = {
  1: 'PROXY TCP4 192.0.2.1 192.0.2.2 5001 5002\r\n',
  2: `\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x0c${'\r\n\x01'.repeat(4)}`,
};

for (const [version, header] of Object.entries(HEADERS)) {
  test(`after a PROXY header of version ${version} and an odd target, requests are still copied`, async (t) => {
    const app = await tcpServer(t);
    const { port, mirror, wrapper } = await wrapWithMirror(t, [], { app });
    const sent = header + get('/one') + get('rank/latest') + get('/two');
    connect(t, port).write(sent);
    await mirror.received(2);
    assert.deepEqual(
      [mirror.urls().sort(), (await (await app.peer()).heard('/two')) && app.peers[0].text],
      [['/one', '/two'], sent],
    );
    assertFields((await wrapper.stop()).summary(), { sent: 2, skipped_malformed: 1 });
  });
}

test('a PROXY header is passed over however it is split, and nothing else is', () => {
  for (const header of [...Object.values(HEADERS), '']) {
    const bytes = Buffer.from(`${header}POST / HTTP/1.1\r\n`, 'latin1');
    for (let cut = 1; cut < bytes.length; cut++) {
      const preamble = new ProxyPreamble();
      const first = preamble.skip(bytes.subarray(0, cut));
      assert.equal(
        `${first?.length ? `${first}${bytes.subarray(cut)}` : preamble.skip(bytes.subarray(cut))}`,
        'POST / HTTP/1.1\r\n',
      );
    }
  }
});

test('HTTP/2, TLS and other causes that stop the copying are each named once, with a remedy', async (t) => {
  const { port, wrapper } = await wrapWithMirror(t, [], { app: await tcpServer(t) });
  for (const bytes of [
    'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n',
    'PRI * HTTP/2.0\r\n\r\n',
    '\x16\x03\x01',
    'nonsense\r\n\r\n',
  ])
    connect(t, port).write(bytes);
  await Promise.all(
    [/HTTP\/2.*--output-raw/, /End TLS/, /malformed request head/].map((pattern) => wrapper.logged(pattern)),
  );
  assert.equal((await wrapper.stop()).events('connection-not-copied').length, 3);
});

test('a redirect to the inner port is named', async (t) => {
  const app = await httpServer(t, (_request, response) =>
    response.writeHead(302, { Location: `http://localhost:${app.port}/a` }).end(),
  );
  const { port, wrapper } = await wrapWithMirror(t, [], { app });
  await ask(port);
  await wrapper.logged(/at=hint .*inner port/);
});

test('port 5000 on macOS is blamed on AirPlay', () => {
  assert.deepEqual(
    [
      [5000, 'darwin'],
      [5001, 'darwin'],
      [5000, 'linux'],
    ].map((args) => /AirPlay/.test(portInUse(...args))),
    [true, false, false],
  );
});
