import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { test } from 'node:test';
import { html, json, NOW, plain, typed, verdictOn } from '../../support/verdict.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const [A, B, C] = ['3f9a1c7be2d04a68', 'c07d52e91ab6f3e4', '9b8e7d6c5a4f3e21'];
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
/** One exchange, with the answers in the order app, baseline, mirror. */
const row = (app, baseline, mirror, line) => [app, mirror, { baseline, line }];
const valued = (app, baseline, mirror, line) => row(...[app, baseline, mirror].map((value) => json({ value })), line);
const footer = (line, ...ms) => row(...ms.map((each) => html(`<footer>Made in 0.00${each}s</footer>`)), line);
const ids = (...list) => json(list.map((id) => ({ id })));
const inBase36 = (number) => number.toString(36);
const withHeaders = (...all) => row(...all.map((headers) => json(1, 200, headers)));

/** Rows, the findings that they must give, and perhaps settings. */
const CASES = {
  'mirror and baseline agree': [[valued('Montag', 'Dienstag', 'Dienstag')], []],
  'app and mirror agree': [[valued('a', 'b', 'a')], []],
  'app and baseline agree, on what looks like a token': [
    [row(...[A, A, B].map((token) => json({ token })))],
    ['token changed'],
  ],
  'nobody agrees, on one sort': [[valued(A, B, C)], []],
  'one word varies, and the next is steady': [
    [valued(`${A} costs 5`, `${B} costs 5`, `${C} costs 6`)],
    ['value changed'],
  ],
  'a sentence varies': [[valued('Tea is ready', 'All good things must end', 'Never mind')], []],

  'another type': [[valued(1, 2, '3')], ['value type changed']],
  'a shorter token': [[valued(A, B, C.slice(8))], ['value changed']],
  'a token in another alphabet': [[valued(A, B, 'Zk3vQ9xW1mTqL8sB')], ['value changed']],
  'what a bug leaves': [[valued('Anna', 'Benjamin', 'undefined')], ['value changed']],
  'a number that is far off': [[valued(12, 15, 900)], ['value changed']],
  'the same, once the old version has given such a one': [[valued(12, 15, 900), valued(700, 14, 11)], []],
  'a mirror that stays while the baseline moves': [times(5, (at) => valued(at + 10, at + 20, 15.5)), ['value changed']],
  'a time within the slack': [[valued(...[0, DAY, DAY + 900].map((ms) => new Date(NOW + ms)))], [], { lagMs: DAY }],
  'a time beyond it': [
    [valued(...[0, DAY, DAY + HOUR].map((ms) => new Date(NOW + ms)))],
    ['value changed'],
    { lagMs: DAY },
  ],
  "a hex token that is all digits in the baseline's answer, under a time's name": [
    [row(...['88c9e7a27d', '5113708364', '85f412ffe0'].map((update) => json({ update })))],
    [],
  ],
  'a hex token where both old sides have a time': [
    [row(...['1900000000', '1900000002', '85f412ffe0'].map((expires) => json({ expires })))],
    ['expires changed'],
  ],
  'a list of a length that the old version never had': [[row(ids(1), ids(1, 2, 3), ids(1, 2))], ['[] missing']],
  'an item that both old sides have': [[row(ids(1, 2), ids(1, 2, 3), ids(2, 3))], ['[] missing']],
  'a list that all three shuffle': [[row(ids(1, 2, 3), ids(2, 3, 1), ids(3, 2, 1))], []],
  'a reversed list whose items have their own ids': [
    [
      row(
        ...[
          [A, 'xy'],
          [B, 'xy'],
          [C, 'yx'],
        ].map(([id, names]) => json([...names].map((name) => ({ id: id + name, name })))),
      ),
    ],
    ['[] reordered'],
  ],

  'drift and a wrong number, twice': [times(2, () => valued(12.5, 10, 11)), []],
  'the same three times': [times(3, () => valued(12.5, 10, 11)), ['value changed']],
  'a token that each side holds': [times(6, () => valued(A, B, C)), []],
  'a wrong price in a record that the app did not have': [
    [row(json([]), json([{ id: 1, price: 5 }]), json([{ id: 1, price: 6 }]))],
    ['[].price changed'],
  ],
  'one record has drifted, and all are wrong': [
    times(8, (at) => valued(at === 0 ? 3 : 5, 5, 6, `GET /products/${at}`)),
    ['value changed'],
  ],

  'agreeing by chance, where another route shows the footer to vary': [
    [footer('GET /a', 8, 8, 9), footer('GET /b', 7, 8, 7)],
    [],
  ],
  'five times on a route where it never did': [
    [...times(5, () => footer('GET /a', 8, 8, 9)), footer('GET /b', 7, 8, 7)],
    ['footer changed'],
  ],
  'more often than chance allows': [
    [valued(7, 8, 7, 'GET /p/0'), ...times(16, (at) => valued(8, 8, 9, `GET /p/${at + 1}`))],
    ['value changed'],
  ],
  'a key that varies on another route': [[valued(7, 8, 7, 'GET /a'), valued(8, 8, 9, 'GET /b')], ['value changed']],
  'an element that varies beside a like one': [
    [
      row(
        ...[
          [7, 5],
          [8, 5],
          [9, 6],
        ].map((pair) => html(pair.map((n) => `<div><b>${n}</b></div>`).join(''))),
      ),
    ],
    ['div > b changed'],
  ],

  'a footer under another body on each route': [
    [
      row(...[8, 8, 9].map((ms) => html(`<body class="wiki"><footer>Made in 0.00${ms}s</footer>`)), 'GET /a'),
      row(...[7, 8, 7].map((ms) => html(`<body class="forum"><footer>Made in 0.00${ms}s</footer>`)), 'GET /b'),
    ],
    [],
  ],
  'a picture that is drawn in text': [
    [
      row(
        ...[' __  _\n|  \\ / |\n|__/ |_|', ' ___   __\n/ _ \\ /_ |\n\\___/  |_|', '  _  ____\n | ||  __|\n |_||_|'].map(
          (art) => html(`<pre>${art}</pre>`),
        ),
      ),
    ],
    [],
  ],

  'each side names itself': [[valued('http://shop.test/a', 'http://main.test:8080/a', 'http://next.test:8080/a')], []],
  'the mirror names another host': [
    [valued('http://shop.test/a', 'http://main.test:8080/a', 'http://localhost:3000/a')],
    ['value changed'],
  ],
  'a new build': [[valued(...[A, A, B].map((hash) => `/assets/app-${hash}.js`))], []],
  "a clock's tick in a signed value": [[valued(...[0, 0, 1].map((late) => `a:${inBase36(NOW / 1000 + late)}:b`))], []],
  'the same letters, when they are not the time': [
    [valued(...[0, 0, 1].map((late) => `a:${inBase36(NOW / 1000 - 9000 + late)}:b`))],
    ['value changed'],
  ],
  "a number in a cookie's name varies": [
    [withHeaders(...[12, 15, 17].map((id) => ({ 'Set-Cookie': `edit${id}=1` })))],
    [],
  ],
  "a number in a cookie's name has changed": [
    [withHeaders(...[1, 1, 2].map((id) => ({ 'Set-Cookie': `sid${id}=1` })))],
    ['header:set-cookie.sid* changed'],
  ],
  "a clock's tick": [[valued('11:54:54', '11:54:54', '11:54:55')], []],
  'a stored time that is seconds off': [
    [valued(...[0, 0, 30_000].map((ms) => new Date(NOW + 9 * DAY + ms)))],
    ['value changed'],
    { lagMs: DAY },
  ],

  'the baseline stands in for an unknown answer': [
    [row(undefined, json({ token: A, n: 1 }), json({ token: B, n: 2 }))],
    ['n changed'],
  ],
  'and for a stale one': [[row({ status: 304 }, json({ n: 1 }), json({ n: 2 }))], ['n changed']],
  'the mirror serves what the baseline turns away': [[row(json(1), json(1, 401), json(1))], ['(status) changed']],
  'the baseline alone is down': [[row(json({ n: 1 }), plain('', 503), json({ n: 2 }))], ['n changed']],
  'any header is compared': [
    [withHeaders({ 'X-Total': '5' }, { 'X-Total': '5' }, { 'X-Total': '6' })],
    ['header:x-total changed'],
  ],
  "but not the transport's": [[withHeaders({ Server: 'a' }, { Server: 'a' }, { Server: 'b' })], []],
  'a lost cookie, beside a recording that has none': [
    [withHeaders({}, { 'Set-Cookie': 'sid=1' }, {})],
    ['header:set-cookie.sid missing'],
    { isRecorded: true },
  ],
  'a steady binary body': [[row(...[1, 1, 2].map((byte) => ({ body: Buffer.of(0, byte) })))], ['(body) changed']],
};

