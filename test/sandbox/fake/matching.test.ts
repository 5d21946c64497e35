import assert from 'node:assert/strict';
import { once } from 'node:events';
import http from 'node:http';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { fixture } from '../../../src/sandbox/fake/fixture.ts';
import { RecordingProxy } from '../../../src/sandbox/fake/recording-proxy.ts';
import { writeLog } from '../../../src/sandbox/fake/recording-writer.ts';
import { ReplyServer } from '../../../src/sandbox/fake/reply-server.ts';
import { folder } from '../../support/files.ts';
import { ask, httpServer } from '../../support/network.ts';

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

const graphql = (query, variables) => typed('application/json', JSON.stringify({ query, variables }));
const NEAREST = {
  'an operation with a nonce': [
    graphql('{ cart }', { nonce: 'abc' }),
    graphql('{ user }', { nonce: 'a2' }),
    graphql('{ user }', { nonce: 'a3' }),
  ],
  'an operation with other variables': [
    graphql('{ cart }', { id: 1, page: 1 }),
    graphql('{ user }', { id: 2, page: 2 }),
    graphql('{ user }', { id: 1, page: 1 }),
  ],
  'a variable beside a nonce': [
    graphql('{ user }', { id: 1, at: 10 }),
    graphql('{ user }', { id: 2, at: 11 }),
    graphql('{ user }', { id: 2, at: 12 }),
  ],
  'a method, not a call number': ['{"id":1,"method":"a"}', '{"id":2,"method":"b"}', '{"id":1,"method":"b"}'].map(
    (text) => typed('application/json', text),
  ),
  'an XML document with a nonce': ['<cart n="1"/>', '<user n="2"/>', '<user n="3"/>'].map((text) =>
    typed('text/xml', text),
  ),
  'a form with a nonce': ['do=cart&n=1', 'do=user&n=2', 'n=3&do=user'].map((text) =>
    typed('application/x-www-form-urlencoded', text),
  ),
};

for (const [name, [first, second, asked]] of Object.entries(NEAREST)) {
  test(`with no equal body, the nearest answers: ${name}`, async (t) => {
    const { port } = await faked(t, counting(), (at) => ask(at, '/', first).then(() => ask(at, '/', second)));
    assert.deepEqual([(await ask(port, '/', asked)).text, (await ask(port, '/', asked)).text], ['2', '2']);
  });
}

test('requests that differ by a nonce alone are repeats, and come in recorded order', async (t) => {
  const poll = async (port, nonces) => {
    const texts = [];
    for (const nonce of nonces) texts.push((await ask(port, '/', graphql('{ job }', { nonce }))).text);
    return texts;
  };
  const { port } = await faked(t, counting(), (at) => poll(at, ['abc', 'a/1+b=', '7']));
  assert.deepEqual(await poll(port, ['x1', 'x2', 'x3']), ['1', '2', '3']);
});

test('an ignored name does not count in a query or a body, there or not, even when strict', async (t) => {
  const options = { matchIgnore: ['_', 'Nonce', 'variables.at'], strict: true };
  const { port, warnings } = await faked(
    t,
    counting(),
    (at) => ask(at, '/?id=1&_=1', graphql('a', { nonce: 1, at: 1, id: 1 })),
    options,
  );
  const statusOf = async (target, variables) => (await ask(port, target, graphql('a', variables))).status;
  assert.deepEqual(
    [
      await statusOf('/?id=1', { nonce: 2, at: 2, id: 1 }),
      await statusOf('/?id=2&_=1', { id: 1 }),
      await statusOf('/?id=1', { id: 2 }),
      warnings,
    ],
    [200, 500, 500, []],
  );
});

test('a cookie lasts as long as it did, and a deleted one stays deleted', async (t) => {
  const deleted = 'b=; Expires=Thu, 04 Jan 2024 12:00:00 GMT';
  const headers = {
    Date: 'Fri, 05 Jan 2024 12:00:00 GMT',
    'Set-Cookie': ['a=1; expires=Sat, 06-Jan-2024 12:00:00 GMT; Path=/', deleted],
  };
  const { port } = await faked(t, (_request, response) => response.writeHead(200, headers).end(), ask);
  const [kept, other] = (await ask(port)).headers['set-cookie'];
  const hoursLeft = (Date.parse(/^a=1; expires=(.*); Path=\/$/.exec(kept)[1]) - Date.now()) / 3_600_000;
  assert.deepEqual([Math.round(hoursLeft), other], [24, deleted]);
});

test('an origin that was echoed is echoed again, and a fixed one stays', async (t) => {
  const service = ({ url, headers }, response) =>
    response.setHeader('Access-Control-Allow-Origin', url === '/echo' ? headers.origin : 'https://fixed.test').end();
  const allowed = (port, Origin) =>
    Promise.all(
      ['/echo', '/fixed'].map(
        async (path) => (await ask(port, path, { headers: { Origin } })).headers['access-control-allow-origin'],
      ),
    );
  const { port } = await faked(t, service, (at) => allowed(at, 'https://shop.test'));
  assert.deepEqual(await allowed(port, 'http://localhost:5173'), ['http://localhost:5173', 'https://fixed.test']);
});

for (const [when, leaves] of [
  ['its client left', true],
  ['the recording was stopped', false],
]) {
  test(`an event stream is kept as far as it went when ${when}`, async (t) => {
    const service = (_request, response) =>
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');
    const listen = async (port) => {
      const [answer] = await once(http.get({ port, host: '127.0.0.1', agent: false }), 'response');
      await once(
        answer.on('error', () => {}),
        'data',
      );
      if (leaves) answer.destroy();
    };
    const { port } = await faked(t, service, listen, { graceMs: leaves ? 30_000 : 1 });
    assert.equal((await ask(port)).text, 'data: 1\n\n');
  });
}
