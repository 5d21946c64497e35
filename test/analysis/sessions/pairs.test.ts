import assert from 'node:assert/strict';
import { test } from 'node:test';
import { by, followSteps, hidden, redirect, withForm, withJson } from '../../support/following.ts';
import { html, json } from '../../support/verdict.ts';

const [X, Y, Z] = ['3f9a1c7be2d04a683f9a', 'c07d52e91ab6f3e4c07d', '9b8e7d6c5a4f3e219b8e'];
const both = (request, answerWith, app, mirror) => [request, answerWith(app), answerWith(mirror)];
const creates = (app, mirror, line = 'POST /orders') => both(line, (id) => json({ id }, 201), app, mirror);
const shows = (make, app, mirror, request = 'GET /page') => both(request, (value) => html(make(value)), app, mirror);
const link = (make) => (value) => `<a href="${make(value)}">Open</a>`;
const multipart = (head, value) => ({
  line: 'POST /upload',
  headers: { 'Content-Type': 'multipart/form-data; boundary=b' },
  body: `--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n${value}\r\n--b--\r\n`,
});

/** Each is given for the app's id and for the mirror's. */
const REQUESTS_WITH_ID = {
  'a path': (id) => `GET /orders/${id}.json`,
  'a slug': (id) => `GET /orders/${id}-my-title`,
  'a path inside a query': (id) => `GET /?route=%2Fv2%2Forders%2F${id}`,
  'a relative path inside a query': (id) => `GET /index.php?q=orders/${id}`,
  'a query with semicolons': (id) => `GET /show?page=7;order_id=${id};count=7`,
  'a bare id, under a path that ends in an action': (id) => `GET /orders/details?do=reply;id=${id}`,
  'a filter with an operator': (id) => `GET /items?where[order][eq]=${id}&order_id__in=${id},3&order[count]=7`,
  'a filter with any word after its resource': (id) => `GET /items?filter[order][oneOf]=${id}`,
  'a filter in JSON': (id) => withJson('POST /search', { order: { $in: [id], floor: 7 } }),
  'a field beside its type': (id) => withForm('POST /likes', `target_id=${id}&target_type=Order&user_id=7`),
  'a field beside the name of its column': (id) => `GET /items?f[0][field]=order_id&f[0][value]=${id}&f[1][value]=7`,
  'a list of objects with types': (id) =>
    withJson('POST /batch', [
      { id: 7, type: 'users' },
      { id, type: 'orders' },
    ]),
  'a list': (id) => `GET /show?order_ids=${id},3`,
  'a compound': (id) => withForm('POST /lock', `locked[]=order-${id}`),
  'a JSON key': (id) => withJson('POST /sync', { orders: { [id]: 7 }, scores: { 7: 7 } }),
  'a multipart field with a type': (id) => multipart('name="order_id"\r\nContent-Type: text/plain; charset=UTF-8', id),
};

for (const [name, requestWith] of Object.entries(REQUESTS_WITH_ID)) {
  test(`a created id is replaced in ${name}`, async () => {
    const { last } = await followSteps([creates(7, 507), [requestWith(7)]]);
    const { line = requestWith(507), body = '' } = requestWith(507);
    assert.deepEqual([last.line, last.body], [line, body]);
  });
}

for (const [app, mirror] of [
  ['q7F3k9Zx', 'B2n8Xc4w'],
  ['oqYHm8Z1Py', 'BnUxRZXm8x'],
  ['40317292', '9fc04e1a'],
  ['bavoketima', 'rvkhzqyblv'],
]) {
  test(`a created id such as ${app} is replaced wherever it stands, and is :id in a route`, async () => {
    const sending = (id) => withJson(`PUT /members/${id}`, { readers: { [id]: 1 }, filter: `by = "${id}"`, to: [id] });
    const steps = [creates(app, mirror, 'POST /members'), [sending(app), json({ n: 1 }), json({ n: 100 })]];
    const { last, findings } = await followSteps(steps);
    const { line, body } = sending(mirror);
    assert.deepEqual([last.line, last.body, findings], [line, body, ['PUT /members/:id n']]);
  });
}

