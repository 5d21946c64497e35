import assert from 'node:assert/strict';
import { randomBytes, randomUUID } from 'node:crypto';
import { test } from 'node:test';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { Comparer } from '../../../src/analysis/report/comparing/comparer.ts';
import { Findings } from '../../../src/analysis/report/tally/findings.ts';
import { AnswerPairs } from '../../../src/analysis/sessions/pairs/answer-pairs.ts';
import { RecordStore, Records } from '../../../src/analysis/sessions/records/records.ts';
import { makeField } from '../../../src/core/http/message.ts';
import { httpCall, mailCall } from '../../../src/sandbox/isolation/gateway/call-content.ts';
import { findingsOf } from '../../support/noisy-api.ts';
import { check } from '../../support/properties.ts';

const ROUTE = 'call POST pay.test/';

function call(body, { target = '/', type = 'application/json', ...headers } = {}) {
  const fields = Object.entries({ 'Content-Type': type, ...headers }).map(([name, value]) => makeField(name, value));
  const bytes = Buffer.from(body.constructor === Object ? JSON.stringify(body) : body);
  return httpCall({ method: 'POST', target, version: '1.1', fields, body: bytes }, (key) =>
    /^(?:authorization|x-tenant)$/.test(key),
  );
}

async function verdictOn(old, next, { ignores = [], pairs = [], second } = {}) {
  const [comparer, findings] = [new Comparer((_, work) => work()), new Findings()];
  const lists = { headers: ['x-tenant'], ignores, routes: [], operations: [], redactHeaders: [], redactFields: [] };
  comparer.addOutput({ output: 'next', mask: { secretHeaders: [], secretFields: [], secretValues: [] }, ...lists }, []);
  const baseline = { baseUrl: 'http://localhost:4001', calls: old, pairs: pairs[0] };
  const mirror = { baseUrl: 'http://localhost:4002', calls: next, pairs: pairs[1] };
  comparer.compareCalls('next', {
    route: ROUTE,
    baseline,
    mirror,
    second: second && { baseUrl: 'http://localhost:4003', calls: second },
    startedAt: Date.now(),
  });
  for (const tally of comparer.takeTallies()) findings.add(JSON.parse(JSON.stringify(tally)));
  const report = await findings.report({ run: { input: 'endless', state: 'whole' } });
  return { report, findings: findingsOf(report).map((line) => line.slice(ROUTE.length + 1)) };
}

const upload = (boundary, file) =>
  call(
    Buffer.from(
      `--${boundary}\r\nContent-Disposition: form-data; name="f"; filename="a"\r\n\r\n${file}\r\n--${boundary}--`,
    ),
    { type: `multipart/form-data; boundary=${boundary}` },
  );
const FORM = { type: 'application/x-www-form-urlencoded' };
const CASES = {
  'the order of keys, fields and parameters': [
    call('a=1&b=x+y', { ...FORM, target: '/?c=1&d=2' }),
    call('b=x%20y&a=1', { ...FORM, target: '/?d=2&c=1' }),
  ],
  'other headers, and compression': [
    call({ a: 1 }, { 'User-Agent': 'a' }),
    call(zlib.gzipSync('{"a":1}'), { 'Content-Encoding': 'gzip' }),
  ],
  'another credential': [call({}, { Authorization: 'Bearer one' }), call({}, { Authorization: 'bearer two' })],
  'a lost credential': [call({}, { Authorization: 'Bearer one' }), call({}), 'header:authorization missing'],
  'another scheme': [
    call({}, { Authorization: 'Bearer a' }),
    call({}, { Authorization: 'Basic a' }),
    'header:authorization changed',
  ],
  'a header of --compare-header': [
    call({}, { 'X-Tenant': 'a' }),
    call({}, { 'X-Tenant': 'b' }),
    'header:x-tenant changed',
  ],
  "an upload's boundary": [upload('x', '\0a'), upload('y', '\0a')],
  'a random id in the path': [call({}, { target: `/${randomUUID()}` }), call({}, { target: `/${randomUUID()}` })],
  "an upload's bytes": [upload('x', '\0a'), upload('x', '\0b'), 'f.content changed'],
  'a parameter': [call({}, { target: '/?to=ann' }), call({}, { target: '/?to=bob' }), 'query:to changed'],
  'a number in the path': [call({}, { target: '/7' }), call({}, { target: '/8' }), '(path) changed'],
  'the content type': [call({}), call({}, { type: 'text/plain' }), 'header:content-type changed'],
  'an element of XML': [
    call('<a><b>1</b></a>', { type: 'text/xml' }),
    call('<a><b>2</b></a>', { type: 'text/xml' }),
    'a > b changed',
  ],
  'a large body': [call('a'.repeat(3e6)), call(`${'a'.repeat(3e6 - 1)}b`), '(line 1) changed'],
};

for (const [what, [old, next, ...findings]] of Object.entries(CASES))
  test(`${what} is ${findings.length > 0 ? 'a' : 'no'} finding`, async () =>
    assert.deepEqual((await verdictOn([old], [next])).findings, findings));

