import assert from 'node:assert/strict';
import { test } from 'node:test';
import { summarize } from '../../../src/analysis/report/summary.ts';
import { seeded } from '../../support/board.ts';
import { html, json, verdictOn } from '../../support/verdict.ts';

const [A, B, C, D] = ['3f9a1c7be2d04a68', 'c07d52e91ab6f3e4', '9b8e7d6c5a4f3e21', '71e0b4d9c2a8f635'];
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
/** One exchange, with the answers in the order app, baseline, mirror, and perhaps a second baseline. */
const row = ([app, baseline, mirror, second], line) => [app, mirror, { baseline, second, line }];
const valued = (values, line) =>
  row(
    values.map((value) => json({ value })),
    line,
  );
const status = (statuses) => row(statuses.map((each) => json({}, each)));

let lastPick = 100;
/** Five picks for each side, of which no two answers share one. */
const picks = (show, sides = 3) =>
  row(
    times(sides, (side) =>
      show(
        times(5, () => ++lastPick),
        side === 2,
      ),
    ),
  );
const products = (more) => (ids, isMirror) =>
  json(ids.map((id) => ({ id, title: `Tea ${id}`, ...more(id, isMirror) })));
const script = (code) => html(`<p>Tea</p><script>${code}</script>`);

/** Rows, and the findings that they must give. */
const CASES = {
  'two baselines agree, on data that has drifted': [[valued([12.5, 10, 11, 10])], ['value changed']],
  'and where the mirror gives what the app did': [[valued([39, 42, 39, 42])], ['value changed']],
  'and on what looks like a token': [[valued([C, A, B, A])], ['value changed']],
  'the mirror agrees with the second baseline': [times(6, () => valued([1, 1, 2, 2])), []],
  'each baseline holds a value of its own': [times(6, () => valued(['Otter', 'Heron', 'Badger', 'Marten'])), []],
  'each has its own folder': [times(6, () => valued(['/srv/a', '/srv/main', '/srv/candidate', '/srv/main2'])), []],
  'each has its own host': [[valued(['shop.test', 'main.test:8080', 'next.test:8080', 'twin.test:8080'])], []],
  'nobody agrees, and the mirror has another sort': [[valued([A, B, 'undefined', D])], ['value changed']],
  'two baselines, and no answer of the app': [
    [row([undefined, ...[A, B, A].map((token) => json({ token }))])],
    ['token changed'],
  ],
  'one of two baselines gives no answer': [[row([json(1), json(1), json(2), 'missing'])], ['$ changed']],
  'the first of them': [[row([json(1), 'missing', json(2), json(1)])], ['$ changed']],

  'a fix is undone, for three identical requests': [times(3, () => valued([39, 42, 39])), ['value changed']],
  'for two': [times(2, () => valued([39, 42, 39])), []],
  'for three with an agreement between': [[39, 39, 42, 39].map((mirror) => valued([39, 42, mirror])), []],
  'a new field is gone again': [times(3, () => row([json({}), json({ vat: 3 }), json({})])), ['vat missing']],
  'a token that the app and the mirror share': [times(6, () => valued([A, B, A])), []],
  'a flag is inverted, and a third of the records have drifted': [
    times(15, (at) => valued([at % 3 > 0, true, false], `GET /products/${at}`)),
    ['value changed'],
  ],
  'the same in one list': [
    [row([(id) => id % 3 > 0, () => true, () => false].map((isOn) => json(times(15, (id) => ({ id, on: isOn(id) })))))],
    ['[].on changed'],
  ],
  'a 404 for a record that the app did not have yet': [[status([404, 200, 404])], ['(status) changed']],
  'a 404 that the second baseline gives too': [[status([200, 200, 404, 404])], []],

  'picks whose values vary': [times(3, () => picks(products((id) => ({ price: id })))), []],
  'picks whose prices are null': [
    [picks(products((id, isMirror) => ({ price: isMirror ? null : id })))],
    ['[].price type changed'],
  ],
  'picks that have lost a key, beside two baselines': [
    [
      picks(
        products((id, isMirror) => (isMirror ? {} : { price: id })),
        4,
      ),
    ],
    ['[].price missing'],
  ],
  'picks of which only some have a key, or a value': [
    times(12, () =>
      picks(products((id) => ({ ...(id % 4 === 0 && { sale: true }), note: id % 7 === 0 ? null : 'Hot' }))),
    ),
    [],
  ],
  'picks that have lost an element': [
    [
      picks((ids, isMirror) =>
        html(`<ul>${ids.map((id) => `<li><h3>Tea ${id}</h3>${isMirror ? '' : `<b>${id}</b>`}</li>`).join('')}</ul>`),
      ),
    ],
    ['li > b missing'],
  ],

  'a word beside a nonce': [
    [
      row(
        [`'nonce-${A}'`, `'nonce-${B}'`, `'nonce-${C}' 'unsafe-inline'`].map((sources) =>
          json(1, 200, { 'Content-Security-Policy': `script-src ${sources}; img-src *` }),
        ),
      ),
    ],
    ['header:content-security-policy changed'],
  ],
  'a URL that is encoded twice beside a state': [
    [
      row(
        [
          [A, 1],
          [B, 1],
          [C, 2],
        ].map(([state, rounds]) => ({
          status: 302,
          headers: {
            Location: `https://id.test/auth?state=${state}&back=${times(rounds, () => 0).reduce(encodeURIComponent, 'https://shop.test/in')}`,
          },
        })),
      ),
    ],
    ['header:location changed'],
  ],
  'a script in JSON that holds markup': [
    [
      row(
        [A, B, C].map((id) => json({ run: `add(${JSON.stringify(`<b onclick="return open('${id}')">Open</b>`)});` })),
        'POST /',
      ),
    ],
    [],
  ],
  "a script's object whose keys come in any order": [
    [
      row(
        ['{"a":"x","b":{"c":1,"d":"y"}}', '{"b":{"c":1,"d":"y"},"a":"x"}', '{"b":{"d":"y","c":1},"a":"x"}'].map(
          (data) => script(`init(${data}); go();`),
        ),
      ),
    ],
    [],
  ],
  'a changed and a lost key in it': [
    [
      row(
        ['{"a":"x","b":1,"c":2}', '{"c":2,"b":1,"a":"x"}', '{"b":5,"a":"x"}'].map((data) =>
          script(`init(${data}); go();`),
        ),
      ),
    ],
    ['script b changed', 'script c missing'],
  ],
  "a page's own timings, which agree by chance": [
    [
      [8, 8, 9],
      [7, 7, 120],
      [9, 8, 7],
    ].map((ms, at) =>
      row(
        ms.map((each) => script(`set({responseTime: ${each}, cputime: "0.00${each}"})`)),
        `GET /${'abc'[at]}`,
      ),
    ),
    [],
  ],
  'a setting under such a name': [
    times(3, () => row([5, 5, 50].map((ms) => script(`set({maxLoadTime: ${ms}})`)))),
    ['script maxLoadTime changed'],
  ],
  'two new records that every side has sorted by its own ids': [
    [
      row(
        [
          [A, 'oak', B, 'elm'],
          [D, 'oak', C, 'elm'],
          [`0${A.slice(1)}`, 'elm', `f${B.slice(1)}`, 'oak'],
        ].map(([id, name, other, otherName]) =>
          json([
            { id, name },
            { id: other, name: otherName },
          ]),
        ),
        'POST /',
      ),
    ],
    [],
  ],
  'where the app has not': [
    [
      row(
        [
          [B, 'oak', A, 'elm'],
          [D, 'oak', C, 'elm'],
          [`0${A.slice(1)}`, 'elm', `f${B.slice(1)}`, 'oak'],
        ].map(([id, name, other, otherName]) =>
          json([
            { id, name },
            { id: other, name: otherName },
          ]),
        ),
        'POST /',
      ),
    ],
    ['[] reordered'],
  ],
  "each side's own host or port in a cookie's name": [
    [
      row(
        [
          ['shop_test', ''],
          ['main_test_8080', '_8080'],
          ['next_test_8080', '_8080'],
        ].map(([host, port]) => json(1, 200, { 'Set-Cookie': [`auth-${host}=1`, `sid${port}=1`] })),
      ),
    ],
    [],
  ],
  'a chunk that is named by a hash alone': [
    [
      row(
        ['Qx7-Lm2Z', 'Qx7-Lm2Z', 'tolurame'].map((name) => html(`<script src="/static/chunks/${name}.js"></script>`)),
      ),
    ],
    [],
  ],
  "a WebSocket's route that is gone": [[status([101, 400, 404])], ['(status) changed']],
  'one that both versions still have': [[status([101, 400, 400])], []],
};