/** Steps, and the line and the body of the last copy. */
const REPLACED = {
  'an id that a write through a query created': [
    [creates(7, 507, 'POST /?route=/v2/orders'), ['GET /orders/7']],
    'GET /orders/507',
  ],
  'a bare id in a link that names its resource, for another user': [
    [both('POST /submit', (id) => redirect(`/tickets/show?id=${id}`), 2, 502), [by('bob', 'GET /tickets/reply?id=2')]],
    'GET /tickets/reply?id=502',
  ],
  "an old record's id of ten characters, as a key": [
    [both('GET /me', (id) => json({ id }), 'oqYHm8Z1Py', 'BnUxRZXm8x'), [withJson('PUT /a', { oqYHm8Z1Py: 1 })]],
    'PUT /a {"BnUxRZXm8x":1}',
  ],
  'an id of digits against one of letters': [
    [both('POST /posts', (id) => redirect(`/posts/${id}`), '1712345678', 'deadbeefca'), ['GET /posts/1712345678']],
    'GET /posts/deadbeefca',
  ],
  'a short link': [[both('POST /', (id) => redirect(`/${id}`), 'Xy3k', 'a9Qp'), ['GET /Xy3k']], 'GET /a9Qp'],
  'the start of a hash': [[creates(X, Y), [`GET /info/${X.slice(0, 8)}`]], `GET /info/${Y.slice(0, 8)}`],
  'a long id under any name': [[creates(X, Y), [`GET /file?page=${X}`]], `GET /file?page=${Y}`],
  'a number that was deleted and given again': [
    [creates(7, 507), ['DELETE /orders/7'], creates(7, 508), ['GET /orders/7']],
    'GET /orders/508',
  ],
  'a number that was deleted, mentioned and given again': [
    [
      creates(7, 507),
      ['DELETE /orders/7'],
      both('POST /audit', (id) => json({ order_id: id }), 7, 507),
      creates(7, 508),
      ['GET /orders/7'],
    ],
    'GET /orders/508',
  ],
  'a slug that was deleted and given again': [
    [
      creates('red-kettle', 'red-kettle-two'),
      ['DELETE /orders/red-kettle'],
      both('POST /orders', (id) => redirect(`/orders/${id}`), 'red-kettle', 'red-kettle-three'),
      ['GET /orders/red-kettle'],
    ],
    'GET /orders/red-kettle-three',
  ],
  "a slug, where the mirror's is one that the app has for another record": [
    [
      creates('red-kettle', 'blue-kettle'),
      both('POST /orders', (id) => redirect(`/orders/${id}`), 'green-teapot', 'red-kettle'),
      ['GET /orders/green-teapot'],
    ],
    'GET /orders/red-kettle',
  ],
  'also where only a redirect has named that record so far': [
    [
      both('POST /orders', (id) => redirect(`/orders/${id}`), 'red-kettle', 'blue-kettle'),
      both('POST /orders', (id) => redirect(`/orders/${id}`), 'green-teapot', 'red-kettle'),
      ['GET /orders/green-teapot'],
    ],
    'GET /orders/red-kettle',
  ],
  'a deleted id that a draft has again, for everyone once it is saved': [
    [
      creates(7, 507),
      ['DELETE /orders/7'],
      shows(hidden('order_id'), 7, 508),
      [withForm('POST /save', 'order_id=7')],
      [by('bob', 'GET /orders/7')],
    ],
    'GET /orders/508',
  ],
  'a deleted id that a write gave, and that a draft has again': [
    [
      both('POST /orders', (id) => redirect(`/orders/${id}`), 'red-kettle', 'red-kettle-two'),
      ['DELETE /orders/red-kettle'],
      shows(hidden('order_id'), 'red-kettle', 'red-kettle-three'),
      ['PUT /orders/red-kettle'],
    ],
    'PUT /orders/red-kettle-three',
  ],
  'a deleted id, where a link picks another record': [
    [
      creates(7, 507),
      ['DELETE /orders/7'],
      shows(
        link((id) => `/orders/${id}`),
        7,
        3,
      ),
      ['PUT /orders/7'],
    ],
    'PUT /orders/507',
  ],
  'an id that both sides have given again, where a form picks another record': [
    [creates(7, 507), ['DELETE /orders/7'], creates(7, 507), shows(hidden('order_id'), 7, 3), ['PUT /orders/7']],
    'PUT /orders/507',
  ],
  'a condition in a link, in HTML inside JSON': [
    [
      both(
        'GET /rows',
        (id) => json({ message: `<p>${link((own) => `edit?where=%60orders%60.%60id%60+%3D+${own}&amp;t=a`)(id)}</p>` }),
        7,
        507,
      ),
      [withForm('POST /edit', 'where=%60orders%60.%60id%60+%3D+7&n=7')],
    ],
    'POST /edit where=%60orders%60.%60id%60+%3D+507&n=7',
  ],
  'a condition that a script sends under another name': [
    [
      shows((id) => `<input class="where" value="orders.id = ${id}">`, 7, 507),
      [withForm('POST /save', 'rows[0]=orders.id+%3D+7')],
    ],
    'POST /save rows[0]=orders.id+%3D+507',
  ],
  'a signed link': [
    [
      shows(
        link((part) => `/dl/${part}/a.pdf`),
        '1700000000/a1b2c3',
        '1700000009/f6e5d4',
      ),
      ['GET /dl/1700000000/a1b2c3/a.pdf'],
    ],
    'GET /dl/1700000009/f6e5d4/a.pdf',
  ],
  "an id in a field's name": [
    [shows((id) => hidden(`count[${id}]`)(1), 7, 507), [withForm('POST /cart', 'count%5B7%5D=2&count%5B8%5D=7')]],
    'POST /cart count%5B507%5D=2&count%5B8%5D=7',
  ],
  'the token of each form, after they have moved': [
    [
      [
        'GET /page',
        html(
          ['ab12', 'cd34']
            .map((value, at) => hidden('check')(value).replace('<form', `<form action="/${'ab'[at]}"`))
            .join(''),
        ),
        html(
          `<main>${['9f9f', '8e8e'].map((value, at) => `<div>${hidden('check')(value).replace('<form', `<form action="/${'ba'[at]}"`)}</div>`).join('')}</main>`,
        ),
      ],
      [withForm('POST /a', 'check=ab12')],
    ],
    'POST /a check=8e8e',
  ],
  "a moved form's action": [
    [
      ['GET /page', html('<form action="/drafts/7"></form>'), html('<div><form action="/drafts/9"></form></div>')],
      ['POST /drafts/7'],
    ],
    'POST /drafts/9',
  ],
  'what a page picked, for the client that got it': [
    [both(by('ann', 'GET /featured'), (id) => json({ id }), X, Y), [by('ann', `GET /products/${X}`)]],
    `GET /products/${Y}`,
  ],
  'a draft that a write has used, for everyone': [
    [shows(hidden('post_id'), 7, 507), [withForm('POST /save', 'post_id=7')], [by('bob', 'GET /posts/7')]],
    'GET /posts/507',
  ],
  'a code that a redirect hands to another client': [
    [
      both(by('ann', 'GET /auth'), (code) => redirect(`https://client.test/back?code=${code}`), X, Y),
      [withForm('POST /token', `code=${X}`)],
    ],
    `POST /token code=${Y}`,
  ],
};

