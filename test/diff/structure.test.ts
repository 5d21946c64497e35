import assert from 'node:assert/strict';
import { test } from 'node:test';
import zlib from 'node:zlib';
import { html, json, plain, typed, verdictOn, xml } from '../support/verdict.ts';

const item = (id, price = id * 10) => ({ id, name: `item ${id}`, price });
const rows = (...cells) =>
  html(`<table class="stock">${cells.map((cell) => `<tr><td>${cell}</td><td>1</td></tr>`).join('')}</table>`);
const [script, lines] = [typed('text/javascript'), typed('application/x-ndjson')];
const redirect = (Location) => ({ status: 302, headers: { Location } });
const cookie = (line) => ({ headers: { 'Set-Cookie': line } });

/** For each case: the two answers, the findings, and perhaps the request and settings. */
const CASES = {
  'an item is missing from a list': [json([1, 2, 3].map((id) => item(id))), json([item(2), item(3)]), ['[] missing']],
  'a list is reversed, and one price changed': [
    json([item(1), item(2)]),
    json([item(2), item(1, 5)]),
    ['[] reordered', '[].price changed'],
  ],
  'an item with no id is added in front': [
    json([{ a: 'x' }, { a: 'y' }]),
    json([{ a: 'w' }, { a: 'x' }, { a: 'y' }]),
    ['[] added'],
  ],
  'an object is keyed by ids': [
    json({ 17: { n: 1 }, 18: { n: 2 } }),
    json({ 17: { n: 1 }, 18: { n: 3 } }),
    ['*.n changed'],
  ],
  'a key is named __proto__': [
    { body: '{"__proto__":1}' },
    { body: '{"constructor":1}' },
    ['__proto__ missing', 'constructor added'],
  ],
  'JSON Lines': [lines('{"a":1}\n{"a":2}\n'), lines('{"a":1}\r\n{"a":3}'), ['[].a changed']],
  'markup is only written differently': [
    html('<p class="a b" id=x>1 &amp;  2<!-- c --></p>'),
    html("\n<P id='x' class='b  a'>\n1 &#38; 2</P>"),
    [],
  ],
  'spacing in a <pre>': [html('<pre>a  b</pre>'), html('<pre>a b</pre>'), ['pre changed']],
  'a row is missing among like ones': [
    rows('a 1', 'a 2', 'a 3', 'a 4'),
    rows('a 1', 'a 3', 'a 4'),
    ['table.stock > tr missing'],
  ],
  'rows are swapped': [rows('a', 'b', 'c'), rows('c', 'b', 'a'), ['table.stock > tr reordered']],
  'an attribute changed': [
    html('<a class="logout" href="/out">x</a>'),
    html('<a class="logout" href="/in">x</a>'),
    ['a.logout@href changed'],
  ],
  'a class is added': [html('<b class="a">x</b>'), html('<b class="a off">x</b>'), ['b.a@class changed']],
  'a path holds no id': [
    html('<li id="order-7"><b>1</b></li>'),
    html('<li id="order-7"><b>2</b></li>'),
    ['li > b changed'],
  ],
  'JSON in a script': [
    html('<script>window.S = {"price":1};</script>'),
    html('<script>window.S = {"price":2};</script>'),
    ['script $.price changed'],
  ],
  'a script is gone': [
    html('<script src="/checkout-3f9a1c7b.js"></script><script src="/a.js"></script>'),
    html('<script src="/a.js"></script>'),
    ['script missing'],
  ],
  XML: [xml('<o><total>1</total><n a="1"/></o>'), xml('<o>\n<total>2</total><n a="1"></n></o>'), ['o > total changed']],
  'a line is added to a text': [plain('a\nb\nc'), plain('a\nnew\nb\nc'), ['(line 2) added']],
  'a script answers a write': [script('show(1)'), script('show(2)'), ['(line 1) changed'], { line: 'POST /' }],
  'a script is an asset': [script('show(1)'), script('show(2)'), []],
  'two charsets': [
    typed('text/html; charset=utf-8')('<p>é€</p>'),
    typed('text/html')(Buffer.from('<meta charset=windows-1252><p>\xe9\x80</p>', 'latin1')),
    ['meta added'],
  ],
  'a redirect leads elsewhere': [redirect('/a'), redirect('/b'), ['header:location changed']],
  'an escape is lost': [redirect('/a%2Fb'), redirect('/a/b'), ['header:location changed']],
  'a cookie loses an attribute': [
    cookie('sid=3f9a1c7be2d04a68; Secure; Path=/'),
    cookie('sid=c07d52e91ab6f3e4; path=/'),
    ['header:set-cookie.sid.secure missing'],
    {},
    { headers: ['set-cookie'] },
  ],
  'shapes with other data': [
    json({ a: [item(1)], b: null, c: [] }),
    json({ a: [item(7), item(8)], b: 'x', c: [1] }),
    [],
    {},
    { isShapeOnly: true },
  ],
  'shapes with a lost key': [
    json({ a: [item(1)] }),
    json({ a: [{ id: 1, name: 'x' }] }),
    ['a[].price missing'],
    {},
    { isShapeOnly: true },
  ],
  'shapes of pages': [html('<p>1'), html('<div>2'), [], {}, { isShapeOnly: true }],
  'an ignored line of a page': [
    html('<p>1</p>\n<p>\n2\n</p>\n<b>3</b>'),
    html('<p>1</p>\n<p>\n9\n</p>\n<b>4</b>'),
    ['b changed'],
    {},
    { ignores: ['(line 3)'] },
  ],
  'an ignored ancestor': [
    html('<div class="ad"><p><b><i>1</i></b></p></div>'),
    html('<div class="ad"><p><b><i>2</i></b></p></div>'),
    [],
    {},
    { ignores: ['div.ad'] },
  ],
  'an ignored JSON key is no element': [
    html('<body><p>1</p></body>'),
    html('<body><p>2</p></body>'),
    ['body > p changed'],
    {},
    { ignores: ['body'] },
  ],
  'ignored text': [
    html('<p>In 3ms</p><b>In 3ms: 5</b>'),
    html('<p>In 41ms</p><b>In 4ms: 6</b>'),
    ['b changed'],
    {},
    { texts: ['\\d+ms'] },
  ],
};

