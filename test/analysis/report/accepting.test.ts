import assert from 'node:assert/strict';
import { test } from 'node:test';
import { causesOf } from '../../../src/analysis/report/causes.ts';
import { Accepts } from '../../../src/analysis/report/gate/accepts.ts';
import { acceptText, ignoreOption } from '../../../src/analysis/report/remedies.ts';
import { readAcceptFile } from '../../../src/config/accept-file.ts';
import { folder, ROOT } from '../../support/files.ts';
import { html, json, verdictOn } from '../../support/verdict.ts';

const fromText = (text) => readAcceptFile(`${folder({ 'accepted.txt': text })}/accepted.txt`);
const accepting = ({ entries, untested }) => ({ report: { accepts: new Accepts(entries, untested) } });
const offered = async (rows) =>
  causesOf((await verdictOn(rows)).report)
    .map(acceptText)
    .join('\n');
const cart = (old, next) => [json(old), json(next), { line: 'GET /cart' }];
const table = (...cells) => html(`<table><tr>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr></table>`);
const token = () => crypto.randomUUID();

// Each has the traffic, the line that is offered for it, and traffic that this line must not accept.
const CASES = {
  'one value': [
    () => [cart({ total: 3900 }, { total: 4900 })],
    'GET /cart | total | changed | 3900 -> 4900',
    [cart({ total: 3900 }, { total: 490000 })],
  ],
  'one value, which a later exchange must have too': [
    () => [cart({ total: 3900 }, { total: 4900 })],
    'GET /cart | total | changed | 3900 -> 4900',
    [cart({ total: 3900 }, { total: 4900 }), cart({ total: 3900 }, { total: 1 })],
  ],
  'another old value': [
    () => [cart({ total: 3900 }, { total: 4900 })],
    'GET /cart | total | changed | 3900 -> 4900',
    [cart({ total: 12 }, { total: 4900 })],
  ],
  'several values': [
    () => [cart({ total: 1 }, { total: 2 }), cart({ total: 3 }, { total: 4 })],
    'GET /cart | total | changed | * -> *',
    [cart({ total: 1 }, { total: null })],
  ],
  'one word of a text': [
    () => [[html('<p>Shop Inc</p>'), html('<p>Shop Ltd</p>')]],
    'GET / | p | changed | * Inc -> * Ltd',
    [[html('<p>Shop Inc</p>'), html('<p>Stop Ltd</p>')]],
  ],
  'another route': [() => [cart({ a: 1 }, {})], 'GET /cart | a | missing | 1 -> (none)', [[json({ a: 1 }), json({})]]],
  'a new element with a token in it': [
    () => [[html('<main></main>'), html(`<main><a href="/help" data-view="${token()}">Help</a></main>`)]],
    'GET / | main > a | added | (none) -> <a href="/help" data-view="*">Help</a>',
    [[html('<main></main>'), html('<main><a href="/debug">Dump</a></main>')]],
  ],
  'a secret': [
    () => [cart({ password: 'first-one' }, { password: 'other-one' })],
    'GET /cart | password | changed | * -> *',
    [cart({ password: 'first-one' }, {})],
  ],
  'a status': [
    () => [[json({}), json({}, 410)]],
    'GET / | (status) | changed | 200 -> 410',
    [[json({}), json({}, 500)]],
  ],
  'a column': [
    () => [
      [table('cup', 5), table('cup', 6)],
      [table('mug', 7), table('mug', 8)],
    ],
    'GET / | tr > td | changed in column 2 | * -> *',
    [[table('cup', 5), table('pan', 5)]],
  ],
  'a value with the signs of the format': [
    () => [cart({ rule: 'none' }, { rule: "a | b -> it's #1" })],
    `GET /cart | rule | changed | "none" -> '"a | b -> it''s #1"'`,
    [cart({ rule: 'none' }, { rule: 'a' })],
  ],
  'a star that is meant': [
    () => [[html('<p>own</p>'), html('<p>*</p>')]],
    "GET / | p | changed | own -> '*'",
    [[html('<p>own</p>'), html('<p>all</p>')]],
  ],
};

for (const [name, [rows, line, others]] of Object.entries(CASES)) {
  test(`the offered line accepts its finding, and no other: ${name}`, async () => {
    assert.equal(await offered(rows()), line);
    const options = accepting(await fromText(`${line}  # intended\n`));
    assert.deepEqual((await verdictOn(rows(), options)).findings, []);
    assert.notDeepEqual((await verdictOn(others, options)).findings, []);
  });
}

test('a stored file of lines still accepts what it did', async () => {
  const file = await readAcceptFile(`${ROOT}/test/fixtures/version-1-accept-lines/accepted.txt`);
  const rows = [
    cart(
      { total: 3900, note: 'Shop Inc', colour: '#fff' },
      { total: 4900, note: 'Shop Ltd', colour: '#eee', nickname: 'x' },
    ),
    [json({}), json({}, 410), { line: 'POST /coupons' }],
  ];
  const { findings, noise } = await verdictOn(rows, accepting(file));
  assert.deepEqual([findings, noise.length], [[], 5]);
  assert.deepEqual(file.untested, [{ route: 'GET /invoices/:id', gaps: ['binary_varies'] }]);
});

test('a value may be spelled out whole', async () => {
  const options = accepting(await fromText('GET / | p | changed | Shop Inc → Shop Ltd'));
  assert.deepEqual((await verdictOn([[html('<p>Shop Inc</p>'), html('<p>Shop Ltd</p>')]], options)).findings, []);
});

test('a mistake is named with its line', async () => {
  for (const [line, message] of [
    ['/cart | total | changed | 1 -> 2', /line 3: it does not begin with a route/],
    ['GET /cart | total | 1 -> 2', /line 3: it is not four parts/],
    ['GET /cart | total | altered | 1 -> 2', /line 3: its kind must be one of/],
    ['GET /cart | colour | changed | red -> #fff', /line 3: a value is missing/],
    ['GET /cart | untested | boredom', /line 3: "boredom" is no reason/],
  ])
    await assert.rejects(fromText(`# Why\n\n${line}\n`), message);
});

test('the offered ignore covers only its route, and one that matches nothing is named', async () => {
  const rows = ['GET /cart', 'GET /quote'].map((line) => [json({ total: 1 }), json({ total: 2 }), { line }]);
  const [{ occurrences }] = causesOf((await verdictOn(rows)).report);
  assert.equal(ignoreOption(occurrences[0]), "--compare-ignore 'GET /cart | $.total'");
  const ignores = ['GET /cart | $.total', 'GET /quote | totl'];
  const { report } = await verdictOn(rows, { ignores, report: { ignores: () => ignores } });
  assert.deepEqual(
    report.routes.map(({ route, different }) => [route, different]),
    [
      ['GET /quote', 1],
      ['GET /cart', 0],
    ],
  );
  assert.deepEqual(report.unusedIgnores, ['GET /quote | totl']);
});
