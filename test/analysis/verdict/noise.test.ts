import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { html, json, NOW, plain, verdictOn } from '../../support/verdict.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const [A, B] = ['3f9a1c7be2d04a68', 'c07d52e91ab6f3e4'];
const text = (value) => html(`<p>${value}</p>`);
const link = (href) => html(`<a href="${href}">x</a>`);
const field = (name) => (value) => json({ [name]: value });
const repeated = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const WRITE = { line: 'POST /' };

/** How a value is wrapped, the two values, the reason or `undefined` for a finding, and perhaps the lag and the request. */
const CASES = [
  [link, 'http://shop.test/a', 'http://next.test:8080/a', 'origin'],
  [link, 'http://localhost:3001/a', 'http://next.test:8080/a', 'origin', 0, { headers: { Host: '127.0.0.1:3000' } }],
  [link, '/in?to=https%3A%2F%2Fshop.test%2Fa', '/in?to=https%3A%2F%2Fnext.test%3A8080%2Fa', 'origin'],
  [link, 'https://shop.test/a', 'http://next.test:8080/a', 'origin', 0, { headers: { 'X-Forwarded-Proto': 'https' } }],
  [link, 'https://shop.test/a', 'http://next.test:8080/a'],
  [link, 'http://shop.test/a', 'http://next.test:8080/b'],
  [link, 'http://shop.test/a', 'http://other.test/a'],

  [text, '12/21/2026 11:54 AM', '12/21/2026 11:55 AM', 'timestamp'],
  [text, 'Dec. 21, 2026, 11:54 a.m.', 'Dec. 21, 2026, noon', 'timestamp', 6 * MINUTE],
  [text, '21 December 2026, at 11:54', '23 December 2026, at 14:54', 'timestamp', 2 * DAY + 3 * HOUR],
  [text, '2026/12/21 05:54', '2026/12/21 06:54', 'timestamp', HOUR],
  [text, '11:54:54', '11:54:55', 'timestamp'],
  [text, 'Mon Dec 21 2026 11:54:54 GMT+0000', 'Tue Dec 22 2026 11:54:55 GMT+0000', 'timestamp', DAY],
  [text, 'Mon Dec 21 11:54:54 UTC 2026', 'Mon Dec 21 12:54:54 UTC 2026', 'timestamp', HOUR],
  [text, 'Monday, December 21, 2026', 'Thursday, December 24, 2026', 'timestamp', 3 * DAY],
  [text, '21.12.2026 12:54', '20.01.2027 12:54', 'timestamp', 30 * DAY],
  [text, 'backup-20261221-115454.zip', 'backup-20261221-115455.zip', 'timestamp'],
  [text, 'less than a minute ago', '1 minute ago', 'timestamp'],
  [field('expires'), '2026-12-28T11:54:54Z', '2026-12-28T12:54:55Z', 'timestamp', HOUR],
  [field('at'), NOW / 1000, NOW / 1000 + 0.25, 'timestamp'],
  [field('at'), '2026-12-21T11:54:54Z', '2026-12-21T12:54:54Z'],
  [field('at'), '2026-12-21T11:54:54Z', '2026-12-21 11:54:55'],
  [field('born'), '1990-01-01T10:00:00Z', '1990-01-01T11:00:00Z', undefined, HOUR],
  [field('due'), '2026-12-25', '2026-12-26'],
  [field('balance'), 1_900_000_000, 1_900_000_010],
  [field('update_id'), 1_900_000_000, 1_900_000_001],
  [field('candidate'), 1_900_000_000, 1_900_000_001],
  [field('mandate_expires'), 1_900_000_000, 1_900_000_001, 'timestamp'],
  [text, '3 days ago', '4 days ago'],
  [text, 'Ready in 1 minute', 'Ready in 30 seconds'],

  [field('request_id'), A, B, 'random'],
  [field('nextCursor'), A, B, 'random'],
  [text, `Trace id: ${A}`, `Trace id: ${B}`, 'random'],
  [link, '/a?tok=5a029c', '/a?tok=118273', 'random'],
  [(name) => html(`<form name="${name}"></form>`), 'form-88715613', 'form-10293847', 'random'],
  [field('id'), randomUUID(), randomUUID(), 'random', 0, WRITE],
  [field('id'), randomUUID(), randomUUID()],
  [field('token'), A, 'undefined'],
  [field('token'), A, ''],
  [field('token'), A, '0000000000000000'],
  [field('ticket'), '12345678', '87654321'],
  [(id) => json({ session: { user: id } }), A, B],
  [field('id'), A, B, undefined, 0, { ...WRITE, body: `{"id":"${A}"}` }],
  [link, `/a?b=R%26D&sig=${A}`, `/a?b=R&D&sig=${B}`],
  [field('key'), 'orderConfirmed', 'orderCancelled'],
  [field('total'), '12345678', '87654321', undefined, 0, WRITE],
  [link, `/pay/${A}/price/12`, `/pay/${B}/price/13`],
  [(colour) => html(`<p style="color:#${colour}">x</p>`), 'a1b2c3ff', '0d9e8f77'],
  [text, `token ${A} costs 12`, `token ${B} costs 13`],

  [link, `/assets/app-${A}.css`, `/assets/app-${B}.css`, 'build'],
  [link, '/assets/index-BdK3x_9a.js', '/assets/index-C-7hQz1L.js', 'build'],
  [link, '/app.css?1716336000', '/app.css?1716339999', 'build'],
  [field('buildId'), A, B, 'build'],
  [link, `/assets/app-${A}.css`, `/assets/print-${B}.css`],
  [link, '/img/product-10000001.jpg', '/img/product-10000002.jpg'],
  [link, '/kettle.jpg?w=80&h=60', '/kettle.jpg?w=80&h=6'],
  [(name) => html(`<p class="note ${name}">x</p>`), 'Note_root__a3F9x', 'Note_root__Zq-7b', 'build'],
  [(name) => html(`<p class="${name}">x</p>`), 'sc-bdVaJa iXyZab', 'sc-gsTCUz kPqRst', 'build'],
  [(name) => html(`<p class="${name}">x</p>`), 'card__title', 'card__price'],
  [(hash) => html(`<script src="/a.js" integrity="sha256-${hash}"></script>`), A, B],
  [(hash) => html(`<script>start("${hash}"); go();</script>`), A, B, 'build'],
  [(id) => html(`<script>load({ chunkId: ${id} });</script>`), 17, 204, 'build'],
  [text, 'Friday, March 14, 2031', 'Thursday, March 14, 2031'],
  [field('version'), '1.2.3', '1.2.4'],
];