const list = (...ids) => json(ids.map((id) => ({ id })));
const featured = (app, mirror) => both('GET /featured', (id) => json({ product_id: id }), app, mirror);
const KEPT = {
  "a number in a write whose name only begins with a resource's": [
    [creates(7, 507), [withForm('POST /save', 'order[floor]=7')]],
    'POST /save order[floor]=7',
  ],
  "a bare id of a resource's part": [[creates(7, 507), ['GET /orders/3/lines?id=7']], 'GET /orders/3/lines?id=7'],
  'what a page picked for another client': [
    [featured(X, Y), [by('bob', `DELETE /products/${X}`)]],
    `DELETE /products/${X}`,
  ],
  'a long id that both sides have listed': [
    [['GET /all', list(X)], featured(X, Y), [`DELETE /products/${X}`]],
    `DELETE /products/${X}`,
  ],
  'a number that both sides list after the pick': [
    [featured(7, 8), ['GET /products', list(7, 8)], ['DELETE /products/7']],
    'DELETE /products/7',
  ],
  "an id in whose place the mirror has an older record's": [
    [['GET /products', list(8)], featured(7, 8), ['DELETE /products/7']],
    'DELETE /products/7',
  ],
  'a pick on the page that a write led to, once both sides list it': [
    [
      ['POST /orders', redirect('/thanks')],
      shows(
        link((id) => `/products/${id}`),
        13,
        44,
        'GET /thanks',
      ),
      ['GET /products', list(13, 44)],
      [by('bob', 'DELETE /products/13')],
    ],
    'DELETE /products/13',
  ],
  'the id of a record in whose place the mirror lists another': [
    [
      both(
        'GET /products',
        (last) => json([{ id: Z, name: 'Lid' }, last]),
        { id: X, name: 'Kettle' },
        { id: Y, name: 'Teapot' },
      ),
      [`DELETE /products/${X}`],
    ],
    `DELETE /products/${X}`,
  ],
  'a checksum that the client gave first': [
    [[withJson('PUT /a', { sum: X })], both('GET /a', (sum) => json({ sum }), X, Y), [withJson('PUT /a', { sum: X })]],
    `PUT /a {"sum":"${X}"}`,
  ],
  "a route's word": [
    [
      ['GET /account/home'],
      both('POST /save', (page) => redirect(`/account/${page}`), 'home', 'help'),
      ['GET /account/home'],
    ],
    'GET /account/home',
  ],
  'a word in a link': [
    [
      shows(
        link((action) => `/do?action=${action}`),
        'edit',
        'trash',
      ),
      ['GET /do?action=edit'],
    ],
    'GET /do?action=edit',
  ],
};