for (const [name, [rows, expected]] of Object.entries(CASES)) {
  test(`${name}: ${expected.join() || 'no finding'}`, async () => {
    assert.deepEqual((await verdictOn(rows)).findings, expected);
  });
}

test('an excuse covers only the token without a baseline too', async () => {
  const policy = (sources) => json(1, 200, { 'Content-Security-Policy': `script-src ${sources}` });
  const rows = times(8, (at) => [policy(`'nonce-${A}${at}'`), policy(`'nonce-${B}${at}' 'unsafe-inline'`)]);
  assert.deepEqual((await verdictOn(rows)).findings, ['header:content-security-policy changed']);
});

test('a coin that every side tosses is seldom taken for drift', async () => {
  let falseFindings = 0;
  for (let run = 0; run < 40; run++) {
    const random = seeded(run);
    const rows = times(40, (at) =>
      valued(
        times(3, () => random(2) === 0),
        `GET /coins/${at % 2}`,
      ),
    );
    falseFindings += (await verdictOn(rows)).findings.length;
  }
  assert.ok(falseFindings <= 2, `${falseFindings} of 40`);
});

test('the verdict says once that a second baseline would settle noise, but not for a token', async () => {
  const said = async (...rows) => summarize((await verdictOn(rows)).report).details.match(/second baseline/g)?.length;
  assert.equal(await said(valued([12.5, 10, 11]), valued([39, 42, 39], 'GET /b')), 1);
  assert.equal(await said(valued([A, B, C])), undefined);
  assert.equal(await said(valued([1, 2, 3, 4])), undefined);
});

