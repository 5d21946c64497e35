import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { fixture } from '../../src/fake/fixture.ts';
import { writeLog } from '../../src/fake/recording-file.ts';
import { RecordingProxy } from '../../src/fake/recording-proxy.ts';
import { ReplyServer } from '../../src/fake/reply-server.ts';
import { folder } from '../support/files.ts';
import { ask, httpServer } from '../support/network.ts';

const portOf = (address) => Number(address.split(':')[1]);
const typed = (type, body) => ({ body, headers: { 'Content-Type': type } });
const multipart = (boundary, ...fields) =>
  typed(
    `multipart/form-data; boundary=${boundary}`,
    `${fields.map(([name, value]) => `--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`).join('')}--${boundary}--`,
  );

/** Records `traffic` against a handler, and gives the port of a fake. */
async function faked(t, handler, traffic, { prefix = '', ...options } = {}) {
  const real = await httpServer(t, handler);
  const proxy = new RecordingProxy(real.url + prefix, options);
  await traffic(portOf(await proxy.listen()));
  const [log, warnings] = [await proxy.stop(), []];
  const fake = new ReplyServer(log, { loop: true, ...options }).on('warning', (message) => warnings.push(message));
  t.after(() => fake.stop());
  return { port: portOf(await fake.listen()), log, warnings };
}

function counting() {
  let count = 0;
  return (_request, response) => response.end(String(++count));
}

const REWORDED = {
  JSON: [
    (who) => ['/', typed('application/json', `{"who":"${who}","pin":1}`)],
    ['/', typed('application/json', '{ "pin": [2], "who": "b" }')],
  ],
  'a form': [
    (who) => ['/', typed('application/x-www-form-urlencoded', `who=${who}&q=a+b&pin=1`)],
    ['/', typed('application/x-www-form-urlencoded', 'pin=2&q=a%20b&who=b')],
  ],
  'a query': [(who) => [`/?who=${who}&q=a+b&pin=1`], ['/?pin=2&q=a%20b&who=b']],
  multipart: [
    (who) => ['/', multipart('x', ['who', who], ['pin', 1])],
    ['/', multipart('y', ['pin', 2], ['who', 'b'])],
  ],
  XML: [
    (who) => ['/', typed('text/xml', `<a><who>${who}</who><pin>1</pin></a>`)],
    ['/', typed('text/xml', '<a><who>b</who><pin>2</pin></a>')],
  ],
  credentials: [(who) => ['/', { headers: { Authorization: who } }], ['/', { headers: { Authorization: 'b' } }]],
  Accept: [(who) => ['/', { headers: { Accept: who } }], ['/', { headers: { Accept: 'b' } }]],
};

for (const [name, [recorded, asked]] of Object.entries(REWORDED)) {
  test(`the second user gets the second answer, by ${name}`, async (t) => {
    const traffic = async (port) => {
      for (const who of ['a', 'b']) await ask(port, ...recorded(who));
    };
    const { port, warnings } = await faked(t, counting(), traffic, { redactFields: ['pin'] });
    assert.deepEqual([(await ask(port, ...asked)).text, warnings], ['2', []]);
  });
}

test('another body is answered with a warning, or refused when strict, and no secret is shown', async (t) => {
  const pay = (amount) => (port) =>
    ask(port, '/pay', typed('application/json', JSON.stringify({ amount, token: `hunter${amount}` })));
  const [lenient, strict] = [await faked(t, counting(), pay(1)), await faked(t, counting(), pay(1), { strict: true })];
  const answers = [await pay(2)(lenient.port), await pay(2)(strict.port)];
  assert.deepEqual(
    answers.map(({ status }) => status),
    [200, 500],
  );
  for (const text of [lenient.warnings[0], answers[1].text])
    assert.match(text, /amount was 1 and is now 2; token was "REDACTED"/);
});

test('a 304 needs a condition, and a refused coding is decoded', async (t) => {
  const service = ({ headers }, response) =>
    headers['if-none-match']
      ? response.writeHead(304).end()
      : response.writeHead(200, { 'Content-Encoding': 'gzip' }).end(zlib.gzipSync('ok'));
  const conditional = { headers: { 'If-None-Match': '"a"' } };
  const { port } = await faked(t, service, (at) => ask(at, '/', conditional).then(() => ask(at)));
  assert.equal((await ask(port, '/', { headers: { 'Accept-Encoding': 'br, gzip;q=0' } })).text, 'ok');
  assert.equal((await ask(port, '/', conditional)).status, 304);
});

test("the service's address becomes the recorder's, and then the fake's", async (t) => {
  const service = ({ headers: { host } }, response) =>
    response
      .writeHead(302, {
        Location: `http://${host}/v1/new`,
        Link: `</v1/2>; rel=next, <http://other.test/v1/>`,
        'Set-Cookie': 'a=1; Domain=127.0.0.1; Path=/',
      })
      .end();
  const assertOwn = async (port) => {
    const { headers } = await ask(port, '/old');
    assert.deepEqual(
      [headers.location, headers.link, headers['set-cookie']],
      [`http://127.0.0.1:${port}/new`, '</2>; rel=next, <http://other.test/v1/>', ['a=1; Path=/']],
    );
  };
  await assertOwn((await faked(t, service, assertOwn, { prefix: '/v1' })).port);
});

test('a fixture replies from a HAR file', async (t) => {
  const file = `${folder()}/Shop.har`;
  await writeLog(file, (await faked(t, counting(), ask)).log);
  const { address, close } = await fixture(file);
  t.after(close);
  assert.equal((await ask(portOf(address))).text, '1');
});