for (const [verb, cases] of [
  ['is replaced', REPLACED],
  ['stays', KEPT],
]) {
  for (const [name, [steps, expected]] of Object.entries(cases)) {
    test(`${name} ${verb}`, async () => {
      const { last } = await followSteps(steps);
      assert.equal(`${last.line} ${last.body}`.trim(), expected);
    });
  }
}

const named = (name, line) => (app, mirror) => both(line, (value) => json({ [name]: value }), app, mirror);
const sorted = (...ids) => list(...ids.toSorted());
const FOUR = [
  ['a1a1', 'd4d0'],
  ['b2b2', 'c3c0'],
  ['c3c3', 'a1a0'],
  ['d4d4', 'b2b0'],
];
const ofSide = (side) => FOUR.map((pair) => pair[side]);
/** Steps, and their findings. */
const JUDGED = {
  'a revision that came back, in every place where it stood': [
    [named('stamp', 'GET /a')(X, Y), named('latest', 'GET /b')(X, Y), [withJson('PUT /a', { stamp: X })]],
    [],
  ],
  'a revision that never came back': [[named('stamp', 'GET /a')(X, Y)], ['GET /a stamp']],
  'a wrong time that came back': [
    [
      named('updated_at', 'GET /a')('2020-01-01T10:00:00Z', '2020-01-01T11:00:00Z'),
      [withJson('PUT /a', { updated_at: '2020-01-01T10:00:00Z' })],
    ],
    ['GET /a updated_at'],
  ],
  'a wrong id that was followed': [[named('owner_id', 'GET /a')(X, Y), [`GET /users/${X}`]], ['GET /a owner_id']],
  'a wrong value that was followed in a path': [
    [named('owner', 'GET /a')(X, Y), [`GET /users/${X}`]],
    ['GET /a owner'],
  ],
  'a draft that a write used': [[named('post_id', 'GET /new')(7, 507), ['PUT /posts/7']], []],
  'a draft that the mirror then refused': [
    [named('post_id', 'GET /new')(7, 507), ['PUT /posts/7', { status: 204 }, { status: 404 }]],
    ['GET /new post_id', 'PUT /posts/:id (status)'],
  ],
  'an id in a compound, a list, a script and a key': [
    [
      creates(7, 507),
      shows(
        (id) => `<p data-a="order-${id}" data-b="${id},1">${id},1</p><script>go("\\u002Forders\\u002F${id}")</script>`,
        7,
        507,
      ),
      both('GET /locks', (id) => json({ [`order-${id}`]: true }), 7, 507),
    ],
    [],
  ],
  'a hash by its start': [[creates(X, Y), shows((id) => `<p>Order [${id.slice(0, 10)}]</p>`, X, Y)], []],
  'the start of another hash': [
    [creates(X, Y), shows((id) => `<p>Order [${id.slice(0, 10)}]</p>`, X, Z)],
    ['GET /page p'],
  ],
  'a price that equals an id': [[creates(7, 507), shows((id) => `<p>${id},50 €</p>`, 7, 507)], ['GET /page p']],
  'the rest of a link around an id': [
    [
      creates(X, Y),
      shows(
        link((path) => path),
        `/artifact/${X}`,
        `/artifakt/${Y}`,
      ),
      [`GET /artifact/${X}`],
    ],
    ['GET /page a@href'],
  ],
  'a redirect to an error in place of an id': [
    [both('POST /orders', (id) => redirect(`/orders/${id}`), 12345, 'error'), ['GET /orders/12345']],
    ['POST /orders header:location'],
  ],
  'a list that each side has sorted by its own ids': [
    [...FOUR.map((pair) => creates(...pair)), ['GET /orders', sorted(...ofSide(0)), sorted(...ofSide(1))]],
    [],
  ],
  'a list that the mirror has sorted the other way': [
    [
      ...FOUR.map((pair) => creates(...pair)),
      ['GET /orders', sorted(...ofSide(0)), list(...ofSide(1).toSorted().reverse())],
    ],
    ['GET /orders []'],
  ],
};