const FAILURES = {
  GraphQL: [json({ data: { paint: 'red' } }), json({ data: null, errors: [{ message: 'No such shelf' }] })],
  'JSON-RPC': [json({ id: 1, result: 5, error: null }), json({ id: 1, error: { code: -32000 } })],
  'a batch': [json({ responses: [{ status: 201 }] }), json({ responses: [{ status: 404 }] })],
  'a form that is shown again': [{ status: 302, headers: { Location: '/orders/7' } }, html('<p>Name is taken</p>')],
};

for (const [name, [served, failed]] of Object.entries(FAILURES)) {
  test(`in ${name}, failing alike is not agreeing, unless the app failed too`, async () => {
    const { report } = await verdictOn([
      row([served, failed, failed], 'POST /'),
      row([failed, failed, failed], 'POST /'),
    ]);
    assert.deepEqual([report.uncompared.not_reproduced, report.compared], [1, 1]);
  });
}

test('the pages of an app with one entry point are routes of their own', async () => {
  const targets = [
    '/?_task=mail&_action=list&_page=2',
    '/?_action=list&_task=mail',
    '/index.php?route=shop/cart/7&q=tea',
    '/orders/7/lines?action=sort',
  ];
  const { report } = await verdictOn(targets.map((target) => [json(1), json(1), { line: `GET ${target}` }]));
  assert.deepEqual(
    report.routes.map(({ route }) => route),
    ['GET / (_action=list&_task=mail)', 'GET /index.php (route=shop/cart/:id)', 'GET /orders/:id/lines'],
  );
});