for (const [wrap, app, copy, reason, lagMs, request] of CASES) {
  test(`${app} against ${copy} is ${reason ?? 'a finding'}`, async () => {
    const { findings, noise } = await verdictOn([[wrap(app), wrap(copy), request]], { lagMs });
    assert.deepEqual([findings.length, noise.map((line) => line.split(' ').at(-1))], reason ? [0, [reason]] : [1, []]);
  });
}

test("a stored second or minute is a time only where it is what each side's clock read at one write", async () => {
  const part = (name) => (value) => html(`<input name="${name}" value="${value}"><div class="${name}">${value}</div>`);
  const findingsOf = async (wrap, app, copy) =>
    (
      await verdictOn(
        [
          [json(1), json(1), WRITE],
          [wrap(app), wrap(copy)],
        ],
        { lagMs: 7500 },
      )
    ).findings.length;
  const [own, others] = [
    [
      [part('ss'), 54, '01'],
      [part('minute'), 54, 55],
    ],
    [
      [part('ss'), 54, '02'],
      [part('ss'), 53, '00'],
      [part('minute'), 25, 26],
      [part('stock'), 54, 55],
    ],
  ];
  for (const row of own) assert.equal(await findingsOf(...row), 0);
  for (const row of others) assert.equal(await findingsOf(...row), 2);
});

const load = (at) => json({ load: at + 10.5 });
const card = (visitors, price) => html(`<div><span>${visitors}</span></div><div><span>${price}</span></div>`);
const items = (ids) => json({ items: ids.map((id) => ({ id, name: `item ${id}` })) });
const fourFrom = (at) => repeated(4, (place) => 100 + at * 4 + place);