for (const [name, [rows, expected, settings]] of Object.entries(CASES)) {
  test(`${name}: ${expected.join() || 'no finding'}`, async () => {
    const { findings, report } = await verdictOn(rows, settings);
    assert.deepEqual([findings, report.compared], [expected, rows.length]);
  });
}

test('what the set-up did not reproduce, and a binary body that varies, are uncompared', async () => {
  const login = { status: 302, headers: { Location: '/login' } };
  const { report } = await verdictOn([
    row(json(1), json(1, 503), json(1, 503)),
    row(json(1), login, login),
    row(...[1, 2, 3].map((byte) => typed('application/pdf')(Buffer.of(0, byte)))),
  ]);
  const { not_reproduced, binary_varies } = report.uncompared;
  assert.deepEqual([report.compared, not_reproduced, binary_varies], [0, 2, 1]);
});

test("an example has each side's value, and the word that makes it a finding", async () => {
  const exampleOf = async (...rows) => {
    const { curl, answers, request, patterns, noise, ...values } = (await verdictOn(rows)).report.routes[0].findings[0]
      .example;
    return values;
  };
  assert.deepEqual(await exampleOf(valued('Mo 5', 'Di 5', 'Di 6')), {
    app: '"Mo 5"',
    baseline: '"Di 5"',
    copy: '"Di 6"',
    words: ['5', '6'],
  });
  assert.deepEqual(await exampleOf(row(undefined, json([5]), json([6]))), {
    app: '5',
    baseline: '5',
    copy: '6',
    words: ['5', '6'],
  });
});