test('a mail is its recipients, its subject and its parts, however they are encoded', async () => {
  const mail = (recipients, subject, html, encoding = '8bit') =>
    mailCall(
      recipients,
      Buffer.from(
        `Message-ID: <${randomUUID()}@a>\nSubject: ${subject}\nContent-Type: text/html\nContent-Transfer-Encoding: ${encoding}\n\n${html}`,
      ),
    );
  const page = (total) => `<html><p class="total">${total} €</p></html>\n`;
  const old = await mail(['a@a.test', 'b@a.test'], 'Café', page(39));
  const findingsBeside = async (...other) => (await verdictOn([old], [await mail(...other)])).findings.join();
  assert.equal(
    await findingsBeside(
      ['b@a.test', 'a@a.test'],
      '=?utf-8?Q?Caf=C3=A9?=',
      Buffer.from(page(39)).toString('base64'),
      'base64',
    ),
    '',
  );
  assert.match(
    await findingsBeside(['a@a.test'], 'Tea', page(49)),
    /^(?=.*recipients)(?=.*subject changed)(?=.*html.*p\.total changed)/,
  );
});

test("a mail's From, To, Cc and Reply-To are compared, in any order", async () => {
  const mail = (...lines) =>
    mailCall(['a@a.test', 'b@a.test'], Buffer.from(`${lines.join('\n')}\nSubject: News\n\nHello.`));
  const old = await mail('From: Shop <shop@a.test>', 'To: a@a.test, b@a.test');
  const findingsBeside = async (...lines) => (await verdictOn([old], [await mail(...lines)])).findings.sort();
  assert.deepEqual(await findingsBeside('To: <b@a.test>,a@a.test', 'From: "Shop" <shop@a.test>'), []);
  assert.deepEqual(await findingsBeside('From: shop@a.test', 'To: a@a.test', 'Cc: b@a.test', 'Reply-To: c@a.test'), [
    'cc added',
    'from[] changed',
    'replyTo added',
    'to[] missing',
  ]);
});

test('what two baselines vary in their calls is noise, and what they do not is found', async () => {
  const sms = (code, amount = 39) => call({ code, amount }, { target: `/?try=${code}` });
  const findingsOn = async (old, second, next) => (await verdictOn(old, next, { second })).findings;
  assert.deepEqual(await findingsOn([sms(123456)], [sms(654321)], [sms(246802)]), []);
  assert.deepEqual(await findingsOn([sms(123456)], [sms(654321)], [sms(246802, 49)]), ['amount changed']);
  assert.deepEqual(await findingsOn([sms(1)], [], []), []);
  assert.deepEqual(await findingsOn([], [sms(1)], [sms(1)]), []);
  assert.deepEqual(await findingsOn([sms(1)], [sms(1)], []), ['(call) missing']);
  assert.deepEqual(await findingsOn([], [], [sms(1)]), ['(call) added']);
});

test('a path can be ignored, and so can a whole destination, but not by a plain wildcard', async () => {
  const findingsWith = async (...ignores) =>
    (await verdictOn([call({ a: 1 })], [call({ a: 2 }), call({ b: 'x' })], { ignores })).findings.sort();
  assert.deepEqual(
    [await findingsWith('a'), await findingsWith('call * pay.test/*'), await findingsWith('*')],
    [['(call) added'], [], ['(call) added']],
  );
});

test('the ids that each side gave its records are matched and excused, and two that changed places are found', async () => {
  const sideWith = (isBaseline, own) => {
    const records = new Records(new RecordStore(isBaseline));
    for (const [at, id] of own.entries())
      if (id !== at + 1)
        records.pair({ scope: 'order', app: String(at + 1), mirror: String(id), at: 0, proof: 'result' });
    return new AnswerPairs({ records, path: '/' });
  };
  const orders = (ids, users = ['a', 'a', 'b']) => ids.map((order_id, at) => call({ order_id, user: users[at] }));
  for (const [old, next] of [
    [
      [1, 2, 3],
      [701, 702, 703],
    ],
    [
      [2, 3, 4],
      [3, 4, 5],
    ],
    [
      [3, 2, 1],
      [1, 2, 3],
    ],
  ]) {
    const pairs = [sideWith(true, old), sideWith(false, next)];
    assert.deepEqual((await verdictOn(orders(old), orders(next).reverse(), { pairs })).findings, []);
  }
  const pairs = [sideWith(true, [1, 2, 3]), sideWith(false, [701, 702, 703])];
  assert.deepEqual((await verdictOn(orders([1, 2, 3]), orders([701, 703, 702]), { pairs })).findings, [
    'order_id changed',
  ]);
});

const ORDERS = fc.array(
  fc.record({ user: fc.constantFrom('ann', 'bob', 'cy', 'di'), amount: fc.integer({ min: 1, max: 9 }) }),
  { minLength: 1, maxLength: 25 },
);
const sent = (orders) =>
  orders.map((order, at) =>
    call({ ...order, key: randomUUID(), nonce: randomBytes(16).toString('hex'), at: new Date(Date.now() + at * 300) }),
  );

test('calls in any order are no finding, and any one change among them is the only one', () =>
  check(
    fc.asyncProperty(
      ORDERS.chain((orders) =>
        fc.tuple(fc.constant(orders), fc.shuffledSubarray(orders, { minLength: orders.length })),
      ),
      fc.constantFrom('same', 'amount changed', '(call) missing', '(call) added'),
      async ([orders, [first, ...rest]], change) => {
        const firsts = {
          same: [first],
          'amount changed': [{ ...first, amount: (first.amount % 9) + 1 }],
          '(call) missing': [],
          '(call) added': [first, first],
        }[change];
        const { findings, report } = await verdictOn(sent(orders), sent([...firsts, ...rest]));
        assert.deepEqual(
          [findings, report.different, report.compared],
          change === 'same' ? [[], 0, 0] : [[change], 1, 0],
        );
      },
    ),
  ));
