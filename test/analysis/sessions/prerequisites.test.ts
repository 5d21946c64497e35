import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { test } from 'node:test';
import { Prerequisites } from '../../../src/analysis/sessions/prerequisites.ts';
import { makeField } from '../../../src/core/http/message.ts';
import { asWhole } from '../../../src/core/pipeline/exchange.ts';

const secret = () => randomBytes(20).toString('hex');
const message = (headers, value) => ({
  version: '1.1',
  fields: Object.entries({ 'Content-Type': 'application/json', ...headers }).map((field) => makeField(...field)),
  body: Buffer.from(value === undefined ? '' : JSON.stringify(value)),
});

/** Each step is `[user, line, answer, body]`. Gives those that are played for the last one. */
async function playedFor(steps) {
  const cookies = {};
  const exchanges = steps.map(([user, line, answer = {}, body], at) => {
    const [method, target] = line.split(' ');
    const sent = cookies[user] ? { Cookie: cookies[user] } : {};
    if (target === '/login') cookies[user] = `sid=${secret()}`;
    const given = target === '/login' ? { 'Set-Cookie': cookies[user] } : {};
    const response = asWhole({ status: 200, reason: '', ...message(given, answer) });
    const request = { method, target, ...message(sent, body) };
    return { id: `${user} ${line}`, nanoseconds: BigInt(1e12 + at * 10) * 1_000_000n, request, response, latencyMs: 1 };
  });
  const wanted = [exchanges.at(-1).id];
  const ids = (await Prerequisites.read(exchanges, new Set(wanted))).of(wanted);
  return exchanges.map(({ id }) => id).filter((id) => ids.has(id));
}

const logins = (...users) => users.map((user) => [user, 'POST /login']);

test("another user's writes to a record are played, with their logins and tokens, and nothing else of theirs", async () => {
  const token = secret();
  const played = await playedFor([
    ...logins('ann', 'bob', 'cy', 'dee'),
    ['ann', 'GET /news'],
    ['ann', 'POST /orders', { id: 11 }],
    ['ann', 'GET /form', { csrf_token: token }],
    ['ann', 'POST /orders?second', { id: 12 }, { csrf_token: token }],
    ['bob', 'PUT /orders/12'],
    ['dee', 'GET /orders/12'],
    ['dee', 'PUT /orders/11'],
    ['cy', 'GET /news'],
    ['cy', 'GET /orders/12'],
  ]);
  assert.deepEqual(played, [
    'ann POST /login',
    'bob POST /login',
    'cy POST /login',
    'ann GET /form',
    'ann POST /orders?second',
    'bob PUT /orders/12',
    'cy GET /news',
    'cy GET /orders/12',
  ]);
});

test('the records in the last answer count, and those in earlier ones do not', async () => {
  const start = [...logins('ann', 'bob'), ['ann', 'POST /orders', { id: 11 }], ['bob', 'GET /orders', [{ id: 11 }]]];
  assert.ok((await playedFor(start)).includes('ann POST /orders'));
  assert.deepEqual(await playedFor([...start, ['bob', 'GET /news']]), [
    'bob POST /login',
    'bob GET /orders',
    'bob GET /news',
  ]);
});

test('to use the same old record, page or setting ties no users together', async () => {
  const uuid = crypto.randomUUID();
  const visit = (user, id) => [
    [user, 'POST /login'],
    [user, 'GET /products', [{ id: uuid }]],
    [user, `GET /products/${uuid}`],
    [user, 'PUT /account/settings'],
    [user, 'POST /projects/1/issues', { id }, { product_id: 7 }],
  ];
  assert.deepEqual(
    (await playedFor([...visit('ann', 21), ...visit('bob', 22)])).filter((id) => id.startsWith('ann')),
    [],
  );
});