const tokenOf = (seed) => createHash('sha1').update(seed).digest('base64url');

/** Answers that have two values in one place. */
const TWICE_IN_A_PLACE = {
  'a cookie that is set twice': (values) => json(1, 200, { 'Set-Cookie': values.map((value) => `sig=${value}`) }),
  'a phrase that comes twice': (values) => json({ note: values.map((value) => `signed ${value}`).join(', ') }),
};

for (const [name, answerOf] of Object.entries(TWICE_IN_A_PLACE)) {
  test(`in ${name}, a token that each side holds steady beside one that varies is no stuck mirror`, async () => {
    for (let run = 0; run < 100; run++) {
      const answer = (side, at) => answerOf([tokenOf(`${run} ${side}`), tokenOf(`${run} ${side} ${at}`)]);
      const rows = times(6, (at) => row(...['app', 'baseline', 'mirror'].map((side) => answer(side, at))));
      assert.deepEqual((await verdictOn(rows)).findings, [], `run ${run}`);
    }
  });

  test(`in ${name}, a mirror that stays on both tokens is found`, async () => {
    for (let run = 0; run < 100; run++) {
      const answer = (seed) => answerOf([tokenOf(`${run} ${seed} 1`), tokenOf(`${run} ${seed} 2`)]);
      const rows = times(6, (at) => row(answer(`app ${at}`), answer(`baseline ${at}`), answer('mirror')));
      assert.equal((await verdictOn(rows)).findings.length, 1, `run ${run}`);
    }
  });
}