for (const [name, [app, copy, expected, request, settings]] of Object.entries(CASES)) {
  test(`${name}: ${expected.join(', ') || 'no finding'}`, async () => {
    const { findings, report } = await verdictOn([[app, copy, request]], settings);
    assert.deepEqual([findings, report.compared, report.different], [expected, 1, Math.sign(expected.length)]);
  });
}

test('what the copying itself causes is uncompared, and a 5xx never is', async () => {
  const broken = (status) => ({
    status,
    headers: { 'Content-Encoding': 'gzip' },
    body: zlib.gzipSync('abc').subarray(0, 12),
  });
  const [conditional, upgrade] = [{ headers: { 'If-None-Match': '"a"' } }, { line: 'GET /ws' }];
  const { report } = await verdictOn([
    [{ status: 304 }, plain('a'), conditional],
    [{ status: 101 }, plain('a', 400), upgrade],
    [broken(200), broken(200)],
    [{ status: 304 }, plain('a', 500), conditional],
    [{ status: 101 }, plain('a', 502), upgrade],
    [broken(200), broken(503)],
  ]);
  const { not_modified, upgrade: upgrades, undecodable } = report.uncompared;
  assert.deepEqual([not_modified, upgrades, undecodable, report.different], [1, 1, 1, 3]);
});

const routesOf = async (requests, settings) =>
  (
    await verdictOn(
      requests.map((request) => [json(1), json(1), request]),
      settings,
    )
  ).report.routes
    .map(({ route, compared }) => `${route} ${compared}`)
    .sort();

test('an operation is a route of its own', async () => {
  const post = (body, headers) => ({
    line: 'POST /api',
    body: typeof body === 'string' ? body : JSON.stringify(body),
    headers,
  });
  const requests = [
    post({ query: 'mutation Pay { a }' }),
    post({ query: '{ cart { id } }' }),
    post({ jsonrpc: '2.0', method: 'eth.call' }),
    post('<a/>', { SOAPAction: '"urn:shop/GetPrice"' }),
    post({ query: 'kettles' }),
  ];
  assert.deepEqual(await routesOf(requests), [
    'POST /api (GetPrice) 1',
    'POST /api (Pay) 1',
    'POST /api (cart) 1',
    'POST /api (eth.call) 1',
    'POST /api 1',
  ]);
});

test('rare siblings fold into one route, the earlier ones too, and well-used ones stay', async () => {
  const slugs = Array.from(
    { length: 80 },
    (_, at) => `/post-${String.fromCharCode(97 + (at % 26), 97 + at / 26)}/likes`,
  );
  const lines = [...Array(20).fill('/cart'), ...slugs, '/tags/a', '/tags/b'].map((path) => ({ line: `GET ${path}` }));
  assert.deepEqual(await routesOf(lines, { routes: ['/tags/:tag'] }), [
    'GET /:slug/likes 80',
    'GET /cart 20',
    'GET /tags/:tag 2',
  ]);
});

test('past the limits on paths, noise stays noise and a change is still found', async () => {
  const many = (value, last) =>
    json({ ...Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`k${at}`, value])), last });
  const [before, after] = [0, 900].map((ms) => new Date(Date.UTC(2026, 11, 21, 11, 54, 54, ms)));
  assert.equal((await verdictOn([[many(before, 1), many(after, 1)]])).report.different, 0);
  assert.equal((await verdictOn([[many(before, 1), many(after, 2)]])).report.different, 1);
});

test('what was found before a limit stands, and the rest is counted as uncompared', async () => {
  const deep = (price) => ({ body: `{"price":${price},"deep":${'['.repeat(900)}${']'.repeat(900)}}` });
  const { findings, report } = await verdictOn([[deep(1), deep(2)]]);
  assert.deepEqual([findings, report.uncompared.too_large], [['price changed'], 1]);
});