for (const [name, [steps, expected]] of Object.entries(JUDGED)) {
  test(`${name} is ${expected.length > 0 ? 'a' : 'no'} finding`, async () => {
    assert.deepEqual((await followSteps(steps)).findings, expected);
  });
}

test('the first guest keeps a token beside a public key that no other has been given yet', async () => {
  const giving = (answer, value) => ({ ...answer, headers: { ...answer.headers, 'Set-Cookie': `sid=${value}` } });
  const [form, other] = [(token) => html(hidden('csrf')(token)), html('<p>About</p>')];
  const anns = { 'User-Agent': 'ann', Cookie: `sid=${X}` };
  const { last } = await followSteps([
    [by('ann', 'GET /form'), giving(form(`a${Z}`), X), giving(form(`b${Z.toUpperCase()}`), Y)],
    [by('bob', 'GET /about'), giving(other, X), giving(other, Y)],
    [{ line: 'GET /config', headers: anns }, json({ api_key: `k${Y}1` }), json({ api_key: `k${X}2` })],
    [withForm('POST /form', `csrf=a${Z}`, { ...anns, 'X-Api-Key': `k${Y}1` })],
  ]);
  assert.equal(last.body, `csrf=b${Z.toUpperCase()}`);
});

test('the first guest keeps a token from before the cookie proved to be shared', async () => {
  const giving = (answer, value) => ({ ...answer, headers: { ...answer.headers, 'Set-Cookie': `sid=${value}` } });
  const [form, other] = [(token) => html(hidden('csrf')(token)), html('<p>About</p>')];
  const { last } = await followSteps([
    [by('ann', 'GET /form'), giving(form(`a${Z}`), X), giving(form(`b${Z.toUpperCase()}`), Y)],
    [by('bob', 'GET /about'), giving(other, X), giving(other, Y)],
    [withForm('POST /form', `csrf=a${Z}`, { 'User-Agent': 'ann', Cookie: `sid=${X}` })],
  ]);
  assert.deepEqual([last.cookie, last.body], [`sid=${Y}`, `csrf=b${Z.toUpperCase()}`]);
});

test('a cookie with no name passes unchanged, beside one that is replaced', async () => {
  const giving = (value) => ({ headers: { 'Set-Cookie': `sid=${value}` } });
  const { last } = await followSteps([
    both('GET /', giving, X, Y),
    [{ line: 'GET /a', headers: { Cookie: `plain; sid=${X}; empty=` } }],
  ]);
  assert.equal(last.cookie, `plain; sid=${Y}; empty=`);
});

test('a 403 that only the mirror gives is a finding each time, in a session that it has accepted', async () => {
  const giving = (name, value) => ({ headers: { 'Set-Cookie': `${name}=${value}; Path=/` } });
  const asking = (line) => ({ line, headers: { Cookie: `sid=${X}` } });
  const forbidden = { status: 403 };
  const { findings } = await followSteps([
    ['POST /login', giving('sid', X), giving('sid', Y)],
    [asking('POST /authors'), json({ id: 7 }, 201), forbidden],
    [asking('GET /authors/7'), json({}), forbidden],
    [asking('GET /keys'), giving('api_token', Z), forbidden],
    [asking('GET /admin'), json({}), forbidden],
  ]);
  assert.deepEqual(
    findings,
    ['GET /admin', 'GET /authors/:id', 'GET /keys', 'POST /authors'].map((route) => `${route} (status)`),
  );
});