/** Rows, and the findings that they must give. */
const HISTORIES = {
  'three pairs teach': [repeated(4, (at) => [load(at), load(at + 20)]), []],
  'random picks, of which one is on both sides in another place': [
    repeated(6, (at) => [items(fourFrom(at)), items([...fourFrom(at + 20).slice(1), fourFrom(at)[0]])]),
    [],
  ],
  'a list that is new each time, and that the mirror gives backwards': [
    repeated(6, (at) => [items(fourFrom(at)), items(fourFrom(at).reverse())]),
    ['items[] reordered'],
  ],
  'two pairs do not': [repeated(3, (at) => [load(at), load(at + 20)]), ['load changed']],
  'a value that mostly stays is not learned': [
    repeated(12, (at) => [load(Math.min(at, 4)), load(at + 20)]),
    ['load changed'],
  ],
  'a write by the same client teaches nothing': [
    repeated(12, (at) =>
      at % 2 ? [json(1), json(1), { line: 'POST /pay' }] : [load(at), load(at + 20), { line: 'GET /me' }],
    ),
    ['load changed'],
  ],
  "nor does another's to an overlapping path": [
    repeated(12, (at) =>
      at % 2
        ? [json(1), json(1), { line: 'PUT /stock/1', headers: { Cookie: 'a=1' } }]
        : [load(at), load(at + 20), { line: 'GET /stock' }],
    ),
    ['load changed'],
  ],
  "another's write elsewhere is no matter": [
    repeated(12, (at) =>
      at % 2
        ? [json(1), json(1), { line: 'PUT /cart', headers: { Cookie: 'a=1' } }]
        : [load(at), load(at + 20), { line: 'GET /stock' }],
    ),
    [],
  ],
  'a mirror that stays on one value': [repeated(5, (at) => [load(at), load(2.25)]), ['load changed']],
  'a mirror that stays on one of two values': [
    repeated(12, (at) => [json({ on: at % 2 === 0 }), json({ on: true })]),
    ['on changed'],
  ],
  'a mirror with a constant token': [
    repeated(5, () => [json({ token: randomUUID() }), json({ token: '7c9e6679-7425-40de-944b-e07fc1f90ae7' })]),
    ['token changed'],
  ],
  'a token that is constant on each side': [repeated(9, () => [json({ token: A }), json({ token: B })]), []],
  'a learned word excuses no other word': [
    repeated(6, (at) => [text(`Seen ${at} times, costs 5`), text(`Seen ${at + 9} times, costs 6`)]),
    ['p changed'],
  ],
  'a learned element excuses no like one': [
    repeated(6, (at) => [card(at, 5), card(at + 9, 6)]),
    ['div > span changed'],
  ],
  'and is learned beside it': [repeated(6, (at) => [card(at, 5), card(at + 9, 5)]), []],
  'a whole line is never learned': [repeated(6, (at) => [plain(`${at}`), plain(`${at + 9}`)]), ['(line 1) changed']],
  'a word of a line is': [repeated(6, (at) => [plain(`load ${at}`), plain(`load ${at + 9}`)]), []],
  'a random value is withdrawn once the sides agree': [
    [
      [json({ sum: A }), json({ sum: B }), WRITE],
      [json({ sum: A }), json({ sum: A }), WRITE],
    ],
    ['sum changed'],
  ],
  'a key that the app repeats is data': [repeated(2, () => [json({ key: A }), json({ key: B })]), ['key changed']],
  'a learned number is of the same sort': [repeated(6, (at) => [load(at), load(at * 1e4 + 9000)]), ['load changed']],
  'a hex token that is all digits once is no time, whatever its name': [
    repeated(6, (at) => [at === 3 ? '5113708364' : `${at}8c9e7a27d`, `${at}5f412ffe0`].map(field('update'))),
    [],
  ],
  'a time that the clock rejects is never learned': [
    repeated(6, (at) => [json({ at: new Date(NOW + at * 1000) }), json({ at: new Date(NOW + DAY + at * 1000) })]),
    ['at changed'],
  ],
  'a place that varies for one target is steady for another': [
    repeated(9, (at) =>
      at < 6 ? [load(at), load(at + 20), { line: 'GET /p/1' }] : [load(1), load(2), { line: 'GET /p/2' }],
    ),
    ['load changed'],
  ],
  'the mirror lacks a file that its own page names later': [
    [
      [plain('x'), plain('', 404), { line: `GET /assets/logo-${A}.png` }],
      repeated(2, () => html(`<img src="/assets/logo-${A}.png">`)),
    ],
    ['(status) changed'],
  ],
  'a build id that is not constant': [
    [A, B].map((id) => [json({ commit: id }), json({ commit: `${id.slice(8)}9b8e7d6c` }), { line: `GET /c/${id}` }]),
    ['commit changed'],
  ],
  'a status that the app also gives': [
    repeated(8, (at) => [json(1, at % 2 ? 200 : 429), json(1, at % 2 ? 429 : 200)]),
    [],
  ],
  'a status that it does not': [
    repeated(8, (at) => [json(1, at % 2 ? 200 : 429), json(1, at % 2 ? 404 : 403)]),
    ['(status) changed'],
  ],
  'a 5xx that it also gives': [
    repeated(8, (at) => [json(1, at % 2 ? 200 : 500), json(1, at % 2 ? 500 : 200)]),
    ['(status) changed'],
  ],
  'the mirror lacks a file that its own page names': [
    [
      [html(`<script src="/app-${A}.js"></script>`), html(`<script src="/app-${A}.js"></script>`)],
      [plain('x'), plain('', 404), { line: `GET /app-${A}.js` }],
    ],
    ['(status) changed'],
  ],
};

for (const [name, [rows, expected]] of Object.entries(HISTORIES))
  test(`${name}: ${expected.join() || 'no finding'}`, async () =>
    assert.deepEqual((await verdictOn(rows)).findings, expected));
